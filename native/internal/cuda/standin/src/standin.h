// A test-only imitation of the CUDA driver and cuBLAS that runs on the host. It
// refuses whatever NVIDIA's documentation forbids or leaves undefined.
#pragma once

#include <cuda.h>

#include <cstddef>
#include <mutex>
#include <string>

// Work is done as soon as it is queued, but counts as unfinished until its stream
// has been waited for.
struct CUstream_st {
    CUctx_st* owner = nullptr;  // null once destroyed
    long long queued = 0, finished = 0;
};

// Each card has one context, its primary one.
struct CUctx_st {
    int capability;
    bool backwards;  // runs blocks and threads in reverse, which exposes races
    int references = 0, dependents = 0;
    size_t used = 0;
    CUstream_st defaultStream;
    CUresult fault = CUDA_SUCCESS;  // lasts until the last reference is released
};

namespace standin {

// State is what tests set and read. Package standin mirrors it field for field.
struct State {
    long long driverVersion = 12000, cardBytes = 4ll << 30;
    long long failingCall = 0, failure = 0;  // call number failingCall returns failure
    long long refusedBytes = 0;              // cuMemAlloc refuses this size and more, if set
    long long calls = 0, launches = 0, allocations = 0, copies = 0, bytesIn = 0, bytesOut = 0;
    long long sharedCalls = 0;  // work on the default stream, and waits for a whole context
    long long held = 0;  // allocations, modules, handles and contexts that are not released
    long long breaches = 0;
};

extern State state;
extern std::mutex lock;
extern thread_local CUctx_st* current;

// Refusal ends a call with an error.
struct Refusal {
    CUresult code;
};

// require reports a breach of the rules on standard error, and ends the call.
void require(bool ok, CUresult code, const char* rule);

enum Needs { nothing, driver, context };
void admit(Needs needs);

// serve runs the body of an entry point.
template <class Body>
CUresult serve(Needs needs, Body body) {
    std::lock_guard<std::mutex> guard(lock);
    try {
        admit(needs);
        body();
        return CUDA_SUCCESS;
    } catch (Refusal refusal) {
        return refusal.code;
    }
}

// resolve returns the host memory behind a range of one allocation in the current context.
void* resolve(CUdeviceptr address, size_t bytes, size_t alignment);

// Queued marks the memory that is resolved during its life as used by a stream's
// next piece of work. A null stream is the context's default.
struct Queued {
    explicit Queued(CUstream stream);
    ~Queued();
};

// LastUse is the latest work on an allocation. use refuses a second stream while
// that is unfinished.
struct LastUse {
    CUstream_st* stream = nullptr;
    long long work = 0;
    void use();
};

// deliverLater fills host memory with NaN, and with the bytes only when the stream is waited for.
void deliverLater(CUstream stream, void* to, const void* from, size_t bytes);

// finish waits for a stream.
void finish(CUstream stream);

// forgetDeliveries drops the copies that nobody waited for.
void forgetDeliveries();

// freeEverything forgets every allocation.
void freeEverything();

struct Dim {
    unsigned x, y, z;
    unsigned long long count() const { return 1ull * x * y * z; }
};

// Kernel is a kernel compiled for the host.
using Kernel = void (*)(Dim grid, Dim block, void** params);
Kernel findKernel(const std::string& name);

}  // namespace standin
