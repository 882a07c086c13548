package cpu

import (
	"errors"
	"runtime"

	"poisonlab/shared/tensor"
)

var errClosed = errors.New("cpu: the device is closed")

// Device is a tensor.Device that computes on this machine's processors.
type Device struct {
	threadPool
	kernels *kernelSet
	err     error

	blocks      map[*block]struct{}
	allocations int
	// areas are working space that all workers see, one for each use that can
	// be live at the same time.
	areas struct{ sums, patches, filters, zeros *block }

	jobs struct {
		elements  elementJob
		dot       dotJob
		rowDots   rowDotsJob
		columns   columnJob
		gather    gatherJob
		transpose transposeJob
		packed    packedJob
		skinny    skinnyJob
		window    windowJob
		average   averageJob
		winograd  winogradJob
		gradient  winogradGradientJob
		score     scoreJob
		dropout   dropoutJob
		noise     noiseJob
	}
}

var _ tensor.Device = (*Device)(nil)

// New returns a device that uses the given number of threads, or GOMAXPROCS if
// that is 0. The caller must Close it. If POISONLAB_KERNELS names a set that
// cannot be used, Err says so.
func New(threads int) *Device {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	kernels, err := chooseKernels()
	d := newDevice(kernels, threads)
	d.fail(err)
	return d
}

func newDevice(kernels *kernelSet, threads int) *Device {
	d := &Device{kernels: kernels, blocks: map[*block]struct{}{}}
	for range threads {
		var area *block
		d.workers = append(d.workers, &worker{kernelSet: kernels, small: d.reserve(&area, smallSize)})
	}
	d.start()
	return d
}

// Close stops the device's threads and frees all of its memory.
func (d *Device) Close() {
	d.stop()
	for b := range d.blocks {
		d.freeBlock(b)
	}
	d.blocks = nil
	d.fail(errClosed)
}

// Kernels names the kernel set in use: avx512, avx2, neon or portable.
func (d *Device) Kernels() string { return d.kernels.name }

// Name implements tensor.Storage.
func (d *Device) Name() string { return "cpu" }

// Err implements tensor.Storage.
func (d *Device) Err() error { return d.err }

func (d *Device) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// run does every task of j, unless the device has failed.
func (d *Device) run(j job, tasks int) {
	if d.err == nil {
		d.share(j, tasks)
	}
}

// Write implements tensor.Storage.
func (d *Device) Write(dst tensor.Buffer, src []float64) {
	if d.err != nil {
		return
	}
	at, wide := numbers(dst, len(src))
	if wide == 1 {
		copy(at.doubles(len(src)), src)
		return
	}
	to := at.floats(len(src))
	for i, v := range src {
		to[i] = float32(v)
	}
}

// WriteBytes implements tensor.Storage.
func (d *Device) WriteBytes(dst tensor.Buffer, src []byte) {
	if d.err == nil {
		copy(locate(dst, tensor.Byte, len(src)).bytes(len(src)), src)
	}
}

// Read implements tensor.Storage.
func (d *Device) Read(dst []float64, src tensor.Buffer) {
	if d.err != nil {
		return
	}
	at, wide := numbers(src, len(dst))
	if wide == 1 {
		copy(dst, at.doubles(len(dst)))
		return
	}
	for i, v := range at.floats(len(dst)) {
		dst[i] = float64(v)
	}
}
