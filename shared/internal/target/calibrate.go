package target

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// calibrate returns the scrambled model at the largest scale, up to 1, whose τ
// is within spend of the budget, and its outputs. The biases are refitted at
// each scale, because poison can do little about their gradient.
func (r Request) calibrate(s scrambling, trained engine.Outputs) ([]float64, engine.Outputs) {
	weight, bias := r.Net.Head()
	weights := s.apply(weight.Of(r.Trained), r.Net.Outputs, r.Net.Width())
	logits := s.apply(trained.Logits, r.Net.Outputs, 1)
	theta, outputs := make([]float64, r.Net.Size), trained
	outputs.Logits = make([]float64, len(logits))
	excess := func(scale float64) float64 {
		floats.ScaleTo(weight.Of(theta), scale, weights)
		floats.ScaleTo(outputs.Logits, scale, logits)
		clear(bias.Of(theta))
		refitBiases(bias.Of(theta), outputs, 1e-3*r.Budget)
		bound := threshold.Of(r.Problem, theta, outputs)
		return bound.Push - s.spend*r.Budget*bound.MixedRoom
	}
	// Start small, where biases are quick to fit, and bracket the scale.
	low, high := 0.0, min(r.Budget/4, 1)
	for excess(high) <= 0 {
		if high == 1 {
			return theta, outputs
		}
		low = high
		high = min(4*high, 1)
	}
	// The spend leaves far more slack than this precision.
	const bisections, precision = 20, 0.03
	for i := 0; i < bisections && high-low > precision*high; i++ {
		if middle := (low + high) / 2; excess(middle) > 0 {
			high = middle
		} else {
			low = middle
		}
	}
	if low == 0 {
		low = 1 // no scale fits, and the verdict will say so
	}
	excess(low)
	return theta, outputs
}

// shrink halves a model's last layer, and its outputs, until τ is within a share
// of the budget. It returns the factor.
func (r Request) shrink(theta []float64, outputs engine.Outputs, share float64) float64 {
	scale := 1.0
	for scale > 1e-4 && threshold.Of(r.Problem, theta, outputs).Tau() > share*r.Budget {
		scale /= 2
		r.Net.ScaleHead(theta, 0.5)
		floats.Scale(0.5, outputs.Logits)
	}
	return scale
}

// refitBiases moves biases, and the outputs with them, until the gradient in
// each is within tolerance of zero.
func refitBiases(biases []float64, o engine.Outputs, tolerance float64) {
	// The hinge's gradient is the same for all small biases; the poison's labels cancel it.
	if biases == nil || o.Loss == tensor.Hinge {
		return
	}
	mass, prior, move := o.Set.Mass(), make([]float64, o.Width), make([]float64, o.Width)
	for i := 0; i < o.Set.Len() && o.Width > 1; i++ {
		prior[o.Truth(i)] += o.ClassWeight(i) * o.Set.Weight(i) / mass
	}
	stride, lastSign := 0.5, 0.0
	for range 60 {
		gradient := o.MeanDelta()
		if floats.Norm(gradient, math.Inf(1)) <= tolerance {
			return
		}
		switch o.Loss {
		case tensor.CrossEntropy: // iterative scaling
			for c := range move {
				move[c] = math.Log((prior[c] + 1e-12) / (max(prior[c]+gradient[c], 0) + 1e-12))
			}
			floats.AddConst(-floats.Sum(move)/float64(o.Width), move)
		case tensor.Squared:
			move[0] = -gradient[0]
		default: // walk downhill, with shorter steps after each turn
			sign := math.Copysign(1, -gradient[0])
			if sign == -lastSign {
				stride /= 3
			}
			move[0], lastSign = sign*stride, sign
		}
		floats.Add(biases, move)
		for i := range o.Set.Len() {
			floats.Add(o.Row(i), move)
		}
	}
}
