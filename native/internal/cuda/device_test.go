//go:build nvidia

package cuda

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/cuda/standin"
	"poisonlab/shared/tensor"
	"poisonlab/shared/tensor/devicetest"
)

// Tests whose names begin with TestCard also run on a real card, if there is one.

var cases = devicetest.Cases()

func open(t *testing.T, ordinal int) *Device {
	t.Helper()
	if standin.Active() {
		standin.Use(t)
	}
	d, err := Open(ordinal)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

func TestCardPassesTheSuite(t *testing.T) {
	d := open(t, 0)
	t.Logf("%d cases on %s", len(cases), d.card.Name)
	if err := devicetest.Check(d, cases); err != nil {
		t.Error(err)
	}
}

func alloc(t *testing.T, d *Device, kind tensor.Kind, n int) tensor.Buffer {
	t.Helper()
	b, err := d.Alloc(kind, n)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// With a small workspace, a convolution goes in parts or makes it grow.
func TestCardConvolvesInParts(t *testing.T) {
	d := open(t, 0)
	for _, c := range cases {
		if !strings.HasPrefix(c.Name, "Convolve") || strings.HasSuffix(c.Name, "of a model") {
			continue
		}
		d.Free(d.workspace)
		d.workspace = alloc(t, d, tensor.Real, 3500)
		if err := c.Check(d); err != nil {
			t.Error(err)
		}
	}
}

// The stand-in's second card has other numbers of blocks, and runs blocks and
// threads backwards. A race, or an order of summing that varies, changes bits.
func TestSchedulingChangesNoBit(t *testing.T) {
	standin.Use(t)
	forwards, backwards := open(t, 0), open(t, 1)
	for _, c := range cases {
		if err := c.Same(forwards, backwards); err != nil {
			t.Error(err)
		}
	}
}

func TestCardServesAnyThread(t *testing.T) {
	d := open(t, 0)
	x := alloc(t, d, tensor.Real, 3)
	d.Write(x, []float64{1, 2, 3})
	for range 8 {
		dot := make(chan float64)
		go func() {
			runtime.LockOSThread() // never unlocked, so the thread ends and the next is new
			dot <- d.Dot(x, x)
		}()
		if got := <-dot; got != 14 {
			t.Fatalf("x·x = %v: %v", got, d.Err())
		}
	}
}

func TestCardCopiesMoreThanItStages(t *testing.T) {
	d := open(t, 0)
	values, back := make([]float64, 2*stagingLen+3), make([]float64, 2*stagingLen+3)
	for i := range values {
		values[i] = float64(i)
	}
	x := alloc(t, d, tensor.Real, len(values))
	d.Write(x, values)
	d.Read(back, x)
	if !slices.Equal(back, values) {
		t.Errorf("the values changed on the way: %v", d.Err())
	}
}

func TestCardGivesNaNForRowsAndClassesThatDoNotExist(t *testing.T) {
	d := open(t, 0)
	x, numbers, out, got := alloc(t, d, tensor.Real, 8), alloc(t, d, tensor.Real, 4), alloc(t, d, tensor.Real, 4), make([]float64, 4)
	d.Write(numbers, []float64{1, -1, 1e9, math.NaN()})
	for method, call := range map[string]func(){
		"Gather": func() { d.Gather(out, tensor.Rows{Width: 1, Base: x, Index: numbers}) },
		"Score":  func() { d.Score(out, tensor.Buffer{}, tensor.Scoring{Logits: x, Labels: numbers}) },
	} {
		call()
		d.Read(got, out)
		if math.IsNaN(got[0]) || !math.IsNaN(got[1]) || !math.IsNaN(got[2]) || !math.IsNaN(got[3]) {
			t.Errorf("%s gave %v: %v", method, got, d.Err())
		}
	}
}

func TestOpenExplainsWhatItCannotUse(t *testing.T) {
	state := standin.Use(t)
	if _, err := Open(2); !errors.Is(err, ErrNoSuchCard) || !strings.Contains(err.Error(), "the driver shows 2") {
		t.Errorf("a third card: %v", err)
	}
	state.DriverVersion = 11080
	if _, err := Open(0); err == nil || !strings.Contains(err.Error(), "supports CUDA 11.8") {
		t.Errorf("an old driver: %v", err)
	}
}

func TestALaterCardGetsPTX(t *testing.T) {
	standin.Use(t).DriverVersion = 14000
	if err := devicetest.Check(open(t, 2), devicetest.Short()); err != nil {
		t.Error(err)
	}
}
