package bilevel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// Margin returns how far the true class's logit leads: log(p_y/(1 − p_y)), or
// the signed output of a two-class model. It sets slope, which may be logits, to
// the derivative in h.
func Margin(slope, logits []float64, class int) float64 {
	if len(logits) == 1 {
		margin := float64(2*class-1) * logits[0]
		slope[0] = float64(2*class - 1)
		return margin
	}
	own := logits[class]
	copy(slope, logits)
	slope[class] = math.Inf(-1)
	margin := own - engine.Softmax(slope, slope)
	for c := range slope {
		slope[c] = -slope[c]
	}
	slope[class] = 1
	return margin
}

// Harm orders models: by the weighted share of their mistakes, or for regression
// by their weighted loss.
func Harm(o engine.Outputs, weights []float64) float64 {
	if !engine.Finite(o.Logits...) {
		return math.Inf(-1)
	}
	sum := 0.0
	for i, weight := range weights {
		if o.Loss == tensor.Squared {
			miss := o.Logits[i] - o.Set.Labels[i]
			sum += weight * miss * miss / 2
		} else if o.Class(i) != o.Truth(i) {
			sum += weight
		}
	}
	return sum
}

// harmSlopes sets deltas to ∂V/∂h, row by row, for the smooth count of mistakes
// V = Σ weightᵢ·σ(−marginᵢ/temperature). Unlike a loss, that gains nothing from making
// a wrong answer more wrong. For regression, V is the loss.
func harmSlopes(deltas []float64, o engine.Outputs, weights []float64, temperature float64) {
	const operationsPerLogit = 30
	engine.InParallel(len(weights), operationsPerLogit*o.Width, func(first, end int) {
		for i := first; i < end; i++ {
			delta := deltas[i*o.Width : (i+1)*o.Width]
			if o.Loss == tensor.Squared {
				engine.Derive(o.Loss, delta, o.Row(i), o.Set.Labels[i])
				floats.Scale(weights[i], delta)
				continue
			}
			p := sigmoid(Margin(delta, o.Row(i), o.Truth(i)) / temperature)
			for c := range delta {
				delta[c] *= -weights[i] * p * (1 - p) / temperature
			}
		}
	})
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
