//go:build nvidia

// Package standin lets tests steer the imitation of the driver and cuBLAS in
// src, which `make test-cuda` builds and puts on the library path. Only tests
// import it.
package standin

// #cgo LDFLAGS: -ldl
// #define _GNU_SOURCE
// #include <dlfcn.h>
// static void* findState(void) {
//	void* (*get)(void) = dlsym(RTLD_DEFAULT, "standinState");
//	return get ? get() : 0;
// }
// static void restart(void) { ((void (*)(void))dlsym(RTLD_DEFAULT, "standinRestart"))(); }
import "C"

import "testing"

// State is the stand-in's own, as src/standin.h lays it out. Use it only while
// no other goroutine calls the driver.
type State struct {
	DriverVersion, CardBytes int64
	// The call with the number FailingCall returns the CUresult Failure.
	FailingCall, Failure int64
	// RefusedBytes, if set, is the least size that cannot be allocated, however
	// much is free.
	RefusedBytes int64
	Counts
	// SharedCalls counts work on the default stream, and waits for a whole context.
	SharedCalls int64
	// Held counts allocations, modules, streams, handles and contexts that are not released.
	Held int64
	// Breaches counts calls that broke a rule. Each is explained on standard error.
	Breaches int64
}

// Counts is the work so far. Launches includes cuBLAS's calls and memory fills.
type Counts struct{ Calls, Launches, Allocations, Copies, BytesIn, BytesOut int64 }

// Active reports whether the process runs on the stand-in, and not on a card.
func Active() bool { return C.findState() != nil }

// Restart drops every resource and breach, as the end of a process would.
func Restart() { C.restart() }

// inUse says that a test, or its parent, has called Use.
var inUse bool

// Use returns the stand-in's state, and restores it after the test. The test
// fails if it leaves a resource held, or a breach that it did not clear.
func Use(t testing.TB) *State {
	t.Helper()
	state := (*State)(C.findState())
	if state == nil {
		t.Fatal("this test needs the stand-in for the driver: run make test-cuda")
	}
	if inUse {
		return state
	}
	inUse = true
	before := *state
	t.Cleanup(func() {
		if state.Breaches != 0 || state.Held != 0 {
			t.Errorf("the test broke %d of the driver's rules, and leaked %d resources", state.Breaches, state.Held)
		}
		Restart()
		*state, inUse = before, false
	})
	return state
}
