package devicetest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"poisonlab/shared/tensor"
)

// A result may be off by tolerance × (its size + √terms), for inputs of size 1.
const (
	exact = 0
	// single allows float32 sums in any order, but not TensorFloat-32 products.
	single = 3e-5
	double = 1e-12
	// tensorFloat replaces single in the products of a device that declares TF32. It
	// is ten times the 2⁻¹⁰ by which two rounded factors can be off together.
	tensorFloat = 1e-2
)

const (
	// guardValue surrounds destinations. Sources are surrounded by NaN instead,
	// which spoils any result that reads past them.
	guardValue = 77
	guardLen   = 64
)

// trial is one run of a script on one device.
type trial struct {
	tensor.Device
	// terms is the length of the longest sum, which scales the tolerance.
	terms int

	random *rand.Rand
	arrays []array
	err    error
}

// array is an allocation, or a number that a call returned.
type array struct {
	name       string
	whole      tensor.Buffer
	start, len int // of the part between the guards
	values     []float64
	tolerance  float64
	floor      float64
}

func newTrial(dev tensor.Device) *trial {
	return &trial{Device: dev, terms: 1, random: rand.New(rand.NewPCG(1, 2))}
}

// run returns the content of every allocation after the call.
func (s script) run(dev tensor.Device) (arrays []array, err error) {
	t := newTrial(dev)
	defer t.release()
	defer func() {
		if reason := recover(); reason != nil {
			arrays, err = nil, fmt.Errorf("panic: %v", reason)
		}
	}()
	if call := s(t); t.err == nil {
		call()
	}
	for i := range t.arrays {
		a := &t.arrays[i]
		a.floor = math.Sqrt(float64(t.terms))
		switch {
		case a.whole.Empty():
		case a.whole.Kind == tensor.Byte:
			t.readBytes(a.values, a.whole)
		default:
			dev.Read(a.values, a.whole)
		}
	}
	return t.arrays, errors.Join(t.err, dev.Err())
}

func (t *trial) release() {
	for _, a := range t.arrays {
		if !a.whole.Empty() {
			t.Free(a.whole)
		}
	}
}

// readBytes goes through Gather, the only way to see into a Byte buffer.
func (t *trial) readBytes(dst []float64, src tensor.Buffer) {
	if reals := t.alloc(tensor.Real, src.Len); t.err == nil {
		t.Gather(reals, tensor.Rows{Width: src.Len, Base: src})
		t.Read(dst, reals)
		t.Free(reals)
	}
}

func (t *trial) alloc(kind tensor.Kind, n int) (b tensor.Buffer) {
	if t.err == nil {
		b, t.err = t.Alloc(kind, n)
	}
	return b
}

// place puts values between guards, at a start that is seldom aligned.
func (t *trial) place(name string, kind tensor.Kind, values []float64, guard, tolerance float64) tensor.Buffer {
	start := guardLen + t.random.IntN(4)
	padded := slices.Concat(filled(start, guard), values, filled(guardLen, guard))
	whole := t.alloc(kind, len(padded))
	if t.err != nil {
		return tensor.Buffer{}
	}
	t.overwrite(whole, padded)
	t.arrays = append(t.arrays, array{name: name, whole: whole, start: start, len: len(values), values: padded, tolerance: tolerance})
	return whole.Slice(start, len(values))
}

// overwrite copies values to a buffer of any kind.
func (t *trial) overwrite(dst tensor.Buffer, values []float64) {
	if dst.Kind != tensor.Byte {
		t.Write(dst, values)
		return
	}
	bytes := make([]byte, len(values))
	for i, v := range values {
		bytes[i] = byte(v)
	}
	t.WriteBytes(dst, bytes)
}

// input returns a Real buffer that the call must not change.
func (t *trial) input(name string, values []float64) tensor.Buffer {
	return t.place(name, tensor.Real, values, math.NaN(), exact)
}

// optional is input, or an absent buffer.
func (t *trial) optional(present bool, name string, values []float64) tensor.Buffer {
	if !present {
		return tensor.Buffer{}
	}
	return t.input(name, values)
}

// updated returns a Real buffer that the call reads and writes.
func (t *trial) updated(name string, values []float64, tolerance float64) tensor.Buffer {
	return t.place(name, tensor.Real, values, guardValue, tolerance)
}

// output returns a Real buffer that the call must write and must not read.
func (t *trial) output(name string, n int, tolerance float64) tensor.Buffer {
	return t.updated(name, filled(n, math.NaN()), tolerance)
}

// sum returns the destination of a call that may accumulate.
func (t *trial) sum(name string, n int, accumulate bool) tensor.Buffer {
	if accumulate {
		return t.updated(name, t.normal(n), single)
	}
	return t.output(name, n, single)
}

// returned records numbers that a call gave to the host.
func (t *trial) returned(name string, tolerance float64, values ...float64) {
	t.arrays = append(t.arrays, array{name: name, len: len(values), values: values, tolerance: tolerance})
}

func (a array) compare(got []float64) error {
	for i, want := range a.values {
		allowed := 0.0
		if i >= a.start && i < a.start+a.len && !math.IsInf(want, 0) {
			allowed = a.tolerance * (math.Abs(want) + a.floor)
		}
		if got[i] != want && !(math.Abs(got[i]-want) <= allowed) && !(math.IsNaN(got[i]) && math.IsNaN(want)) {
			return fmt.Errorf("%s is %.9g, and should be %.9g", a.place(i), got[i], want)
		}
	}
	return nil
}

func (a array) place(i int) string {
	if i < a.start || i >= a.start+a.len {
		return fmt.Sprintf("%s[%d], outside its %d elements,", a.name, i-a.start, a.len)
	}
	return fmt.Sprintf("%s[%d]", a.name, i-a.start)
}
