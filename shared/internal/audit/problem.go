package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// Model is a linear target and the objective at which it must be stationary.
type Model struct {
	Loss    tensor.Loss
	Decay   float64
	Outputs int
	Theta   []float64
	// ClassWeights multiply ℓ, and with it every ∂ℓ/∂h in this package.
	ClassWeights engine.ClassWeights
}

// Problem is a target, measured on the clean points, and the box for its poison.
type Problem struct {
	Model
	lower, upper []float64
	// labels are the two that matter to one output: the classes, or the ends of
	// a real label's range, in which the gradient is linear.
	labels [2]float64

	clean engine.Set
	// gradient is g(μ). Rounding moved the entries for feature j, or for the
	// intercept after the last, by at most roundoff[j].
	gradient, roundoff []float64
	// pointGradient is the mean length of one clean point's gradient.
	pointGradient float64
	// extent is each feature's largest size among the clean points.
	extent []float64
	// corners are the clean points at which the hinge loss has no single slope.
	corners []corner
}

// corner is a point whose share of ∂ℓ/∂h may differ from the measured one by
// anything from least to most.
type corner struct {
	row         int
	least, most float64
}

const (
	ulp = 0x1p-52
	// cornerWidth is how near to the hinge's corner a trainer leaves the points
	// that belong on it.
	cornerWidth = 1e-4
	// settled is the share of pointGradient below which g(μ) is a trainer's rounding.
	settled = 1e-6
)

// NewProblem measures g(μ) in float64. It returns any error of interrupted.
func NewProblem(model Model, clean engine.Set, lower, upper []float64, interrupted func() error) (*Problem, error) {
	p := &Problem{
		Model: model, lower: lower, upper: upper, labels: [2]float64{0, 1}, clean: clean,
		gradient: make([]float64, len(model.Theta)), roundoff: make([]float64, clean.Width+1), extent: make([]float64, clean.Width),
	}
	if p.Loss == tensor.Squared {
		p.labels = [2]float64{slices.Min(clean.Labels), slices.Max(clean.Labels)}
	}
	x := make([]float64, clean.Width)
	logits := make([]float64, p.Outputs)
	delta := make([]float64, p.Outputs)
	largestWeights, mass := p.largestWeights(), clean.Mass()
	for i := range clean.Len() {
		if i%1024 == 0 {
			if err := interrupted(); err != nil {
				return nil, err
			}
		}
		clean.Row(x, i)
		share, label := clean.Weight(i)/mass, clean.Labels[i]
		p.addPoint(p.gradient, share, x, label, logits, delta)
		p.pointGradient += share * floats.Norm(delta, 2) * math.Sqrt(1+floats.Dot(x, x))

		reach := largestWeights[len(x)]
		for j, value := range x {
			reach += largestWeights[j] * math.Abs(value)
		}
		roundoff := share * (p.slopeRoundoff(i, share, logits[0], delta[0], p.rounding()*reach) + 2*float64(clean.Len()+8)*ulp*floats.Norm(delta, math.Inf(1)))
		for j, value := range x {
			p.roundoff[j] += roundoff * math.Abs(value)
			p.extent[j] = max(p.extent[j], math.Abs(value))
		}
		p.roundoff[len(x)] += roundoff
	}
	p.addPenalty(p.gradient, 1)
	return p, nil
}

// slopeRoundoff bounds the error of clean point i's ∂ℓ/∂h, given that of its logits.
// A point on the hinge's corner is set aside instead.
func (p *Problem) slopeRoundoff(i int, share, logit, slope, logitRoundoff float64) float64 {
	label := p.clean.Labels[i]
	switch p.Loss {
	case tensor.CrossEntropy:
		return p.ClassWeights.Of(label) * (2*logitRoundoff + float64(p.Outputs+8)*ulp)
	case tensor.Hinge:
		if least, most := p.slopes(logit, logit, max(logitRoundoff, cornerWidth), label); least != most {
			p.corners = append(p.corners, corner{i, share * (least - slope), share * (most - slope)})
		}
		return 0
	default:
		least, most := p.slopes(logit, logit, logitRoundoff, label)
		return most - least
	}
}

