package bilevel

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// slopes is how the harm changes with each atom, per unit of its mass over M. With
// h = θ·x̃, ḣ = q·x̃, δ = ∂ℓ/∂h and δ̇ = ∂²ℓ/∂h²·ḣ, each times the class's weight:
//
//	gain = −⟨δ, ḣ⟩        features = −(Qᵀδ + Wᵀδ̇)        label = ḣ, for regression
type slopes struct {
	gains, features, labels []float64
	// classes has the class that would give each atom the largest gain, and
	// improvements how much larger.
	classes, improvements []float64

	products products
}

func newSlopes(a Atoms, p products) slopes {
	perAtom := func() []float64 { return make([]float64, a.Len()) }
	return slopes{
		gains: perAtom(), features: make([]float64, len(a.Values)), labels: perAtom(),
		classes: perAtom(), improvements: perAtom(), products: p,
	}
}

// differentiate fills s. seen is the atoms as the victim sees them.
func (g Game) differentiate(s slopes, a Atoms, seen dataset.Points, q []float64, smoothing float64) error {
	outputs := g.Net.Outputs
	logits, tangents := make([]float64, a.Len()*outputs), make([]float64, a.Len()*outputs)
	s.products.forward(logits, tangents, seen, a.Theta, q)
	delta, curvature := make([]float64, outputs), make([]float64, outputs*outputs)
	deltas, deltaDots := make([]float64, len(logits)), make([]float64, len(logits))
	for k, label := range a.Labels {
		h, tangent := logits[k*outputs:(k+1)*outputs], tangents[k*outputs:(k+1)*outputs]
		gain := func(label float64) float64 {
			derive(g.Loss, delta, h, label, smoothing)
			return -g.ClassWeights.Of(label) * floats.Dot(delta, tangent)
		}
		s.classes[k], s.labels[k] = label, tangent[0]
		best := gain(label)
		for class := 0.0; class < float64(g.Classes()) && !g.regression(); class++ {
			if other := gain(class); other > best {
				s.classes[k], best = class, other
			}
		}
		s.gains[k] = gain(label)
		s.improvements[k] = best - s.gains[k]
		engine.Curve(g.Loss, curvature, h, label, smoothing)
		weight := g.ClassWeights.Of(label)
		for c := range outputs {
			deltas[k*outputs+c] = -weight * delta[c]
			deltaDots[k*outputs+c] = -weight * floats.Dot(curvature[c*outputs:(c+1)*outputs], tangent)
		}
	}
	if g.Body == nil {
		s.products.backward(s.features, deltas, deltaDots)
		return g.Device.Err()
	}
	err := g.Body.mixed(s.features, a, q, smoothing)
	floats.Scale(-1, s.features)
	return err
}

// derive sets delta to ∂ℓ/∂h, of the smoothed loss if it is the hinge.
func derive(loss tensor.Loss, delta, logits []float64, label, smoothing float64) {
	if loss != tensor.Hinge {
		engine.Derive(loss, delta, logits, label)
		return
	}
	sign := 2*label - 1
	_, slope, _ := loss.Margin(sign*logits[0], smoothing)
	delta[0] = sign * slope
}
