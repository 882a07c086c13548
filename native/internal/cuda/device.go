//go:build nvidia

package cuda

import (
	"errors"
	"fmt"
	"runtime"

	"gorgonia.org/cu"

	"poisonlab/native/internal/cuda/cublas"
	"poisonlab/native/internal/cuda/kernels"
	"poisonlab/shared/tensor"
)

// Device is one card. It serves one goroutine at a time, on any thread.
type Device struct {
	name    string
	card    Card
	context cu.CUContext
	// stream is the device's own, so that a worker's slots, which share the card's
	// context, do not wait for each other.
	stream  cu.Stream
	blas    cublas.Handle
	tf32    bool
	kernels map[string]kernel
	pool    pool
	// workspace holds what one call needs for itself: patches and partial sums.
	workspace tensor.Buffer
	staging   []float32
	// undo has a step for each resource that Open has taken.
	undo []func() error
	err  error
}

var (
	_ tensor.Device      = (*Device)(nil)
	_ tensor.Sized       = (*Device)(nil)
	_ tensor.TensorCores = (*Device)(nil)

	errClosed = errors.New("the device is closed")
)

// Open compiles the kernels for a card, which takes seconds the first time, and
// sets aside its workspace.
func Open(ordinal int) (*Device, error) {
	d := &Device{name: fmt.Sprint("cuda:", ordinal)}
	if err := d.open(ordinal); err != nil {
		return nil, fmt.Errorf("opening %s: %w", d.name, errors.Join(err, d.Close()))
	}
	return d, nil
}

func (d *Device) open(ordinal int) (err error) {
	if d.card, err = find(ordinal); err != nil {
		return err
	}
	image, err := kernels.For(d.card.Capability)
	if err != nil {
		return err
	}
	if d.context, err = d.card.handle.RetainPrimaryCtx(); err != nil {
		return fmt.Errorf("the card is busy, full or closed to compute (see nvidia-smi): %w", err)
	}
	d.undo = append(d.undo, d.card.handle.ReleasePrimaryCtx)
	return d.inContext(func() error {
		if err := d.load(image); err != nil {
			return fmt.Errorf("loading the kernels: %w", err)
		}
		if err := d.openStream(); err != nil {
			return err
		}
		d.pool = newPool(d.card.Bytes, d.stream)
		d.undo = append(d.undo, d.pool.close)
		workspaceBytes := int(min(d.card.Bytes/workspaceShare, largestWorkspace))
		d.workspace, err = d.pool.take(tensor.Real, workspaceBytes/elementBytes[tensor.Real])
		return err
	})
}

// openStream makes the stream, and a cuBLAS handle for it alone: cuBLAS repeats its
// bits only if no two streams share a handle's workspace.
func (d *Device) openStream() (err error) {
	if d.stream, err = cu.MakeStream(cu.NonBlocking); err != nil {
		return fmt.Errorf("making a stream: %w", err)
	}
	d.undo = append(d.undo, d.stream.Destroy)
	if d.blas, err = cublas.Create(); err != nil {
		return err
	}
	d.undo = append(d.undo, d.blas.Destroy)
	return d.blas.SetStream(d.stream)
}

// firstTF32Capability is Ampere's. Earlier cards ignore the math mode.
const firstTF32Capability = 80

// AllowTF32 lets later products use the tensor cores, if the card has such cores.
func (d *Device) AllowTF32(allowed bool) {
	allowed = allowed && d.card.Capability >= firstTF32Capability
	if allowed != d.tf32 {
		d.tf32 = allowed
		d.do("setting the precision", func() error { return d.blas.SetTF32(allowed) })
	}
}

// TF32 reports whether products may be rounded to TensorFloat-32.
func (d *Device) TF32() bool { return d.tf32 }

// Close gives everything back to the driver, even after a failure. Buffers that
// were not freed go with it.
func (d *Device) Close() error {
	if d.err == nil {
		d.err = errClosed
	}
	var failures []error
	for i := len(d.undo) - 1; i > 0; i-- {
		failures = append(failures, d.inContext(d.undo[i]))
	}
	if len(d.undo) > 0 { // the context itself goes last, and need not be current
		failures = append(failures, d.undo[0]())
	}
	d.undo = nil
	return errors.Join(failures...)
}

// Name returns cuda:N.
func (d *Device) Name() string { return d.name }

// Err returns the first failure. The driver cannot recover from a fault in a
// kernel, so a worker should stop once this is set.
func (d *Device) Err() error { return d.err }

// inContext runs driver calls. The driver keeps the current context for each
// thread, and Go may move a goroutine between threads at any other time.
func (d *Device) inContext(calls func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cu.SetCurrentContext(d.context); err != nil {
		return err
	}
	return calls()
}

// do runs driver calls unless the device has failed, and records their failure.
func (d *Device) do(what string, calls func() error) {
	if d.err != nil {
		return
	}
	if err := d.inContext(calls); err != nil {
		d.fail("%s: %w", what, err)
	}
}

func (d *Device) fail(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf("%s failed: %w", d.name, fmt.Errorf(format, args...))
	}
}
