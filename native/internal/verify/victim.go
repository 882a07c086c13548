package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// victim is a model and a loss, without weights.
type victim struct {
	model string
	loss  loss
	shape []int // of one point
	// twoClasses says that labels are 0 and 1, where the loss wants −1 and 1.
	twoClasses bool
	// headOnly says that only the last layer is trained.
	headOnly bool
	// hidden counts an mlp's hidden layers, each of which ends with activation.
	hidden       int
	activation   string
	classWeights classWeights
}

// shapeMLP takes an mlp's layers from a Spec. Without widths it is the paper's.
func (v *victim) shapeMLP(spec experiment.Spec) {
	v.hidden, v.activation = len(spec.Hidden), cmp.Or(spec.Activation, "leaky-relu")
	if spec.Hidden == nil {
		v.hidden = 2
	}
}

// lastLayer is the prefix of the head's tensors.
func (v victim) lastLayer() string {
	if v.model == "mlp" {
		return denseLayer(v.hidden)
	}
	return map[string]string{"cnn": "fc2.", "resnet18": "fc.", "resnet34": "fc."}[v.model]
}

// denseLayer names an mlp's layer, counted from 0.
func denseLayer(number int) string { return fmt.Sprintf("fc%d.", number+1) }

// head names the last layer's tensors. A linear model may lack the second.
func (v victim) head() []string {
	return []string{v.lastLayer() + "weight", v.lastLayer() + "bias"}
}

func (v victim) trains(name string) bool {
	if v.headOnly {
		return slices.Contains(v.head(), name)
	}
	return strings.HasSuffix(name, "weight") || strings.HasSuffix(name, "bias")
}

func (v victim) trained(state weights.Set) vector {
	theta := vector{}
	for _, t := range state {
		if v.trains(t.Name) {
			theta[t.Name] = t.Values
		}
	}
	return theta
}

// isDecayed reports whether the penalty covers a trained tensor.
func isDecayed(name string) bool { return strings.HasSuffix(name, "weight") }

// wanted is what a single output should be for point i.
func (v victim) wanted(p points, i int) float64 {
	if v.twoClasses && !p.signed {
		return 2*p.Labels[i] - 1
	}
	return p.Labels[i]
}

func (v victim) convolutional() bool { return v.model != "linear" && v.model != "mlp" }
