// Device memory. Its addresses lie in a range that the host cannot touch, and
// stand for host mappings that end at a forbidden page. Addresses are never reused.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <map>

#include "standin.h"

namespace standin {

static const size_t page = sysconf(_SC_PAGESIZE), granule = 256, addressSpace = 1ull << 38;

// Memory that nothing has written reads as NaN, in float and in double.
static const char unwritten = char(0xff);

struct Allocation {
    CUctx_st* owner;
    size_t bytes, mapped;
    char *mapping, *data;
    LastUse last;
};

static std::map<CUdeviceptr, Allocation> allocations;

static size_t roundUp(size_t n, size_t unit) { return (n + unit - 1) / unit * unit; }

static char* forbidden(size_t bytes) {
    void* mapping = mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    require(mapping != MAP_FAILED, CUDA_ERROR_OPERATING_SYSTEM, "the host has no address space left");
    return static_cast<char*>(mapping);
}

static CUdeviceptr deviceAddresses() {
    static CUdeviceptr first = CUdeviceptr(forbidden(addressSpace));
    return first;
}

static size_t freeBytes() { return std::max(state.cardBytes - (long long)current->used, 0ll); }

static void requireHost(const void* pointer) {
    require(pointer && CUdeviceptr(pointer) - deviceAddresses() >= addressSpace, CUDA_ERROR_INVALID_VALUE,
            "a host pointer is null, or is a device address");
}

void* resolve(CUdeviceptr address, size_t bytes, size_t alignment) {
    auto after = allocations.upper_bound(address);
    require(after != allocations.begin(), CUDA_ERROR_INVALID_VALUE, "an address is not in device memory");
    auto& [start, allocation] = *std::prev(after);
    require(address - start < allocation.bytes && bytes <= allocation.bytes - (address - start), CUDA_ERROR_INVALID_VALUE,
            "a range is not inside one allocation");
    require(allocation.owner == current, CUDA_ERROR_INVALID_CONTEXT, "the memory belongs to another context");
    require(address % alignment == 0, CUDA_ERROR_MISALIGNED_ADDRESS, "an address is misaligned");
    allocation.last.use();
    return allocation.data + (address - start);
}

void freeEverything() {
    for (const auto& [address, allocation] : allocations) munmap(allocation.mapping, allocation.mapped);
    allocations.clear();
}

}  // namespace standin

using namespace standin;

CUresult cuMemGetInfo(size_t* free, size_t* total) {
    return serve(context, [&] {
        *free = freeBytes();
        *total = state.cardBytes;
    });
}

CUresult cuMemAlloc(CUdeviceptr* address, size_t bytes) {
    static size_t taken = 0;
    return serve(context, [&] {
        require(bytes > 0, CUDA_ERROR_INVALID_VALUE, "cuMemAlloc refuses 0 bytes");
        if (bytes > freeBytes() || (state.refusedBytes && (long long)bytes >= state.refusedBytes)) {
            throw Refusal{CUDA_ERROR_OUT_OF_MEMORY};
        }
        size_t usable = roundUp(bytes, page), mapped = usable + 2 * page;
        require(taken + mapped <= addressSpace, CUDA_ERROR_OPERATING_SYSTEM, "the stand-in has no addresses left");
        char* mapping = forbidden(mapped);
        require(mprotect(mapping + page, usable, PROT_READ | PROT_WRITE) == 0, CUDA_ERROR_OPERATING_SYSTEM, "the host is full");
        memset(mapping + page, unwritten, usable);
        *address = deviceAddresses() + taken + granule;
        allocations[*address] = {current, bytes, mapped, mapping, mapping + page + usable - roundUp(bytes, granule)};
        taken += mapped;
        current->used += bytes;
        state.allocations++;
        state.held++;
    });
}

CUresult cuMemFree(CUdeviceptr address) {
    return serve(context, [&] {
        require(allocations.count(address), CUDA_ERROR_INVALID_VALUE, "cuMemFree needs an address from cuMemAlloc");
        resolve(address, 0, 1);
        Allocation a = allocations.extract(address).mapped();
        auto intact = [](char* from, char* to) { return std::count(from, to, unwritten) == to - from; };
        bool contained = intact(a.mapping + page, a.data) && intact(a.data + a.bytes, a.mapping + a.mapped - page);
        munmap(a.mapping, a.mapped);
        current->used -= a.bytes;
        state.held--;
        require(contained, CUDA_ERROR_ILLEGAL_ADDRESS, "a kernel wrote just outside this allocation");
    });
}

CUresult cuMemsetD8Async(CUdeviceptr address, unsigned char value, size_t bytes, CUstream stream) {
    return serve(context, [&] {
        Queued queued(stream);
        memset(resolve(address, bytes, 1), value, bytes);
        state.launches++;
    });
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t bytes, CUstream stream) {
    return serve(context, [&] {
        Queued queued(stream);
        requireHost(from);
        memcpy(resolve(to, bytes, 1), from, bytes);
        state.copies++;
        state.bytesIn += bytes;
    });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t bytes, CUstream stream) {
    return serve(context, [&] {
        Queued queued(stream);
        requireHost(to);
        deliverLater(stream, to, resolve(from, bytes, 1), bytes);
        state.copies++;
        state.bytesOut += bytes;
    });
}

// The calls without a stream use the default one, and the copies wait for it.

static CUresult thenWait(CUresult queued) { return queued ? queued : cuStreamSynchronize(nullptr); }

CUresult cuMemsetD8(CUdeviceptr address, unsigned char value, size_t bytes) {
    return cuMemsetD8Async(address, value, bytes, nullptr);
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void* from, size_t bytes) {
    return thenWait(cuMemcpyHtoDAsync(to, from, bytes, nullptr));
}

CUresult cuMemcpyDtoH(void* to, CUdeviceptr from, size_t bytes) {
    return thenWait(cuMemcpyDtoHAsync(to, from, bytes, nullptr));
}
