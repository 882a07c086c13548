# BENCH_VENV names an environment that already has requirements.txt installed.
# BENCH is a regular expression that selects benchmarks, such as 'product|cnn'.
# DEVICE=cuda or cuda:N times both sides on a card, in PRECISION (float32 or tf32).
# BENCH_DATA is a folder with the files that docs/benchmarks.md lists.
# BENCH_RELEASE names the first release's binary, if it need not be built.
# BENCHFLAGS has other flags of the command, such as -brief.

PYTHON     ?= python3
BENCH_OWN   = .cache/bench-venv
BENCH_VENV ?= $(BENCH_OWN)
BENCH      ?=
DEVICE     ?= cpu
PRECISION  ?= float32
BENCH_DATA ?=
QEMU_ARM64 ?= qemu-aarch64

bench_commit   = 79bcc81
bench_built    = .cache/bench/release-$(bench_commit)
bench_current  = .cache/bench/poisonlab
BENCH_RELEASE ?= $(bench_built)

bench_on_card = $(filter cuda%,$(DEVICE))

.PHONY: bench test-neon test-avx512

bench: $(if $(filter $(BENCH_OWN),$(BENCH_VENV)),$(BENCH_OWN)/installed) $(if $(bench_on_card),,$(BENCH_RELEASE)) ## time poisonlab beside PyTorch, scikit-learn and its first release (needs Python 3.11+)
	$(if $(bench_on_card),$(MAKE) cuda-toolkit,$(GO) build -ldflags '-s -w' -o $(bench_current) ./native/cmd/poisonlab)
	$(if $(bench_on_card),$(cuda_env) $(GO) run -tags nvidia,$(GO) run) ./native/bench -python '$(BENCH_VENV)/bin/python' \
		-binary '$(abspath $(bench_current))' -release '$(abspath $(BENCH_RELEASE))' -data '$(BENCH_DATA)' \
		-only '$(BENCH)' -device '$(DEVICE)' -precision '$(PRECISION)' $(BENCHFLAGS)

$(bench_built):
	@git cat-file -e '$(bench_commit)^{commit}' || { echo 'The benchmarks need commit $(bench_commit): fetch the whole history, or set BENCH_RELEASE.'; exit 1; }
	rm -rf $@.source && mkdir -p $@.source
	git archive $(bench_commit) | tar -x -C $@.source
	$(GO) build -C $@.source -buildvcs=false -ldflags '-s -w' -o '$(abspath $@)' ./native/cmd/poisonlab
	rm -rf $@.source

$(BENCH_OWN)/installed: native/bench/requirements.txt
	$(PYTHON) -m venv $(BENCH_OWN)
	$(BENCH_OWN)/bin/python -m pip install --disable-pip-version-check -r $<
	touch $@

test-neon: ## test the arm64 kernels under emulation (needs qemu-user)
	@if command -v $(QEMU_ARM64) >/dev/null; then \
		GOOS=linux GOARCH=arm64 $(GO) test -short -exec $(QEMU_ARM64) ./native/cpu; \
	else \
		echo 'SKIPPED: the NEON tests need $(QEMU_ARM64): install qemu-user'; test -z "$$CI"; \
	fi

test-avx512: ## test the AVX-512 kernels under emulation (needs Bochs and LINUX_IMAGE; slow)
	GOOS=linux GOARCH=amd64 $(GO) test -short -v -timeout 0 -exec '$(CURDIR)/native/cpu/emulate-avx512.sh' ./native/cpu
