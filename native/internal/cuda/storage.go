//go:build nvidia

package cuda

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"unsafe"

	"gorgonia.org/cu"

	"poisonlab/shared/tensor"
)

const (
	// The workspace is this fraction of the card, up to a size that holds the
	// patches of a whole CIFAR-10 batch of 128.
	workspaceShare   = 16
	largestWorkspace = 320 << 20
	// stagingLen is how many numbers are converted to or from float32 at a time.
	stagingLen = 1 << 20
)

// Alloc returns n zeros. Only a failure other than tensor.ErrOutOfMemory spoils
// the device.
func (d *Device) Alloc(kind tensor.Kind, n int) (b tensor.Buffer, err error) {
	switch {
	case n < 0 || kind > tensor.Byte:
		return b, fmt.Errorf("cannot allocate %d elements of kind %d", n, kind)
	case n == 0:
		return tensor.Buffer{Kind: kind}, d.err
	}
	d.do("allocating", func() error {
		b, err = d.pool.take(kind, n)
		if errors.Is(err, tensor.ErrOutOfMemory) {
			return nil
		}
		if err != nil {
			return err
		}
		return cu.MemsetD8Async(d.address(b, kind), 0, int64(n*elementBytes[kind]), d.stream)
	})
	if d.err != nil {
		return tensor.Buffer{}, d.err
	}
	return b, err
}

// Free keeps b's memory for a later Alloc.
func (d *Device) Free(b tensor.Buffer) {
	if b.Empty() {
		return
	}
	if err := d.pool.give(b); err != nil {
		d.fail("Free: %w", err)
	}
}

// FreeBytes returns about how much more Alloc can give.
func (d *Device) FreeBytes() (free int64) {
	d.do("asking for the free memory", func() (err error) {
		free, err = d.pool.unclaimed()
		free += d.pool.idleBytes
		return err
	})
	return free
}

// scratch returns n elements of the workspace, which grows if it must. They
// last until the next call of scratch.
func (d *Device) scratch(kind tensor.Kind, n int) tensor.Buffer {
	if reals := n * elementBytes[kind] / elementBytes[tensor.Real]; reals > d.workspace.Len {
		d.Free(d.workspace)
		d.do("growing the workspace", func() (err error) {
			d.workspace, err = d.pool.take(tensor.Real, reals)
			return err
		})
	}
	return tensor.Buffer{Memory: d.workspace.Memory, Len: n, Kind: kind}
}

// Write copies src to a Real or Wide buffer.
func (d *Device) Write(dst tensor.Buffer, src []float64) {
	if !d.sized("Write", len(src), dst) {
		return
	}
	if dst.Kind == tensor.Wide {
		upload(d, d.address(dst, tensor.Wide), src)
		return
	}
	for start := 0; start < len(src); start += stagingLen {
		narrow := d.stage(len(src) - start)
		for i := range narrow {
			narrow[i] = float32(src[start+i])
		}
		upload(d, d.address(dst.Slice(start, len(narrow)), tensor.Real), narrow)
	}
}

// WriteBytes copies src to a Byte buffer.
func (d *Device) WriteBytes(dst tensor.Buffer, src []byte) {
	if d.sized("WriteBytes", len(src), dst) {
		upload(d, d.address(dst, tensor.Byte), src)
	}
}

// Read copies a Real or Wide buffer to dst. After a failure it gives NaN, so
// that stale numbers cannot pass for a result.
func (d *Device) Read(dst []float64, src tensor.Buffer) {
	switch {
	case !d.sized("Read", len(dst), src):
	case src.Kind == tensor.Wide:
		download(d, dst, d.address(src, tensor.Wide))
	default:
		for start := 0; start < len(dst); start += stagingLen {
			narrow := d.stage(len(dst) - start)
			download(d, narrow, d.address(src.Slice(start, len(narrow)), tensor.Real))
			for i, v := range narrow {
				dst[start+i] = float64(v)
			}
		}
	}
	for i := 0; d.err != nil && i < len(dst); i++ {
		dst[i] = math.NaN()
	}
}

func (d *Device) stage(remaining int) []float32 {
	n := min(remaining, stagingLen)
	d.staging = slices.Grow(d.staging[:0], n)
	return d.staging[:n]
}

func upload[E any](d *Device, dst cu.DevicePtr, src []E) {
	transfer(d, "copying to the card", src, func(host unsafe.Pointer, bytes int64) error {
		return cu.MemcpyHtoDAsync(dst, host, bytes, d.stream)
	})
}

func download[E any](d *Device, dst []E, src cu.DevicePtr) {
	transfer(d, "copying from the card, or work before it", dst, func(host unsafe.Pointer, bytes int64) error {
		return cu.MemcpyDtoHAsync(host, src, bytes, d.stream)
	})
}

// transfer queues a copy and waits for the stream, since until then the driver may
// still use the host's memory.
func transfer[E any](d *Device, what string, host []E, queue func(host unsafe.Pointer, bytes int64) error) {
	var pinner runtime.Pinner
	pinner.Pin(&host[0])
	defer pinner.Unpin()
	d.do(what, func() error {
		if err := queue(unsafe.Pointer(&host[0]), int64(len(host))*int64(unsafe.Sizeof(host[0]))); err != nil {
			return err
		}
		return d.stream.Synchronize()
	})
}

// Gather assembles a batch. A row that does not exist comes out as NaN.
func (d *Device) Gather(dst tensor.Buffer, from tensor.Rows) {
	const method = "Gather"
	rows, stored := d.rows(method, dst, from.Width), d.rows(method, from.Base, from.Width)
	available, jitter := stored+d.rows(method, from.Extra, from.Width), from.Jitter
	d.sizedOrAbsent(method, rows, from.Index)
	d.sizedOrAbsent(method, from.Width, from.Scale)
	d.sized(method, from.Scale.Len, from.Shift)
	if jitter.Pad == 0 && !jitter.Flip {
		jitter = tensor.Jitter{}
	} else {
		d.rows(method, tensor.Buffer{Len: from.Width}, jitter.Height*jitter.Width)
	}
	if from.Base.Kind == tensor.Wide {
		d.fail("Gather: Base is Wide")
	}
	d.each("gather", dst.Len, dst, from.Base, from.Base.Kind == tensor.Byte, from.Scale, from.Shift, from.Extra, from.Index,
		from.First, stored, available, from.Width, jitter.Height, jitter.Width, jitter.Pad, jitter.Flip, jitter.Seed)
}
