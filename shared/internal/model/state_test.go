package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/weights"
)

func mustBuild(t *testing.T, name string, outputs int, input ...int) *Net {
	t.Helper()
	net, err := New(Config{Name: name, Input: input, Outputs: outputs})
	if err != nil {
		t.Fatal(err)
	}
	return net
}

// The counts are PyTorch's for the same architectures.
func TestParameterCounts(t *testing.T) {
	for want, net := range map[int]*Net{
		7_850:      mustBuild(t, "linear", 10, 1, 28, 28),
		1_238_730:  mustBuild(t, "mlp", 10, 1, 28, 28),
		1_199_882:  mustBuild(t, "cnn", 10, 1, 28, 28),
		11_173_962: mustBuild(t, "resnet18", 10, 3, 32, 32),
		21_379_592: mustBuild(t, "resnet34", 200, 3, 64, 64),
	} {
		if net.Params != want {
			t.Errorf("%d parameters, want %d", net.Params, want)
		}
	}
}

func TestImportUndoesExport(t *testing.T) {
	net := mustBuild(t, "cnn", 3, 1, 8, 8)
	theta := net.Initial(1)
	if back, err := net.Import(net.Export(theta)); err != nil || !slices.Equal(back, theta) {
		t.Errorf("the weights changed, or %v", err)
	}
}

func TestImportTakesTwoOutputsAsTheirDifference(t *testing.T) {
	theta, err := mustBuild(t, "linear", 1, 2).Import(weights.Set{
		{Name: "fc.weight", Shape: []int{2, 2}, Values: []float64{1, 2, 4, 8}},
		{Name: "fc.bias", Shape: []int{2}, Values: []float64{3, 1}},
	})
	if want := []float64{3, 6, -2}; err != nil || !slices.Equal(theta, want) {
		t.Errorf("got %v, %v; want %v", theta, err, want)
	}
}

func TestImportRefusesWhatDoesNotFit(t *testing.T) {
	weight := weights.Tensor{Name: "weight", Shape: []int{3, 2}, Values: make([]float64, 6)}
	bias := weights.Tensor{Name: "bias", Shape: []int{3}, Values: make([]float64, 3)}
	for want, set := range map[string]weights.Set{
		"it has no bias": {weight},
		"shape [2 3]":    {{Name: "weight", Shape: []int{2, 3}, Values: weight.Values}, bias},
		"holds NaN":      {weight, {Name: "bias", Shape: []int{3}, Values: []float64{0, math.NaN(), 0}}},
		"has no place":   {weight, bias, {Name: "extra", Shape: []int{1}, Values: []float64{1}}},
	} {
		if _, err := mustBuild(t, "linear", 3, 2).Import(set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
