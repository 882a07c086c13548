package defense

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
)

// A linear model's gradient for a point is gᵢ = δᵢ ⊗ x̃ᵢ, where δᵢ is the loss's slope
// in the logits. So the host scores points in the time of their non-zeros.

// slopes returns w(yᵢ)·δᵢ for every point, whatever its mass.
func slopes(p linear.Problem, logits []float64) []float64 {
	deltas, k := make([]float64, len(logits)), p.Outputs
	for i, label := range p.Labels {
		delta := deltas[i*k : (i+1)*k]
		engine.Derive(p.Loss, delta, logits[i*k:(i+1)*k], label)
		floats.Scale(engine.ClassWeights(p.ClassWeights).Of(label), delta)
	}
	return deltas
}

// selfInfluence returns gᵢᵀH⁻¹gᵢ = Σ δᵢₐ·δᵢᵦ·x̃ᵢᵀ(H⁻¹)ₐᵦx̃ᵢ, over pairs of outputs a and b.
func (c Case) selfInfluence() ([]float64, error) {
	p := c.Linear(c.Set)
	p.Smoothing = influenceSmoothing
	logits := p.Logits(c.scorer(c.Trained))
	inverse, err := invert(mat.NewSymDense(p.Size(), p.Hessian(linear.Fit{Logits: logits}).Matrix()))
	if err != nil {
		return nil, err
	}
	deltas, scores, k := slopes(p, logits), make([]float64, c.Set.Len()), p.Outputs
	stride := c.Set.Width + 1
	block := make([]float64, stride*stride)
	for a := range k {
		for b := range k {
			for j := range p.Size() / k {
				for l := range p.Size() / k {
					block[j*stride+l] = inverse.At(p.Parameter(a, j), p.Parameter(b, l))
				}
			}
			for i, form := range p.Rows.Quadratic(block) {
				scores[i] += deltas[i*k+a] * deltas[i*k+b] * form
			}
		}
	}
	return scores, nil
}

// invert damps the Hessian until it can, since softmax or a feature that never varies
// leaves it singular.
func invert(hessian *mat.SymDense) (*mat.SymDense, error) {
	const leastDamping, tries = 1e-9, 13 // relative to the mean diagonal, and growing tenfold
	size := hessian.SymmetricDim()
	damping := leastDamping * max(hessian.Trace()/float64(size), leastDamping)
	for range tries {
		for i := range size {
			hessian.SetSym(i, i, hessian.At(i, i)+damping)
		}
		var factor mat.Cholesky
		var inverse mat.SymDense
		if factor.Factorize(hessian) && factor.InverseTo(&inverse) == nil {
			return &inverse, nil
		}
		damping *= 10
	}
	return nil, advice.Errorf("the influence defense cannot factorise this model's Hessian: raise %v", advice.Key("weight_decay"))
}

// spreadOnHost returns one step of projectOnSpread's power iteration: from the
// points' projections to ⟨gᵢ, u⟩, for the unit vector u along Σ projectionᵢ·gᵢ.
func spreadOnHost(p linear.Problem, theta []float64) func(projections []float64) []float64 {
	deltas, k := slopes(p, p.Logits(theta)), p.Outputs
	u, perRow := make([]float64, p.Size()), make([]float64, len(deltas))
	return func(projections []float64) []float64 {
		for at, delta := range deltas {
			perRow[at] = projections[at/k] * delta
		}
		clear(u)
		p.Rows.AddTransposed(u, perRow)
		floats.Scale(1/max(floats.Norm(u, 2), tiny), u)
		p.Rows.Logits(perRow, u)
		next := make([]float64, len(projections))
		for at, delta := range deltas {
			next[at/k] += delta * perRow[at]
		}
		return next
	}
}
