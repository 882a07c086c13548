//go:build nvidia

package kernels

// gorgonia.org/cu/nvrtc can fetch only PTX, which a driver older than NVRTC
// refuses. Machine code loads on any CUDA 12 driver, so NVRTC is called directly.

// #cgo LDFLAGS: -lnvrtc
// #include <stdlib.h>
// #include <nvrtc.h>
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

// mainFile includes the others.
const mainFile = "all.cu"

var compiled struct {
	sync.Mutex
	images map[int]string
}

// For returns the kernels for a card of the given compute capability, such as
// 86. That is machine code, or PTX for a card that is newer than NVRTC.
func For(capability int) (string, error) {
	compiled.Lock()
	defer compiled.Unlock()
	if image, done := compiled.images[capability]; done {
		return image, nil
	}
	known, err := architectures()
	if err != nil {
		return "", err
	}
	target, err := chooseTarget(capability, known)
	if err != nil {
		return "", err
	}
	image, _, err := compile(target)
	if err != nil {
		return "", err
	}
	if compiled.images == nil {
		compiled.images = map[int]string{}
	}
	compiled.images[capability] = image
	return image, nil
}

// tegra lists the architectures of NVIDIA's embedded chips. Their machine code runs
// on no other card, and no other card's runs on them.
var tegra = []int{53, 62, 72, 87, 101, 110}

// chooseTarget picks from NVRTC's architectures, which are in ascending order.
// A desktop card's machine code also runs on later ones of the same major version.
func chooseTarget(capability int, known []int) (string, error) {
	if slices.Contains(known, capability) {
		return fmt.Sprint("sm_", capability), nil
	}
	for _, architecture := range slices.Backward(known) {
		switch {
		case architecture > capability, slices.Contains(tegra, architecture):
		case architecture/10 == capability/10 && !slices.Contains(tegra, capability):
			return fmt.Sprint("sm_", architecture), nil
		default:
			return fmt.Sprint("compute_", architecture), nil
		}
	}
	return "", fmt.Errorf("compute capability %d.%d is too old for CUDA 12: use --device cpu", capability/10, capability%10)
}

// CompilerVersion returns NVRTC's version, such as "12.9".
func CompilerVersion() (string, error) {
	var major, minor C.int
	err := check(C.nvrtcVersion(&major, &minor))
	return fmt.Sprintf("%d.%d", major, minor), err
}

func check(result C.nvrtcResult) error {
	if result == C.NVRTC_SUCCESS {
		return nil
	}
	return errors.New(C.GoString(C.nvrtcGetErrorString(result)))
}

func architectures() ([]int, error) {
	var count C.int
	if err := check(C.nvrtcGetNumSupportedArchs(&count)); err != nil {
		return nil, err
	}
	raw, known := make([]C.int, count), make([]int, count)
	err := check(C.nvrtcGetSupportedArchs(unsafe.SliceData(raw)))
	for i, architecture := range raw {
		known[i] = int(architecture)
	}
	return known, err
}

// compile returns machine code for a target sm_N, and PTX for compute_N.
func compile(target string) (image, warnings string, err error) {
	var owned []*C.char
	cString := func(s string) *C.char {
		owned = append(owned, C.CString(s))
		return owned[len(owned)-1]
	}
	defer func() {
		for _, s := range owned {
			C.free(unsafe.Pointer(s))
		}
	}()

	files := sources()
	var names, texts []*C.char
	for name, text := range files {
		names, texts = append(names, cString(name)), append(texts, cString(text))
	}
	var program C.nvrtcProgram
	if err := check(C.nvrtcCreateProgram(&program, cString(`#include "`+mainFile+`"`), cString("poisonlab.cu"),
		C.int(len(names)), &texts[0], &names[0])); err != nil {
		return "", "", err
	}
	defer func() { err = errors.Join(err, check(C.nvrtcDestroyProgram(&program))) }()

	options := []*C.char{cString("--gpu-architecture=" + target), cString("--std=c++17")}
	failure := check(C.nvrtcCompileProgram(program, C.int(len(options)), &options[0]))
	warnings, err = fetch(
		func(n *C.size_t) C.nvrtcResult { return C.nvrtcGetProgramLogSize(program, n) },
		func(to *C.char) C.nvrtcResult { return C.nvrtcGetProgramLog(program, to) })
	warnings = strings.Trim(warnings, "\x00\n ")
	if failure != nil || err != nil {
		return "", warnings, fmt.Errorf("compiling the kernels for %s: %w\n%s", target, errors.Join(failure, err), warnings)
	}
	if strings.HasPrefix(target, "sm_") {
		image, err = fetch(
			func(n *C.size_t) C.nvrtcResult { return C.nvrtcGetCUBINSize(program, n) },
			func(to *C.char) C.nvrtcResult { return C.nvrtcGetCUBIN(program, to) })
		return image, warnings, err
	}
	image, err = fetch(
		func(n *C.size_t) C.nvrtcResult { return C.nvrtcGetPTXSize(program, n) },
		func(to *C.char) C.nvrtcResult { return C.nvrtcGetPTX(program, to) })
	return strings.TrimRight(image, "\x00"), warnings, err
}

// fetch reads one of a program's products, whose size must be asked for first.
func fetch(size func(*C.size_t) C.nvrtcResult, read func(*C.char) C.nvrtcResult) (string, error) {
	var n C.size_t
	if err := check(size(&n)); err != nil || n == 0 {
		return "", err
	}
	content := make([]byte, n)
	err := check(read((*C.char)(unsafe.Pointer(&content[0]))))
	return string(content), err
}
