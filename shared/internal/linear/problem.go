package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/tensor"
)

// Problem is the objective F that the package's comment states.
type Problem struct {
	Rows Rows
	// Labels are class numbers, or for the squared loss the values to predict.
	Labels []float64
	// Masses has a value for each row, and ClassWeights one for each class. Nil means ones.
	Masses, ClassWeights []float64

	Loss tensor.Loss
	// Smoothing rounds the hinge's corner, as in tensor.Loss.Margin.
	Smoothing float64
	// Outputs is the number of classes for cross-entropy, and otherwise 1.
	Outputs   int
	Intercept bool
	Decay     float64
	// Tilt, if set, adds ⟨Tilt, θ⟩ to F. The loss must be smooth or smoothed.
	Tilt []float64

	// Interrupted, if set, is asked between steps. Its error ends the work.
	Interrupted func() error

	// multipliers, if set, lower each margin by Smoothing times their value, which
	// makes F the hinge's augmented Lagrangian.
	multipliers []float64
}

// Size returns the number of parameters.
func (p Problem) Size() int {
	if p.Intercept {
		return p.weights() + p.Outputs
	}
	return p.weights()
}

func (p Problem) weights() int { return p.Outputs * p.Rows.width }

func (p Problem) points() dataset.Points { return dataset.Points{Labels: p.Labels, Weights: p.Masses} }

// Select returns the problem on the given rows, in that order.
func (p Problem) Select(rows []int) Problem {
	chosen := p.points().Select(rows)
	p.Rows, p.Labels, p.Masses = p.Rows.Select(rows), chosen.Labels, chosen.Weights
	return p
}

// With returns the problem with a copy of more points, whose Values are in input units.
func (p Problem) With(points dataset.Points) Problem {
	if p.Masses != nil || points.Weights != nil {
		masses := slices.Repeat([]float64{1}, len(p.Labels)+points.Len())
		copy(masses, p.Masses)
		copy(masses[len(p.Labels):], points.Weights)
		p.Masses = masses
	}
	p.Rows, p.Labels = p.Rows.With(points.Values), slices.Concat(p.Labels, points.Labels)
	return p
}

// Shares returns each row's coefficient cᵢ in the objective.
func (p Problem) Shares() []float64 {
	shares, each := make([]float64, len(p.Labels)), 1/p.points().Mass()
	for i, label := range p.Labels {
		shares[i] = each
		if p.Masses != nil {
			shares[i] *= p.Masses[i]
		}
		if p.ClassWeights != nil {
			shares[i] *= p.ClassWeights[int(max(label, 0))] // the squared loss labels two classes ±1
		}
	}
	return shares
}

// Logits returns every row's logits under theta.
func (p Problem) Logits(theta []float64) []float64 {
	logits := make([]float64, len(p.Labels)*p.Outputs)
	p.Rows.Logits(logits, theta[:p.Size()])
	return logits
}

// Objective returns F(θ), and sets gradient to ∇F unless that is nil.
func (p Problem) Objective(gradient, theta []float64) float64 {
	logits, shares := p.Logits(theta), p.Shares()
	deltas := make([]float64, len(logits))
	value := p.score(deltas, nil, logits, shares) + p.penalty(theta)
	if gradient != nil {
		p.gradient(gradient, theta, deltas)
	}
	return value
}

func (p Problem) penalty(theta []float64) float64 {
	weights := theta[:p.weights()]
	return p.Decay/2*floats.Dot(weights, weights) + p.tilted(theta)
}

func (p Problem) tilted(v []float64) float64 { return floats.Dot(p.Tilt, v[:len(p.Tilt)]) }

// gradient sets dst = Σ deltasᵢ·x̃ᵢ + λW + Tilt.
func (p Problem) gradient(dst, theta, deltas []float64) {
	clear(dst)
	floats.ScaleTo(dst[:p.weights()], p.Decay, theta[:p.weights()])
	floats.Add(dst[:len(p.Tilt)], p.Tilt)
	p.Rows.AddTransposed(dst, deltas)
}

// sign returns row i's label as ±1.
func (p *Problem) sign(i int) float64 { return 2*p.Labels[i] - 1 }

// centre removes from v the part that all classes share. Softmax ignores it, so
// F has no curvature there but the penalty's.
func (p Problem) centre(v []float64) {
	if p.Outputs == 1 {
		return
	}
	for _, part := range [][]float64{v[:p.weights()], v[p.weights():]} {
		width := len(part) / p.Outputs
		mean := make([]float64, width)
		for c := range p.Outputs {
			floats.AddScaled(mean, 1/float64(p.Outputs), part[c*width:(c+1)*width])
		}
		for c := range p.Outputs {
			floats.Sub(part[c*width:(c+1)*width], mean)
		}
	}
}

func (p Problem) interrupted() error {
	if p.Interrupted == nil {
		return nil
	}
	return p.Interrupted()
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
