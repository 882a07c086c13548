// Streams. Only non-blocking ones are imitated, so nothing orders two streams but
// the host's waiting for one of them.
#include <cstring>
#include <deque>
#include <map>
#include <vector>

#include "standin.h"

namespace standin {

struct Delivery {
    void* to;
    std::vector<char> bytes;
};

static std::deque<CUstream_st> streams;
static std::map<CUstream, std::vector<Delivery>> deliveries;
static CUstream working;

static CUstream resolveStream(CUstream stream) {
    if (!stream) return &current->defaultStream;
    require(stream->owner == current, CUDA_ERROR_INVALID_HANDLE, "the stream is not of this context");
    return stream;
}

Queued::Queued(CUstream stream) {
    working = resolveStream(stream);
    working->queued++;
    if (!stream) state.sharedCalls++;
}

Queued::~Queued() { working = nullptr; }

void LastUse::use() {
    if (!working) return;
    require(!stream || stream == working || work <= stream->finished, CUDA_ERROR_ILLEGAL_STATE,
            "two streams use this memory, and nothing orders them");
    stream = working;
    work = working->queued;
}

void deliverLater(CUstream stream, void* to, const void* from, size_t bytes) {
    auto first = static_cast<const char*>(from);
    deliveries[resolveStream(stream)].push_back({to, {first, first + bytes}});
    memset(to, 0xff, bytes);
}

void finish(CUstream stream) {
    stream = resolveStream(stream);
    stream->finished = stream->queued;
    for (const Delivery& delivery : deliveries[stream]) memcpy(delivery.to, delivery.bytes.data(), delivery.bytes.size());
    deliveries.erase(stream);
}

void forgetDeliveries() { deliveries.clear(); }

}  // namespace standin

using namespace standin;

CUresult cuStreamCreate(CUstream* stream, unsigned flags) {
    return serve(context, [&] {
        require(flags == CU_STREAM_NON_BLOCKING, CUDA_ERROR_NOT_SUPPORTED, "blocking streams are not imitated");
        *stream = &streams.emplace_back(CUstream_st{current});
        current->dependents++;
        state.held++;
    });
}

CUresult cuStreamDestroy(CUstream stream) {
    return serve(context, [&] {
        require(stream, CUDA_ERROR_INVALID_HANDLE, "the default stream cannot be destroyed");
        resolveStream(stream)->owner = nullptr;
        current->dependents--;
        state.held--;
    });
}

CUresult cuStreamSynchronize(CUstream stream) {
    return serve(context, [&] { finish(stream); });
}

CUresult cuCtxSynchronize() {
    return serve(context, [] {
        finish(nullptr);
        for (CUstream_st& stream : streams) {
            if (stream.owner == current) finish(&stream);
        }
        state.sharedCalls++;
    });
}
