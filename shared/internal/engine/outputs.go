package engine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// Outputs is a model's logits for a Set, on the host. Whatever depends on the
// logits alone is computed from here, in float64.
type Outputs struct {
	Loss   tensor.Loss
	Set    Set
	Width  int
	Logits []float64
	// ClassWeights enter the loss and its derivatives, and not the accuracy.
	ClassWeights ClassWeights
}

// Predict runs the model on a set.
func (p Problem) Predict(set Set, theta []float64) (Outputs, error) {
	e, err := p.Open(set, model.Inference)
	if err != nil {
		return Outputs{}, err
	}
	defer e.Close()
	e.Load(theta)
	for s := range e.chunks {
		e.forward(s)
	}
	return e.Outputs(), e.Err()
}

// Outputs returns the logits of the latest Forward or AddGradient.
func (e *Evaluator) Outputs() Outputs {
	return Outputs{Loss: e.Loss, Set: e.Set, Width: e.Net.Outputs, Logits: e.Logits(), ClassWeights: e.ClassWeights}
}

// Row returns point i's logits.
func (o Outputs) Row(i int) []float64 { return o.Logits[i*o.Width : (i+1)*o.Width] }

// Class returns the class predicted for point i.
func (o Outputs) Class(i int) int { return Class(o.Row(i)) }

// Class returns the class that a row of logits predicts. Ties go to the smaller class.
func Class(row []float64) int {
	if len(row) == 1 {
		if row[0] > 0 {
			return 1
		}
		return 0
	}
	return max(slices.Index(row, slices.Max(row)), 0)
}

// Truth returns point i's class. The squared loss labels two classes ±1.
func (o Outputs) Truth(i int) int { return int(max(o.Set.Labels[i], 0)) }

// Accuracy returns the share of the mass that is classified correctly.
func (o Outputs) Accuracy() float64 {
	return o.mean(func(i int) float64 { return indicator(o.Class(i) == o.Truth(i)) })
}

// Agreement returns the share of the mass on which two models predict alike.
func (o Outputs) Agreement(other Outputs) float64 {
	return o.mean(func(i int) float64 { return indicator(o.Class(i) == other.Class(i)) })
}

// ClassWeight returns the weight of point i's label.
func (o Outputs) ClassWeight(i int) float64 { return o.ClassWeights.Of(o.Set.Labels[i]) }

// MeanLoss returns the mean of w_y·ℓ.
func (o Outputs) MeanLoss() float64 {
	delta := make([]float64, o.Width)
	return o.mean(func(i int) float64 { return o.ClassWeight(i) * Derive(o.Loss, delta, o.Row(i), o.Set.Labels[i]) })
}

// Alignment returns the mean of w_y·⟨h, ∂ℓ/∂h⟩, from which the threshold follows.
func (o Outputs) Alignment() float64 {
	delta := make([]float64, o.Width)
	return o.mean(func(i int) float64 {
		Slope(o.Loss, delta, o.Row(i), o.Set.Labels[i])
		sum := 0.0
		for c, h := range o.Row(i) {
			sum += h * delta[c]
		}
		return o.ClassWeight(i) * sum
	})
}

// MeanDelta returns the mean of w_y·∂ℓ/∂h, which is the gradient in the last biases.
func (o Outputs) MeanDelta() []float64 {
	mean, delta, mass := make([]float64, o.Width), make([]float64, o.Width), o.Set.Mass()
	for i := range o.Set.Len() {
		Slope(o.Loss, delta, o.Row(i), o.Set.Labels[i])
		floats.AddScaled(mean, o.ClassWeight(i)*o.Set.Weight(i)/mass, delta)
	}
	return mean
}

func (o Outputs) mean(of func(i int) float64) float64 {
	sum := 0.0
	for i := range o.Set.Len() {
		if o.Set.Weights == nil {
			sum += of(i)
		} else {
			sum += o.Set.Weights[i] * of(i)
		}
	}
	return sum / o.Set.Mass()
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