// largestWeights returns the largest weight on each feature, and then the largest bias.
func (p *Problem) largestWeights() []float64 {
	largest := make([]float64, p.width()+1)
	for c := range p.Outputs {
		weights, bias := p.row(p.Theta, c)
		for j, w := range weights {
			largest[j] = max(largest[j], math.Abs(w))
		}
		largest[p.width()] = max(largest[p.width()], math.Abs(bias))
	}
	return largest
}

func (p *Problem) width() int      { return len(p.lower) }
func (p *Problem) weights() int    { return p.Outputs * p.width() }
func (p *Problem) intercept() bool { return len(p.Theta) > p.weights() }

// rounding bounds the error of a sum over the features, as a share of the sum of
// its terms' sizes, with room for a few more operations on each term.
func (p *Problem) rounding() float64 { return 4 * float64(p.width()+8) * ulp }

// row returns output c's part of a vector.
func (p *Problem) row(vector []float64, c int) (weights []float64, bias float64) {
	if p.intercept() {
		bias = vector[p.weights()+c]
	}
	return vector[c*p.width() : (c+1)*p.width()], bias
}

// addPoint adds share·∇ℓ to sum, and leaves the point's logits and ∂ℓ/∂h.
func (p *Problem) addPoint(sum []float64, share float64, x []float64, label float64, logits, delta []float64) {
	for c := range logits {
		weights, bias := p.row(p.Theta, c)
		logits[c] = floats.Dot(weights, x) + bias
	}
	engine.Derive(p.Loss, delta, logits, label)
	floats.Scale(p.ClassWeights.Of(label), delta)
	for c, slope := range delta {
		weights, _ := p.row(sum, c)
		floats.AddScaled(weights, share*slope, x)
		if p.intercept() {
			sum[p.weights()+c] += share * slope
		}
	}
}

func (p *Problem) addPenalty(sum []float64, share float64) {
	floats.AddScaled(sum[:p.weights()], share*p.Decay, p.Theta[:p.weights()])
}

// slope is ∂ℓ/∂h for one output. Every loss is convex, so it never falls as h rises.
func (p *Problem) slope(logit, label float64) float64 {
	if p.Loss == tensor.Squared {
		return logit - label
	}
	sign := 2*label - 1
	_, slope, _ := p.Loss.Margin(sign*logit, 0)
	return p.ClassWeights.Of(label) * sign * slope
}

// slopes bounds ∂ℓ/∂h over the logits between two, each known to within roundoff.
func (p *Problem) slopes(a, b, roundoff, label float64) (least, most float64) {
	return p.slope(min(a, b)-roundoff, label), p.slope(max(a, b)+roundoff, label)
}

// Finite reports whether the target's gradient could be measured.
func (p *Problem) Finite() bool { return engine.Finite(p.gradient...) && engine.Finite(p.roundoff...) }

// Corners counts the clean points on the hinge's corner. The lower bound lets
// each take any slope, and the witness does not, so they keep the bracket open.
func (p *Problem) Corners() int { return len(p.corners) }

// stationary reports whether the clean points alone already lead to the target.
func (p *Problem) stationary() bool { return floats.Norm(p.gradient, 2) <= settled*p.pointGradient }

// within returns the problem in the part of its box that is at most some times as
// far out as the clean points, and whether that is much less than all of it.
func (p *Problem) within(times float64) (nearer *Problem, shrank bool) {
	nearer = new(*p)
	nearer.lower = slices.Clone(p.lower)
	nearer.upper = slices.Clone(p.upper)
	for j, extent := range p.extent {
		reach := times * cmp.Or(extent, 1)
		nearer.lower[j] = min(max(-reach, p.lower[j]), p.upper[j])
		nearer.upper[j] = min(max(reach, p.lower[j]), p.upper[j])
		shrank = shrank || 2*nearer.radius(j) < p.radius(j)
	}
	return nearer, shrank
}
