package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// score returns Σ cᵢℓᵢ, and sets deltas to cᵢ·∂ℓᵢ/∂h. Unless curves is nil it gets
// what decides ∂²ℓᵢ/∂h²: that itself for one output, and for more the probabilities.
func (p Problem) score(deltas, curves, logits, shares []float64) float64 {
	if p.Loss == tensor.CrossEntropy {
		return p.scoreClasses(deltas, curves, logits, shares)
	}
	if p.Loss == tensor.Logistic {
		return p.scoreLogistic(deltas, curves, logits, shares)
	}
	sum := 0.0
	for i, h := range logits {
		var value, slope, curve float64
		if p.Loss == tensor.Squared {
			slope = h - p.Labels[i]
			value, curve = slope*slope/2, 1
		} else {
			sign := p.sign(i)
			margin := sign * h
			if p.multipliers != nil {
				margin -= p.Smoothing * p.multipliers[i]
			}
			value, slope, curve = p.Loss.Margin(margin, p.Smoothing)
			slope *= sign
		}
		sum += shares[i] * value
		deltas[i] = shares[i] * slope
		if curves != nil {
			curves[i] = max(curve, 0) // the dichotomy loss is not convex
		}
	}
	return sum
}

// scoreClasses is score for ℓ = log Σ exp h − h_y, whose ∂ℓ/∂h is softmax(h) − e_y.
func (p Problem) scoreClasses(deltas, curves, logits, shares []float64) float64 {
	sum, k := 0.0, p.Outputs
	for i, label := range p.Labels {
		h, delta := logits[i*k:(i+1)*k], deltas[i*k:(i+1)*k]
		top, total := floats.Max(h), 0.0
		for c := range h {
			delta[c] = math.Exp(h[c] - top)
			total += delta[c]
		}
		if curves != nil {
			floats.ScaleTo(curves[i*k:(i+1)*k], 1/total, delta)
		}
		floats.Scale(shares[i]/total, delta)
		delta[int(label)] -= shares[i]
		sum += shares[i] * (math.Log(total) + (top - h[int(label)]))
	}
	return sum
}

// scoreLogistic is score for ℓ = log(1 + e) + (−t)₊, with the margin t and e = exp(−|t|).
// A logarithm costs more than the rest of a sparse row, so a run of rows with equal
// shares takes just one, of Π (1 + e). Keeping that less 1 keeps a small loss's digits.
func (p Problem) scoreLogistic(deltas, curves, logits, shares []float64) float64 {
	const largest = 1e100 // far from overflow, since a factor is at most 2
	sum, excess := 0.0, 0.0
	for i, h := range logits {
		sign := p.sign(i)
		e := math.Exp(-math.Abs(h))
		likelier := 1 / (1 + e)
		wrong := e * likelier // the probability of the other label
		if curves != nil {
			curves[i] = wrong * likelier
		}
		if sign*h < 0 {
			wrong = likelier
			sum -= shares[i] * sign * h
		}
		deltas[i] = -sign * shares[i] * wrong
		excess += e * (1 + excess)
		if i+1 == len(logits) || shares[i+1] != shares[i] || excess > largest {
			sum += shares[i] * math.Log1p(excess)
			excess = 0
		}
	}
	return sum
}
