// Cards and contexts.
#include <cstdio>
#include <cstdlib>

#include "standin.h"

namespace standin {

State state;
std::mutex lock;
thread_local CUctx_st* current;

static bool started;

// The last card is newer than any CUDA 12, and only a later driver shows it.
static CUctx_st cards[] = {{86, false}, {61, true}, {150, false}};

static int cardCount() { return state.driverVersion >= 13000 ? 3 : 2; }

static CUctx_st& card(CUdevice device) {
    require(device >= 0 && device < cardCount(), CUDA_ERROR_INVALID_DEVICE, "no such device");
    return cards[device];
}

void require(bool ok, CUresult code, const char* rule) {
    if (ok) return;
    state.breaches++;
    fprintf(stderr, "CUDA stand-in: %s\n", rule);
    throw Refusal{code};
}

void admit(Needs needs) {
    if (needs == nothing) return;
    require(started, CUDA_ERROR_NOT_INITIALIZED, "cuInit must come first");
    if (needs == context) {
        require(current, CUDA_ERROR_INVALID_CONTEXT, "this thread has no current context");
        require(current->references > 0, CUDA_ERROR_CONTEXT_IS_DESTROYED, "the current context was released");
        if (current->fault) throw Refusal{current->fault};
    }
    if (++state.calls != state.failingCall) return;
    forgetDeliveries();  // their destinations may be gone by the next wait
    CUresult failure = CUresult(state.failure);
    if (failure == CUDA_ERROR_ILLEGAL_ADDRESS && current) current->fault = failure;
    throw Refusal{failure};
}

}  // namespace standin

using namespace standin;

extern "C" State* standinState() { return &state; }

// standinRestart stands for a new process, after a failure that left things held.
extern "C" void standinRestart() {
    std::lock_guard<std::mutex> guard(lock);
    freeEverything();
    for (CUctx_st& context : cards) context = {context.capability, context.backwards};
    state.held = state.breaches = 0;
}

CUresult cuInit(unsigned flags) {
    return serve(nothing, [&] {
        require(flags == 0, CUDA_ERROR_INVALID_VALUE, "cuInit's flags must be 0");
        const char* visible = getenv("CUDA_VISIBLE_DEVICES");
        if (visible && !*visible) throw Refusal{CUDA_ERROR_NO_DEVICE};
        started = true;
    });
}

CUresult cuGetErrorString(CUresult error, const char** text) {
    *text = error == CUDA_ERROR_NO_DEVICE ? "no CUDA-capable device is detected" : nullptr;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuDriverGetVersion(int* version) {
    return serve(nothing, [&] { *version = state.driverVersion; });
}

CUresult cuDeviceGetCount(int* count) {
    return serve(driver, [&] { *count = cardCount(); });
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
    return serve(driver, [&] { *device = &card(ordinal) - cards; });
}

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
    return serve(driver, [&] { snprintf(name, length, "Stand-in for sm_%d, not a GPU", card(device).capability); });
}

CUresult cuDeviceTotalMem(size_t* bytes, CUdevice device) {
    return serve(driver, [&] {
        card(device);
        *bytes = state.cardBytes;
    });
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
    return serve(driver, [&] {
        switch (attribute) {
            case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
                *value = card(device).capability / 10;
                break;
            case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR:
                *value = card(device).capability % 10;
                break;
            case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT:
                // With few, grid loops go round. With many, the host's caches cope better.
                *value = card(device).backwards ? 1 : 2048;
                break;
            default:
                require(false, CUDA_ERROR_NOT_SUPPORTED, "this attribute is not imitated");
        }
    });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
    return serve(driver, [&] {
        *context = &card(device);
        (*context)->references++;
        state.held++;
    });
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
    return serve(driver, [&] {
        CUctx_st& context = card(device);
        require(context.references > 0, CUDA_ERROR_INVALID_CONTEXT, "the context is not retained");
        require(context.references > 1 || context.dependents == 0, CUDA_ERROR_ILLEGAL_STATE,
                "a stream or a cuBLAS handle must not outlive its context");
        state.held--;
        if (--context.references == 0) context.fault = CUDA_SUCCESS;
    });
}

CUresult cuCtxSetCurrent(CUcontext context) {
    return serve(driver, [&] {
        require(!context || context->references > 0, CUDA_ERROR_INVALID_CONTEXT, "the context was released");
        current = context;
    });
}
