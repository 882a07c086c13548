package engine

import (
	"math"
	"slices"

	"poisonlab/shared/tensor"
)

// Derive returns one point's loss, and sets delta to ∂ℓ/∂h.
func Derive(loss tensor.Loss, delta, logits []float64, label float64) float64 {
	switch loss {
	case tensor.CrossEntropy:
		value := Softmax(delta, logits) - logits[int(label)]
		delta[int(label)]--
		return value
	case tensor.Squared:
		delta[0] = logits[0] - label
		return delta[0] * delta[0] / 2
	default:
		sign := 2*label - 1
		value, slope, _ := loss.Margin(sign*logits[0], 0)
		delta[0] = sign * slope
		return value
	}
}

// Slope is Derive without the loss, whose logarithm is half of the logistic's cost.
func Slope(loss tensor.Loss, delta, logits []float64, label float64) {
	if loss != tensor.Logistic {
		Derive(loss, delta, logits, label)
		return
	}
	sign := 2*label - 1
	delta[0] = -sign / (1 + math.Exp(sign*logits[0]))
}

// Curve sets hessian, which is square, to one point's ∂²ℓ/∂h².
func Curve(loss tensor.Loss, hessian, logits []float64, label, smoothing float64) {
	switch loss {
	case tensor.CrossEntropy:
		// diag(p) − ppᵀ. The first row holds p until it is filled, last of all.
		width := len(logits)
		p := hessian[:width]
		Softmax(p, logits)
		for a := width - 1; a >= 0; a-- {
			pa := p[a]
			for b := range width {
				hessian[a*width+b] = -pa * p[b]
			}
			hessian[a*width+a] += pa
		}
	case tensor.Squared:
		hessian[0] = 1
	case tensor.Logistic:
		e := math.Exp(-math.Abs(logits[0]))
		hessian[0] = e / ((1 + e) * (1 + e))
	default:
		_, _, hessian[0] = loss.Margin((2*label-1)*logits[0], smoothing)
	}
}

// Softmax sets p to the softmax of logits, and returns log Σ exp of them.
func Softmax(p, logits []float64) float64 {
	top, sum := slices.Max(logits), 0.0
	for c, h := range logits {
		p[c] = math.Exp(h - top)
		sum += p[c]
	}
	for c := range p {
		p[c] /= sum
	}
	return top + math.Log(sum)
}
