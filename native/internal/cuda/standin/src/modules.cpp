// Modules and launches. An image from NVRTC must suit the card and the driver,
// and must hold the kernel; what runs is the same source, compiled for the host.
#include <elf.h>

#include <cstdio>
#include <cstring>
#include <deque>
#include <set>

#include "standin.h"

using namespace standin;

struct CUmod_st {
    CUctx_st* owner;  // null once unloaded
    std::set<std::string> names;
};

struct CUfunc_st {
    CUmod_st* module;
    Kernel kernel;
};

static std::deque<CUmod_st> modules;
static std::deque<CUfunc_st> functions;

static std::set<std::string> readCubin(const char* image) {
    auto header = reinterpret_cast<const Elf64_Ehdr*>(image);
    require(header->e_machine == EM_CUDA, CUDA_ERROR_INVALID_IMAGE, "the image is not for a GPU");
    int target = header->e_flags >> (header->e_ident[EI_ABIVERSION] < 8 ? 0 : 8) & 0xff;
    require(target / 10 == current->capability / 10 && target <= current->capability, CUDA_ERROR_NO_BINARY_FOR_GPU,
            "the machine code is for another architecture");
    auto sections = reinterpret_cast<const Elf64_Shdr*>(image + header->e_shoff);
    std::set<std::string> names;
    for (int i = 0; i < header->e_shnum; i++) {
        std::string name = image + sections[header->e_shstrndx].sh_offset + sections[i].sh_name;
        if (name.rfind(".text.", 0) == 0) names.insert(name.substr(strlen(".text.")));
    }
    return names;
}

static std::set<std::string> readPTX(const char* text) {
    const char *version = strstr(text, "\n.version "), *target = strstr(text, "\n.target sm_");
    int major, minor, capability;
    require(version && target && sscanf(version, " .version %d.%d", &major, &minor) == 2 &&
                sscanf(target, " .target sm_%d", &capability) == 1,
            CUDA_ERROR_INVALID_PTX, "the image is neither machine code nor PTX");
    // PTX 8.x came with CUDA 12.x.
    require((major + 4) * 1000 + minor * 10 <= state.driverVersion, CUDA_ERROR_UNSUPPORTED_PTX_VERSION,
            "the PTX is newer than the driver");
    require(capability <= current->capability, CUDA_ERROR_INVALID_PTX, "the PTX is for a later card");
    std::set<std::string> names;
    while ((text = strstr(text, ".entry "))) {
        text += strlen(".entry ");
        names.emplace(text, strcspn(text, "("));
    }
    return names;
}

static void requireLoaded(CUmodule module) {
    require(module && module->owner == current, CUDA_ERROR_INVALID_HANDLE, "the module is not loaded in this context");
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
    return serve(context, [&] {
        auto bytes = static_cast<const char*>(image);
        *module = &modules.emplace_back(CUmod_st{current, strncmp(bytes, ELFMAG, SELFMAG) ? readPTX(bytes) : readCubin(bytes)});
        state.held++;
    });
}

CUresult cuModuleUnload(CUmodule module) {
    return serve(context, [&] {
        requireLoaded(module);
        module->owner = nullptr;
        state.held--;
    });
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
    return serve(context, [&] {
        requireLoaded(module);
        require(module->names.count(name), CUDA_ERROR_NOT_FOUND, "the image has no such kernel");
        require(findKernel(name), CUDA_ERROR_NOT_FOUND, "the stand-in is older than the kernels");
        *function = &functions.emplace_back(CUfunc_st{module, findKernel(name)});
    });
}

CUresult cuLaunchKernel(CUfunction function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX,
                        unsigned blockY, unsigned blockZ, unsigned sharedBytes, CUstream stream, void** params,
                        void** extra) {
    return serve(context, [&] {
        const CUresult invalid = CUDA_ERROR_INVALID_VALUE;
        Dim grid{gridX, gridY, gridZ}, block{blockX, blockY, blockZ};
        require(function, CUDA_ERROR_INVALID_HANDLE, "the function is null");
        requireLoaded(function->module);
        require(grid.count() > 0 && gridX <= 0x7fffffff && gridY <= 65535 && gridZ <= 65535, invalid,
                "the grid is empty or too large");
        require(block.count() > 0 && block.count() <= 1024 && blockZ <= 64, invalid, "the block is empty or too large");
        require(params && !extra, invalid, "parameters must come through kernelParams alone");
        require(!sharedBytes, CUDA_ERROR_NOT_SUPPORTED, "dynamic shared memory is not imitated");
        Queued queued(stream);
        function->kernel(grid, block, params);
        state.launches++;
    });
}
