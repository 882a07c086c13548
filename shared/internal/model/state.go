package model

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/weights"
)

// batchCounter ends the name of a tensor that PyTorch saves and never uses.
const batchCounter = "num_batches_tracked"

// Export names the parts of theta as a PyTorch state dict does. It shares
// theta's memory.
func (n *Net) Export(theta []float64) weights.Set {
	if theta == nil {
		return nil
	}
	var set weights.Set
	for _, t := range n.Tensors {
		set = append(set, weights.Tensor{Name: t.Name, Shape: t.Shape, Values: t.Of(theta)})
		if prefix, ok := strings.CutSuffix(t.Name, "running_var"); ok {
			set = append(set, weights.Tensor{Name: prefix + batchCounter, Shape: []int{}, Values: []float64{0}})
		}
	}
	return set
}

// Import is the inverse of Export. It refuses a set that does not fit the net.
func (n *Net) Import(set weights.Set) ([]float64, error) {
	set = n.adapt(set)
	theta := make([]float64, n.Size)
	for _, want := range n.Tensors {
		got, found := set.Find(want.Name)
		if !found && want.Name == "bias" {
			return nil, advice.Errorf("it has no bias: add %v", advice.Set("intercept", false))
		}
		if !found {
			return nil, advice.Errorf("it has no tensor %q (it has %s): check %v", want.Name, listNames(set), advice.Key("model"))
		}
		if !slices.Equal(squeeze(got.Shape), squeeze(want.Shape)) || len(got.Values) != want.Len {
			return nil, advice.Errorf("its tensor %q has shape %v, and this model on this data needs %v: check %v and %v",
				want.Name, got.Shape, want.Shape, advice.Key("model"), advice.Key("data"))
		}
		for _, x := range got.Values {
			if math.IsNaN(x) || math.Abs(x) > math.MaxFloat32 || x < 0 && strings.HasSuffix(want.Name, "running_var") {
				return nil, fmt.Errorf("its tensor %q holds %v: save the model again from a sound state", want.Name, x)
			}
		}
		copy(want.Of(theta), got.Values)
	}
	for _, got := range set {
		known := slices.ContainsFunc(n.Tensors, func(t *Tensor) bool { return t.Name == got.Name })
		if !known && !strings.HasSuffix(got.Name, batchCounter) && (got.Name != "bias" || !AllZero(got.Values)) {
			return nil, advice.Errorf("its tensor %q has no place in this model: check %v and %v", got.Name, advice.Key("model"), advice.Key("intercept"))
		}
	}
	return theta, nil
}

// adapt accepts the usual other ways to save the same function.
func (n *Net) adapt(set weights.Set) weights.Set {
	set = slices.Clone(set)
	weight, bias := n.Head()
	for i, t := range set {
		// A lone layer is often saved under its attribute's name, such as "fc.weight".
		if n.Linear() && len(set) <= 2 {
			t.Name = t.Name[strings.LastIndex(t.Name, ".")+1:]
		}
		// Softmax over two outputs is the logistic model of their difference.
		isHead := t.Name == weight.Name && len(t.Values) == 2*weight.Len || bias != nil && t.Name == bias.Name && len(t.Values) == 2
		if n.Outputs == 1 && isHead && len(t.Shape) > 0 && t.Shape[0] == 2 && (len(t.Shape) == 2 || t.Name != weight.Name) {
			half := len(t.Values) / 2
			difference := make([]float64, half)
			for j := range difference {
				difference[j] = t.Values[half+j] - t.Values[j]
			}
			t.Shape, t.Values = []int{1, half}, difference
		}
		set[i] = t
	}
	return set
}

// AllZero reports whether every value is zero.
func AllZero(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return x != 0 })
}

func squeeze(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(size int) bool { return size == 1 })
}

func listNames(set weights.Set) string {
	const shown = 6
	var names []string
	for _, t := range set[:min(len(set), shown)] {
		names = append(names, fmt.Sprintf("%q", t.Name))
	}
	switch {
	case len(set) == 0:
		return "none"
	case len(set) > shown:
		names = append(names, fmt.Sprintf("and %d more", len(set)-shown))
	}
	return strings.Join(names, ", ")
}
