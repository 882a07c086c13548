package attack

import (
	"math"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// derivative sets delta to the derivative in h of some function of one point.
type derivative func(delta, logits []float64, label float64)

// lossDerivative is that of the victim's own loss.
func lossDerivative(loss tensor.Loss) derivative {
	return func(delta, logits []float64, label float64) { engine.Derive(loss, delta, logits, label) }
}

// marginDerivative is that of f(margin), given f′.
func marginDerivative(slope func(margin float64) float64) derivative {
	return func(delta, logits []float64, label float64) {
		factor := slope(bilevel.Margin(delta, logits, int(max(label, 0))))
		for c := range delta {
			delta[c] *= factor
		}
	}
}

// setMeanGradient sets sum to the parameter gradient of the function's mean.
func setMeanGradient(sum tensor.Buffer, e *engine.Evaluator, derive derivative) {
	mass := e.Set.Mass()
	engine.Zero(e.Device, sum)
	e.AddPullback(sum, func(point int, delta, logits []float64) {
		derive(delta, logits, e.Set.Labels[point])
		for c := range delta {
			delta[c] *= e.Set.Weight(point) / mass
		}
	})
}

// judged returns clean points with the weights that they have in the harm.
func (s Setting) judged(set engine.Set) engine.Set {
	if s.Balanced {
		set.Weights = bilevel.Importance(set, true)
	}
	return set
}
