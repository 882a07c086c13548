# The CUDA binary and its tests; see docs/cuda.md.
#
# CUDA_HOME names a CUDA 12 toolkit. If there is none, NVIDIA's packages are
# installed from PyPI into CUDA_CACHE, where the binary also finds them later.

CUDA_HOME  ?= $(firstword $(wildcard /usr/local/cuda-12 /usr/local/cuda /opt/cuda))
CUDA_CACHE ?= $(or $(POISONLAB_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/poisonlab)/cuda-12.9
PYTHON     ?= python3
# CUDA_CARD is empty when there is no card to test on.
CUDA_CARD  ?= $(shell nvidia-smi -L 2>/dev/null | grep -m 1 '^GPU')

CUDA_PACKAGES = nvidia-cuda-runtime-cu12==12.9.79 nvidia-cuda-nvrtc-cu12==12.9.86 \
	nvidia-cuda-nvcc-cu12==12.9.86 nvidia-cuda-cccl-cu12==12.9.27 nvidia-cublas-cu12==12.9.1.4

ifneq ($(shell grep -s 'define CUDA_VERSION 12' '$(CUDA_HOME)/include/cuda.h'),)
  cuda_root := $(CUDA_HOME)
  cuda_link := $(cuda_root)/lib64/stubs
else
  cuda_root := $(CUDA_CACHE)
  cuda_link := $(cuda_root)/link
endif

cuda_src     := native/internal/cuda
cuda_kernels := $(wildcard $(cuda_src)/kernels/*.cu)
cuda_standin := $(CURDIR)/.cache/cuda-standin
cuda_ready   := $(cuda_link)/libcuda.so

# NVRTC opens its builtins with dlopen, which ignores the binary's run path but finds
# a library that is loaded already. Nothing calls it, so the linker must be made to keep it.
# Its path is given whole, since Go's trial links keep -Wl options and drop -L.
cuda_builtins = -Wl,--push-state,--no-as-needed,$(firstword $(shell ls '$(cuda_root)'/lib64/libnvrtc-builtins.so.12.*)),--pop-state

# LD_LIBRARY_PATH overrides this kind of run path, and lazy binding lets a driver
# lack newer calls that package cu wraps and we never make.
cuda_env = CGO_ENABLED=1 CGO_CFLAGS='-O1 -Wno-deprecated-declarations -I$(cuda_root)/include' \
	CGO_LDFLAGS='-L$(cuda_root)/lib64 -L$(cuda_link) -Wl,--enable-new-dtags,-rpath,$(cuda_root)/lib64,-z,lazy $(cuda_builtins)'
cuda_tests = PTXAS='$(cuda_root)/bin/ptxas' CUDA_LIBRARIES='$(cuda_root)/lib64' POISONLAB_CUDA_BINARY='$(CURDIR)/bin/poisonlab-cuda' \
	$(cuda_env) $(GO) test -tags nvidia -count=1 $(TESTFLAGS)
cuda_go_packages = ./$(cuda_src)/... ./native/internal/devices/... ./native/bench

# $(call cuda_unimplemented,HEADER,TYPE,CODE) prints a weak definition, which
# returns CODE, of every function in HEADER that returns TYPE.
cuda_unimplemented = echo '\#include <$(1)>' | $(CC) -E -P -I$(cuda_root)/include - | tr '\n' ' ' | \
	grep -oE '$(2) +cu[A-Za-z0-9_]+ *\(' | tr -d '(' | awk '!seen[$$2]++ { print "__attribute__((weak)) int " $$2 "(void) { return $(3); }" }'

.PHONY: cuda cuda-toolkit test-cuda lint-cuda

cuda-toolkit: $(cuda_ready) ## install NVIDIA's packages, unless there is a CUDA 12 toolkit

cuda: $(PAGE_ASSETS) $(cuda_ready) ## build bin/poisonlab-cuda, for NVIDIA cards (Linux)
	$(cuda_env) $(GO) build -tags nvidia -ldflags '$(LDFLAGS)' -o bin/poisonlab-cuda ./native/cmd/poisonlab

test-cuda: cuda $(cuda_standin)/libcublas.so.12 ## check the CUDA device by emulation, and on a card if there is one
	LD_LIBRARY_PATH='$(cuda_standin)' $(cuda_tests) $(cuda_go_packages)
	$(if $(CUDA_CARD),$(cuda_tests) -run '^TestCard' $(cuda_go_packages),@echo 'No card was found: the CUDA device was compiled and emulated, and did not run on a GPU.')

lint-cuda: $(cuda_ready) ## lint the code that only the CUDA binary has
	$(cuda_env) $(GO) vet -tags nvidia $(cuda_go_packages)
	$(cuda_env) $(GOLANGCI_LINT) run --build-tags nvidia $(cuda_go_packages)

# Arranges the packages like a toolkit. They lack the driver, so the linker gets
# an empty library of the same name; it is not on the binary's run path.
$(CUDA_CACHE)/link/libcuda.so:
	@[ "$$(uname)" = Linux ] || { echo 'The CUDA binary builds only on Linux.' >&2; exit 1; }
	@echo 'No CUDA 12 toolkit was found: installing 0.7 GB of NVIDIA packages into $(CUDA_CACHE)'
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --no-deps --no-compile --only-binary :all: --upgrade \
		--target '$(CUDA_CACHE)/packages' $(CUDA_PACKAGES)
	cd '$(CUDA_CACHE)' && mkdir -p bin include lib64 link && \
		(cd include && ln -sf ../packages/nvidia/*/include/[!_]* .) && \
		(cd lib64 && ln -sf ../packages/nvidia/*/lib/*.so.* . && ln -sf libnvrtc.so.12 libnvrtc.so && ln -sf libcublas.so.12 libcublas.so) && \
		ln -sf ../packages/nvidia/cuda_nvcc/bin/ptxas bin/
	$(call cuda_unimplemented,cuda.h,CUresult,34) | $(CC) -shared -fPIC -Wl,-soname,libcuda.so.1 -x c - -o '$@'

cuda_cxx = $(CXX) -std=c++17 -Wall -Wno-unknown-pragmas -shared -fPIC -fno-semantic-interposition -fno-math-errno \
	-isystem $(cuda_root)/include -I$(cuda_standin) $(if $(filter x86_64,$(shell uname -m)),-march=native)

$(cuda_standin)/libcuda.so.1: $(wildcard $(cuda_src)/standin/src/*) $(cuda_kernels) $(cuda_ready)
	mkdir -p $(@D)
	sed -n 's/^KERNEL \([A-Za-z]*\).*/LIST(\1)/p' $(filter %.cu,$^) > $(@D)/kernels.inc
	$(call cuda_unimplemented,cuda.h,CUresult,801) | $(CC) -c -fPIC -x c - -o $(@D)/driver.o
	$(cuda_cxx) -O2 -Wl,-Bsymbolic,-soname,$(@F) -o $@ $(filter-out %/cublas.cpp,$(filter %.cpp,$^)) $(@D)/driver.o

$(cuda_standin)/libcublas.so.12: $(cuda_standin)/libcuda.so.1
	$(call cuda_unimplemented,cublas_v2.h,cublasStatus_t,15) | $(CC) -c -fPIC -x c - -o $(@D)/cublas.o
	$(cuda_cxx) -O3 -fopenmp-simd -Wl,--default-symver,-soname,$(@F) -o $@ $(cuda_src)/standin/src/cublas.cpp $(@D)/cublas.o $<
