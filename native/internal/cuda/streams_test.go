//go:build nvidia

package cuda

import (
	"strings"
	"sync"
	"testing"

	"poisonlab/native/internal/cuda/standin"
	"poisonlab/shared/tensor"
	"poisonlab/shared/tensor/devicetest"
)

func TestCardServesTwoSlotsAtOnce(t *testing.T) {
	var slots sync.WaitGroup
	for _, d := range []*Device{open(t, 0), open(t, 0)} {
		slots.Go(func() {
			if err := devicetest.Check(d, devicetest.Short()); err != nil {
				t.Error(err)
			}
		})
	}
	slots.Wait()
}

func TestNoSlotWaitsForAnother(t *testing.T) {
	state := standin.Use(t)
	before := state.SharedCalls
	first, second := open(t, 0), open(t, 0)
	if err := devicetest.Check(first, devicetest.Short()); err != nil {
		t.Error(err)
	}
	if first.stream == second.stream {
		t.Error("two slots have one stream")
	}
	if err := second.Close(); err != nil || state.SharedCalls != before {
		t.Errorf("%d calls used the default stream or waited for the whole card: %v", state.SharedCalls-before, err)
	}
}

func TestCardPassesTheProductsInTF32(t *testing.T) {
	d := open(t, 0)
	d.AllowTF32(true)
	if want := d.card.Capability >= firstTF32Capability; d.TF32() != want {
		t.Fatalf("on capability %d, TF32 is %v", d.card.Capability, d.TF32())
	}
	if err := devicetest.Check(d, devicetest.Products(cases)); err != nil {
		t.Error(err)
	}
}

func TestTF32KeepsTenBitsOfEachFactor(t *testing.T) {
	standin.Use(t)
	// TensorFloat-32 has a place for 2⁻¹⁰ beside 1, and none for 2⁻¹².
	const factor, rounded = 1 + 0x1p-10 + 0x1p-12, 1 + 0x1p-10
	for _, c := range []struct {
		card    int
		allowed bool
		want    float64
	}{{0, true, rounded}, {0, false, factor}, {1, true, factor}} {
		d := open(t, c.card)
		x, got := alloc(t, d, tensor.Real, 3), make([]float64, 3)
		d.Write(x, []float64{0, 1, factor})
		d.AllowTF32(true)
		d.AllowTF32(c.allowed)
		d.MatMul(x.Slice(0, 1), x.Slice(1, 1), x.Slice(2, 1), tensor.Product{M: 1, N: 1, K: 1})
		d.Read(got, x)
		if got[0] != c.want || d.TF32() != (c.want == rounded) {
			t.Errorf("%+v: the product is %v, and TF32 is %v", c, got[0], d.TF32())
		}
	}
}

func TestTheSuiteCatchesTF32ThatNobodyAskedFor(t *testing.T) {
	standin.Use(t)
	d := open(t, 0)
	d.AllowTF32(true)
	undeclared := struct{ tensor.Device }{d}
	if err := devicetest.Check(undeclared, devicetest.Short()); err == nil || !strings.Contains(err.Error(), "MatMul") {
		t.Errorf("got %v", err)
	}
}
