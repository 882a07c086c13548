package target

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
)

// evaluate returns the smooth count of right answers plus the penalty, and sets the
// search's gradient. With δ = ∂ℓ/∂h and C = ∂²ℓ/∂h², a row adds δ + C·h to the
// derivative of the push in its logits, and C·b/‖b‖ to that of the biases' gradient b.
func (s *sharpener) evaluate() float64 {
	x, g := s.search.X, s.search.G
	theta := engine.Download(s.Device, x)
	logits, width := s.forward(theta), s.Net.Outputs
	weights := theta[:s.Net.Weights]
	push := s.measure(logits) + (1+s.rows)*s.Decay*floats.Dot(weights, weights)
	biasNorm := floats.Norm(s.biasGradient, 2)
	penalty, pushPrice, biasPrice := s.reach.penalty(push, biasNorm)
	pushPrice *= s.strictness
	biasPrice *= s.strictness / max(biasNorm, 1e-300)

	right, slope, along := 0.0, make([]float64, width), make([]float64, width)
	for i, label := range s.Set.Labels {
		h, delta := logits[i*width:(i+1)*width], s.deltas[i*width:(i+1)*width]
		for c := range h {
			slope[c] = h[c] / s.temperature
			along[c] = pushPrice*h[c] + biasPrice*s.biasGradient[c]
		}
		// The margin of h/temperature nears the lead over the best other class as it falls.
		p := 1 / (1 + math.Exp(-bilevel.Margin(slope, slope, int(label))))
		right += s.importance[i] * p
		s.curve(along, i)
		for c := range delta {
			delta[c] = s.importance[i]*p*(1-p)/s.temperature*slope[c] + s.shares[i]*(pushPrice*delta[c]+along[c])
		}
	}
	s.backward()
	s.Penalize(g, x, 2*(1+s.rows)*pushPrice)
	return right + s.strictness*penalty
}

// measure returns the mean of ⟨h, δ⟩, and sets deltas, curves and biasGradient.
func (s *sharpener) measure(logits []float64) (alignment float64) {
	width := s.Net.Outputs
	clear(s.biasGradient)
	for i, label := range s.Set.Labels {
		h, delta := logits[i*width:(i+1)*width], s.deltas[i*width:(i+1)*width]
		if width == 1 {
			sign := 2*label - 1
			_, slope, curvature := s.Loss.Margin(sign*h[0], 0)
			delta[0], s.curves[i] = sign*slope, curvature
		} else {
			engine.Softmax(s.curves[i*width:(i+1)*width], h)
			copy(delta, s.curves[i*width:])
			delta[int(label)]--
		}
		for c := range h {
			alignment += s.shares[i] * h[c] * delta[c]
			s.biasGradient[c] += s.shares[i] * delta[c]
		}
	}
	return alignment
}

// curve multiplies v by row i's C, which for softmax is diag(p) − ppᵀ.
func (s *sharpener) curve(v []float64, i int) {
	if len(v) == 1 {
		v[0] *= s.curves[i]
		return
	}
	p := s.curves[i*len(v) : (i+1)*len(v)]
	floats.AddConst(-floats.Dot(p, v), v)
	floats.Mul(v, p)
}

func (s *sharpener) forward(theta []float64) []float64 {
	if s.host != nil {
		return s.host.Logits(theta)
	}
	s.Load(theta)
	s.Forward()
	return s.Logits()
}

// backward sets the search's gradient to Σ deltasᵢ·x̃ᵢ.
func (s *sharpener) backward() {
	if s.host != nil {
		gradient := make([]float64, s.Net.Params)
		s.host.Rows.AddTransposed(gradient, s.deltas)
		s.Device.Write(s.search.G, gradient)
		return
	}
	engine.Zero(s.Device, s.search.G)
	s.AddPullback(s.search.G, func(i int, delta, _ []float64) { copy(delta, s.deltas[i*len(delta):]) })
}
