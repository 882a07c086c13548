package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/weights"
)

// MostLayers limits an mlp's hidden layers. Without shortcuts, a deeper one does not train.
const MostLayers = 32

// PaperWidths returns the hidden widths of the paper's mlp, which are the default.
func PaperWidths() []int { return []int{784, 784} }

// UsualActivation is the paper's for its own mlp, and ReLU for any other.
func UsualActivation(hidden []int) string {
	if hidden == nil || slices.Equal(hidden, PaperWidths()) {
		return leakyReLU
	}
	return "relu"
}

// mlp names its layers fc1, fc2 and so on. New has checked the activation.
func mlp(b *builder, c Config) {
	hidden := c.Hidden
	if hidden == nil {
		hidden = PaperWidths()
	}
	activation := activations[slices.Index(Activations(), cmp.Or(c.Activation, UsualActivation(hidden)))]
	for layer, width := range hidden {
		b.dense(denseName(layer), width, true)
		activation.add(b)
	}
	b.dense(denseName(len(hidden)), c.Outputs, true)
}

func denseName(layer int) string { return fmt.Sprintf("fc%d.", layer+1) }

// AsMLP finds the stack of dense layers in a state dict with any names. It returns
// the tensors as an mlp names them, and the hidden widths. A layer without a bias
// gets one of zeros.
func AsMLP(set weights.Set) (renamed weights.Set, hidden []int, err error) {
	layers, err := denseLayers(set)
	if err != nil {
		return nil, nil, err
	}
	chain := inFlowOrder(layers)
	if chain == nil {
		return nil, nil, fmt.Errorf("its layers (%s) do not feed one another in any order, as an mlp's do", listNames(layers))
	}
	for layer, weight := range chain {
		bias, found := set.Find(strings.TrimSuffix(weight.Name, "weight") + "bias")
		if !found {
			bias = weights.Tensor{Shape: weight.Shape[:1], Values: make([]float64, weight.Shape[0])}
		}
		weight.Name, bias.Name = denseName(layer)+"weight", denseName(layer)+"bias"
		renamed, hidden = append(renamed, weight, bias), append(hidden, weight.Shape[0])
	}
	return renamed, hidden[:len(hidden)-1], nil
}

// denseLayers returns the weight matrices, in the order most likely to be the net's.
func denseLayers(set weights.Set) (weights.Set, error) {
	if len(set) > 2*(MostLayers+1) {
		return nil, fmt.Errorf("it has %d tensors, and an mlp may have %d hidden layers", len(set), MostLayers)
	}
	var layers weights.Set
	for _, t := range set {
		prefix, isBias := strings.CutSuffix(t.Name, "bias")
		_, hasWeight := set.Find(prefix + "weight")
		switch isWeight := strings.HasSuffix(t.Name, "weight"); {
		case isWeight && len(t.Shape) == 2 && len(t.Values) > 0:
			layers = append(layers, t)
		case isWeight && len(t.Shape) > 2:
			return nil, fmt.Errorf("its tensor %q is a convolution's, and an mlp has only dense layers", t.Name)
		case isWeight || strings.Contains(t.Name, "running_"):
			return nil, fmt.Errorf("its tensor %q is a normalisation layer's, and an mlp has only dense layers; save a model without it", t.Name)
		case !isBias || !hasWeight:
			return nil, fmt.Errorf("its tensor %q is not the weight or the bias of a dense layer", t.Name)
		}
	}
	if len(layers) < 2 {
		return nil, errors.New("it has no hidden layer")
	}
	// PyTorch keeps the order of definition. A writer that sorts the names puts
	// "10.weight" before "2.weight".
	if slices.IsSortedFunc(layers, func(a, b weights.Tensor) int { return cmp.Compare(a.Name, b.Name) }) {
		slices.SortStableFunc(layers, func(a, b weights.Tensor) int { return cmp.Compare(padded(a.Name), padded(b.Name)) })
	}
	return layers, nil
}

var digits = regexp.MustCompile(`\d+`)

// padded makes the numbers in a name sort by their value.
func padded(name string) string {
	return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%09s", number) })
}

// inFlowOrder arranges layers so that each takes what the one before gives, and
// keeps their order as far as their shapes allow. It returns nil if none will do.
func inFlowOrder(layers weights.Set) weights.Set {
	tries := 10_000 // many layers of one shape could otherwise take factorial time
	var extend func(chain, rest weights.Set) weights.Set
	extend = func(chain, rest weights.Set) weights.Set {
		if len(rest) == 0 {
			return chain
		}
		for i, next := range rest {
			if tries == 0 || len(chain) > 0 && next.Shape[1] != chain[len(chain)-1].Shape[0] {
				continue
			}
			tries--
			if whole := extend(append(slices.Clip(chain), next), slices.Concat(rest[:i], rest[i+1:])); whole != nil {
				return whole
			}
		}
		return nil
	}
	return extend(nil, layers)
}

// Untrained reports whether an mlp's tensors, as AsMLP gives them, are still as
// PyTorch draws them: each fills ±1/√inputs and never passes it. The first steps
// of training carry some value over that edge.
func Untrained(set weights.Set) bool {
	const rounding, filled = 1e-6, 0.5
	for pair := range slices.Chunk(set, 2) {
		edge := 1 / math.Sqrt(float64(pair[0].Shape[1]))
		weight, bias := floats.Norm(pair[0].Values, math.Inf(1)), floats.Norm(pair[1].Values, math.Inf(1))
		if max(weight, bias) > edge*(1+rounding) || weight < edge*filled {
			return false
		}
	}
	return true
}
