# The lab server's slower checks. make test has the rest.

.PHONY: test-lab test-race bench-lab

# The tests upgrade release 1's state, and use its client. It is built from this repository's history.
RELEASE_1_COMMIT = 79bcc81
RELEASE_1 ?= $(CURDIR)/.cache/release-1/poisonlab

$(RELEASE_1):
	mkdir -p $(@D)/source
	git archive $(RELEASE_1_COMMIT) | tar -x -C $(@D)/source
	$(GO) build -C $(@D)/source -o $@ ./native/cmd/poisonlab
	rm -r $(@D)/source

test-lab: $(PAGE_ASSETS) $(RELEASE_1) ## run serve, workers and nginx as processes, and kill them (needs PostgreSQL and nginx)
	POISONLAB_RELEASE_1=$(RELEASE_1) $(GO) test -vet=off -tags processes -count=1 $(TESTFLAGS) ./native/internal/server/processtest

# SQLite is slow to instrument, but must be: the linker may otherwise take its plain copy of
# sync.Map for the whole program, and the detector then reports races that are none.
test-race: ## test the queue, the server and batches under the race detector (needs a C compiler and PostgreSQL)
	CGO_ENABLED=1 $(GO) test -vet=off -race $(TESTFLAGS) ./native/internal/jobs ./native/internal/server
	CGO_ENABLED=1 $(GO) test -vet=off -race $(TESTFLAGS) -run 'Batch|SideBySide' ./shared/experiment

bench-lab: build ## measure the server under 500 watchers, and its recovery from kill -9 on MNIST (needs PostgreSQL)
	$(GO) test -run '^$$' -bench Watchers -benchtime 1x ./native/internal/server
	bin/poisonlab data fetch mnist
	$(GO) test -tags processes -count=1 -v -run Killed ./native/internal/server/processtest -mnist
