package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// Stop is why a fit ended.
type Stop string

// The reasons. Only Converged and Separable say that more steps would not help.
const (
	Converged  Stop = "converged"
	Separable  Stop = "separable" // the loss nears zero as the weights grow without end
	Stalled    Stop = "stalled"   // rounding hides any further descent
	OutOfSteps Stop = "out-of-steps"
	Diverged   Stop = "diverged"
)

// Fit is a minimiser, and what its solver learnt on the way.
type Fit struct {
	Theta []float64
	// Logits and Deltas have each row's h and ∂ℓ/∂h, so that ∇F = Σ cᵢ·Deltasᵢ·x̃ᵢ + λW.
	// At the hinge's corner, Deltas has the subgradient that makes this sum vanish.
	Logits, Deltas          []float64
	Objective, GradientNorm float64

	// Dual has the hinge's multipliers αᵢ: 1 where the margin is under 1, and 0
	// where it is over. It is nil for a smooth loss.
	Dual []float64
	// Gap is the hinge's duality gap, which bounds F(θ) − min F. It is NaN for a
	// smooth loss, and without weight decay.
	Gap float64

	Steps   int
	Stopped Stop
	// Factor, if set, is that of a Hessian close to Theta's.
	Factor *Factor
}

// Options steer a fit. The zero Options start from zero, and converge.
type Options struct {
	// From is where to start, such as the fit of a nearby problem. Only its Theta,
	// Dual and Factor are used, and each may be nil. Dual is matched by row number.
	From Fit
	// Tolerance is the share of the objective that may be left to gain.
	Tolerance float64
	// MaxSteps cuts the fit short, and MaxProducts each Newton step, as in Hessian.
	MaxSteps, MaxProducts int
	// Report, if set, is told of each step. It must not keep theta.
	Report func(step int, objective float64, theta []float64)
}

const (
	// smoothTolerance is the rounding of the objective. Newton's method gets there
	// in one step more than it needs for half the digits.
	smoothTolerance = 1e-16
	// hingeTolerance is larger, since at a corner the gap is of first order in θ's error.
	hingeTolerance = 1e-9
	// defaultSteps is never reached by a problem with a minimiser that float64 can tell.
	defaultSteps = 1000
)

// Fit minimises F. Its error is that of Interrupted.
func (p Problem) Fit(o Options) (Fit, error) {
	theta := make([]float64, p.Size())
	copy(theta, o.From.Theta)
	p.centre(theta)
	o.MaxSteps = cmp.Or(o.MaxSteps, defaultSteps)
	var fit Fit
	if p.Loss == tensor.Hinge && p.Smoothing == 0 {
		o.Tolerance = cmp.Or(o.Tolerance, hingeTolerance)
		fit = p.fitHinge(theta, o)
	} else {
		o.Tolerance = cmp.Or(o.Tolerance, smoothTolerance)
		fit = p.fitSmooth(theta, o)
	}
	if !finite(fit.Objective) || !finite(fit.GradientNorm) {
		fit.Stopped = Diverged
	}
	return fit, p.interrupted()
}

func (p Problem) fitSmooth(theta []float64, o Options) Fit {
	n := newNewton(p, theta, o)
	stopped := n.minimise(o.Tolerance)
	// The steps kept cᵢ·∂ℓ/∂h. Scoring again is needed only if a row has no share to divide by.
	if slices.Contains(n.shares, 0) {
		p.score(n.deltas, nil, n.logits, slices.Repeat([]float64{1}, len(n.shares)))
	} else {
		for i, share := range n.shares {
			for at := i * p.Outputs; at < (i+1)*p.Outputs; at++ {
				n.deltas[at] /= share
			}
		}
	}
	return Fit{
		Theta: theta, Logits: n.logits, Deltas: n.deltas, Gap: math.NaN(),
		Objective: n.value, GradientNorm: floats.Norm(n.gradient, 2),
		Steps: n.steps, Stopped: stopped, Factor: n.factor,
	}
}

func (o Options) report(step int, objective float64, theta []float64) {
	if o.Report != nil {
		o.Report(step, objective, theta)
	}
}
