# `make help` lists the targets. Building and testing need only Go and make.

GO            ?= go
GOLANGCI_LINT ?= golangci-lint
RUFF          ?= ruff
MYPY          ?= mypy
PREFIX        ?= $(HOME)/.local
VERSION       ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS     ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
LDFLAGS        = -s -w -X poisonlab/native/internal/cli.version=$(VERSION)

export CGO_ENABLED = 0

# A first build is nearly all compiling, and each of these saves a sixth to a third of
# that: no tables for a debugger (stack traces and profiles need none), no inlining in
# libraries that do no arithmetic, and a compiler that collects its garbage less often.
# Every target gets the same flags, so that they all share Go's cache.
NOT_INLINED := github.com/apache github.com/gogo github.com/golang github.com/jackc github.com/parquet-go \
	github.com/prometheus github.com/riverqueue github.com/spf13 github.com/twpayne github.com/xuri google.golang.org
ifeq ($(findstring -gcflags,$(GOFLAGS)),)
export GOFLAGS := $(shell $(GO) env GOFLAGS) -gcflags=all=-dwarf=false $(foreach owner,$(NOT_INLINED),'-gcflags=$(owner)/...=-dwarf=false -l')
endif
build compile: export GOGC = 400

.DEFAULT_GOAL := build
.DELETE_ON_ERROR:
.PHONY: build libraries compile test lint lint-go lint-python demo install dist clean help

# Each part keeps its own targets. ui/site.mk sets PAGE_ASSETS, the page that the
# binary embeds.
include ui/site.mk $(wildcard native/*/*.mk native/internal/*/*.mk)

# The page and the libraries share no work, and each has stretches that use one core.
build: ## build bin/poisonlab, with the playground inside
	@echo '[1/3] Compiling the pipeline. A first build takes a minute or two; later ones take seconds.'
	@$(GO) build ./native/internal/site/builder
	@echo '[2/3] Compiling the playground to WebAssembly, and the file readers, the lab and the verifier.'
	@$(MAKE) -s -j2 $(PAGE_ASSETS) libraries
	@echo '[3/3] Linking bin/poisonlab.'
	@$(GO) build -ldflags '$(LDFLAGS)' -o bin/poisonlab ./native/cmd/poisonlab

# None of these may embed the page, which is written meanwhile.
libraries:
	$(GO) build ./native/internal/jobs ./native/internal/datastore ./native/internal/verify

compile: ## compile every native package, and link nothing
	$(GO) build ./native/cmd/... ./native/internal/...

# make lint runs vet, which would add much to the time of a first test.
test: test-data ## run every test, and list any that this machine had to skip
	@skipped=$$(mktemp); POISONLAB_OFFLINE=1 POISONLAB_SKIP_LOG=$$skipped $(GO) test -vet=off $(TESTFLAGS) ./...; status=$$?; \
		cat $$skipped; rm -f $$skipped; exit $$status

lint: lint-go lint-python ## check the Go and the Python (needs golangci-lint, ruff and mypy)

lint-go:
	$(GOLANGCI_LINT) run ./...
	GOOS=js GOARCH=wasm $(GOLANGCI_LINT) run ./wasm/... ./ui/... ./shared/...

lint-python:
	$(RUFF) check --config .ruff.toml native shared
	$(RUFF) format --check --config .ruff.toml native shared
	$(MYPY) --config-file .mypy.ini $$(find native shared -name '*.py')

demo: build ## poison a linear MNIST model with a 3% budget, and write a report
	bin/poisonlab run --data mnist

# zsh and dash pass on PREFIX=~/DIR with its tilde.
bindir = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))/bin

install: build ## copy the binary to PREFIX/bin (default ~/.local/bin)
	install -d '$(bindir)'
	install -m 755 bin/poisonlab '$(bindir)/poisonlab'

dist: $(PAGE_ASSETS) site ## write archives for each platform, the static site and checksums to dist/
	$(GO) run ./native/internal/release -version '$(VERSION)' -platforms '$(PLATFORMS)' -- -ldflags '$(LDFLAGS)'

clean: ## remove what build and dist made
	rm -rf bin dist

help: ## list these targets
	@sed -nE 's/^([a-z0-9-]+):.*## /\1: /p; s/^## //p' $(MAKEFILE_LIST) | awk -F ': ' '{ printf "  make %-14s %s\n", $$1, $$2 }'
