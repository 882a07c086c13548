package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/weights"
)

func matrix(name string, outputs, inputs int) weights.Tensor {
	return weights.Tensor{Name: name, Shape: []int{outputs, inputs}, Values: slices.Repeat([]float64{float64(len(name))}, outputs*inputs)}
}

func TestAsMLPFindsTheOrderOfLayers(t *testing.T) {
	for name, c := range map[string]struct {
		set   weights.Set
		order []int
	}{
		"as defined":     {weights.Set{matrix("first.weight", 4, 4), matrix("b.weight", 4, 4), matrix("out.weight", 1, 4)}, []int{0, 1, 2}},
		"sorted as text": {weights.Set{matrix("0.weight", 4, 3), matrix("10.weight", 4, 4), matrix("100.weight", 2, 4), matrix("2.weight", 4, 4)}, []int{0, 3, 1, 2}},
		"by shape":       {weights.Set{matrix("head.weight", 2, 5), matrix("hidden.weight", 5, 6), matrix("input.weight", 6, 3)}, []int{2, 1, 0}},
	} {
		renamed, hidden, err := AsMLP(c.set)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		net, err := New(Config{Name: "mlp", Input: renamed[0].Shape[1:], Hidden: hidden, Outputs: 1})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := net.Import(renamed); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for layer, from := range c.order {
			if got, _ := renamed.Find(denseName(layer) + "weight"); !slices.Equal(got.Values, c.set[from].Values) {
				t.Errorf("%s: layer %d is not %s", name, layer+1, c.set[from].Name)
			}
		}
	}
}

func TestAsMLPNamesWhatItCannotTake(t *testing.T) {
	for words, set := range map[string]weights.Set{
		"normalisation":   {matrix("0.weight", 4, 3), {Name: "1.weight", Shape: []int{4}}},
		"convolution":     {{Name: "c.weight", Shape: []int{1, 1, 3, 3}}},
		"no hidden layer": {matrix("weight", 1, 3)},
		"do not feed":     {matrix("a.weight", 4, 3), matrix("b.weight", 1, 5)},
		`"temperature"`:   {{Name: "temperature"}},
	} {
		if _, _, err := AsMLP(set); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestUntrained(t *testing.T) {
	net, err := New(Config{Name: "mlp", Input: []int{5}, Hidden: []int{8, 6}, Outputs: 2})
	if err != nil {
		t.Fatal(err)
	}
	theta := net.Initial(1)
	if !Untrained(net.Export(theta)) {
		t.Error("a fresh draw counts as trained")
	}
	net.ScaleHead(theta, 1.5)
	if Untrained(net.Export(theta)) {
		t.Error("a net that has grown counts as untrained")
	}
}

// The exact GELU is z·Φ(z).
func TestGELUIsNearTheExactForm(t *testing.T) {
	for z := -6.0; z < 6; z += 0.1 {
		if got, _, _ := gelu(z); math.Abs(got-z*(1+math.Erf(z/math.Sqrt2))/2) > 1e-3 {
			t.Errorf("gelu(%v) = %v", z, got)
		}
	}
}
