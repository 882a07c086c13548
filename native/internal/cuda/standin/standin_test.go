//go:build nvidia

package standin

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"gorgonia.org/cu"

	"poisonlab/native/internal/cuda/cublas"
)

// These tests break the rules on purpose, to show that the stand-in notices.

// faults declares the kernels of src/faults.cu.
const faults = "\n.version 8.0\n.target sm_60\n.entry writeAt(\n.entry skipBarrier(\n.entry race(\n"

// session is a context on one thread, with 64 floats of memory.
type session struct {
	module cu.Module
	x      cu.DevicePtr
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func begin(t *testing.T, card cu.Device) session {
	runtime.LockOSThread()
	context := must(card.RetainPrimaryCtx())
	must(0, cu.SetCurrentContext(context))
	s := session{must(cu.LoadData(faults)), must(cu.MemAlloc(256))}
	t.Cleanup(func() {
		must(0, errors.Join(cu.SetCurrentContext(context), cu.MemFree(s.x), s.module.Unload(), card.ReleasePrimaryCtx()))
		runtime.UnlockOSThread()
	})
	return s
}

func (s session) launch(name string, gridY, threads int, args ...uint64) error {
	pointers := []unsafe.Pointer{unsafe.Pointer(new(uint64))}
	for i := range args {
		pointers = append(pointers[:i], unsafe.Pointer(&args[i]))
	}
	return must(s.module.Function(name)).Launch(1, gridY, 1, threads, 1, 1, 0, cu.NoStream, pointers)
}

func floats(address cu.DevicePtr) []float32 {
	return unsafe.Slice(*(**float32)(unsafe.Pointer(&address)), 1)
}

// gemm multiplies a 2×3 matrix at a by a 3×2 matrix at the start of x.
func (s session) gemm(a cu.DevicePtr, lda int, c cu.DevicePtr) error {
	handle := must(cublas.Create())
	err := handle.Sgemm(2, 2, 3, cublas.Matrix{Address: a, Stride: lda}, cublas.Matrix{Address: s.x, Stride: 3}, 0, cublas.Matrix{Address: c, Stride: 2})
	return errors.Join(err, handle.Destroy())
}

func TestACopyArrivesWhenItsStreamIsWaitedFor(t *testing.T) {
	Use(t)
	s, host := begin(t, 0), new(float32(1))
	stream := must(cu.MakeStream(cu.NonBlocking))
	must(0, errors.Join(cu.MemsetD8Async(s.x, 0, 4, stream), cu.MemcpyDtoHAsync(unsafe.Pointer(host), s.x, 4, stream)))
	early := *host
	must(0, errors.Join(stream.Synchronize(), stream.Destroy()))
	if !math.IsNaN(float64(early)) || *host != 0 {
		t.Errorf("the host had %v before the wait, and %v after it", early, *host)
	}
}

func TestProductsAreColumnMajor(t *testing.T) {
	Use(t)
	s := begin(t, 0)
	// B has columns (1, 2, 3) and (4, 5, 6). A has (1, 0), (0, 1) and (1, 1), three floats apart.
	operands, product := [14]float32{1, 2, 3, 4, 5, 6, 1, 0, 99, 0, 1, 99, 1, 1}, [4]float32{}
	must(0, errors.Join(cu.MemcpyHtoD(s.x, unsafe.Pointer(&operands), 56), s.gemm(s.x+24, 3, s.x+128),
		cu.MemcpyDtoH(unsafe.Pointer(&product), s.x+128, 16)))
	if product != [4]float32{4, 5, 10, 11} {
		t.Errorf("C = %v", product)
	}
}

func TestBreachesAreRefused(t *testing.T) {
	state := Use(t)
	other, s := begin(t, 1), begin(t, 0)
	x, host := uint64(s.x), make([]float32, 128)
	for name, breach := range map[string]func() error{
		"a grid that is too tall":    func() error { return s.launch("writeAt", 65536, 1, x, 0) },
		"an empty grid":              func() error { return s.launch("writeAt", 0, 1, x, 0) },
		"a block past launch bounds": func() error { return s.launch("writeAt", 1, 512, x, 0) },
		"a double for an unsigned":   func() error { return s.launch("writeAt", 1, 1, x, math.Float64bits(1)) },
		"a number for a pointer":     func() error { return s.launch("writeAt", 1, 1, 5, 0) },
		"a misaligned pointer":       func() error { return s.launch("writeAt", 1, 1, x+2, 0) },
		"another card's memory":      func() error { return s.launch("writeAt", 1, 1, uint64(other.x), 0) },
		"a barrier that some skip":   func() error { return s.launch("skipBarrier", 1, 32) },
		"a copy past the end":        func() error { return cu.MemcpyHtoD(s.x+4, unsafe.Pointer(&host[0]), 256) },
		"a device address as host":   func() error { return cu.MemcpyDtoH(unsafe.Pointer(&floats(s.x)[0]), s.x, 4) },
		"freeing from the middle":    func() error { return cu.MemFree(s.x + 4) },
		"a short leading dimension":  func() error { return s.gemm(s.x+24, 1, s.x+128) },
		"a matrix past the end":      func() error { return s.gemm(s.x+24, 2, s.x+244) },
		"a matrix on the host":       func() error { return s.gemm(cu.DevicePtr(uintptr(unsafe.Pointer(&host[0]))), 2, s.x+128) },
		"a product over its operand": func() error { return s.gemm(s.x+24, 2, s.x+28) },
		"PTX newer than the driver":  func() error { _, err := cu.LoadData(strings.Replace(faults, "8.0", "8.8", 1)); return err },
		"two streams on one buffer": func() error {
			stream := must(cu.MakeStream(cu.NonBlocking))
			defer func() { must(0, errors.Join(stream.Synchronize(), stream.Destroy())) }()
			must(0, errors.Join(cu.Synchronize(), cu.MemsetD8Async(s.x, 0, 4, stream)))
			return cu.MemsetD8(s.x, 0, 4)
		},
		"a thread without a context": func() error {
			result := make(chan error)
			go func() {
				runtime.LockOSThread()
				result <- errors.Join(cu.SetCurrentContext(cu.CUContext{}), cu.MemsetD8(s.x, 0, 1))
			}()
			return <-result
		},
		"a write just past the end": func() error {
			short := must(cu.MemAlloc(8))
			must(0, s.launch("writeAt", 1, 1, uint64(short), 2))
			return cu.MemFree(short)
		},
	} {
		if err := breach(); err == nil || state.Breaches != 1 {
			t.Errorf("%s: got %v, and %d breaches", name, err, state.Breaches)
		}
		state.Breaches = 0
	}
}

func TestARaceGivesNaNAndDiffersBetweenCards(t *testing.T) {
	Use(t)
	for card := range cu.Device(2) {
		s, got := begin(t, card), [2]float32{}
		must(0, errors.Join(s.launch("race", 2, 2, uint64(s.x)), cu.MemcpyDtoH(unsafe.Pointer(&got), s.x, 8)))
		if !math.IsNaN(float64(got[card])) || got[1-card] != 1 {
			t.Errorf("card %d gave %v", card, got)
		}
	}
}

func TestStrayAccessCrashes(t *testing.T) {
	const variable = "STANDIN_STRAY_ACCESS"
	switch os.Getenv(variable) {
	case "the host reads device memory":
		t.Log(floats(begin(t, 0).x)[0])
		return
	case "a kernel leaves its allocation":
		s := begin(t, 0)
		t.Log(s.launch("writeAt", 1, 1, uint64(s.x), 64))
		return
	}
	for _, access := range []string{"the host reads device memory", "a kernel leaves its allocation"} {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), variable+"="+access)
		if output, err := child.CombinedOutput(); err == nil || !strings.Contains(string(output), "SIGSEGV") {
			t.Errorf("%s: %v\n%s", access, err, output)
		}
	}
}
