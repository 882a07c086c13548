// Package train fits a victim's model: to convergence when the problem is
// convex, and by stochastic steps otherwise.
package train

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// Stop is why a trainer ended.
type Stop string

// The reasons. Only Converged and Separable say that more steps would not help.
const (
	Converged  Stop = "converged"
	Separable  Stop = "separable" // the loss nears zero as the weights grow without end
	Stalled    Stop = "stalled"   // no step lowers the loss, though the gradient is not small
	OutOfSteps Stop = "out-of-steps"
	EpochsDone Stop = "epochs-done"
	Diverged   Stop = "diverged"
)

// Fit is a trained model.
type Fit struct {
	Theta   engine.Vector
	Stopped Stop
	Steps   int
	// Loss is the objective; after stochastic training, the last epoch's mean
	// loss. GradientNorm is NaN after stochastic training.
	Loss, GradientNorm float64
	// Gap is the hinge's duality gap, a proven bound on Loss less its minimum. It is
	// 0 for the fits that have none.
	Gap float64
}

// ToConvergence is the Recipe.Trainer for linear models that needs no settings.
const ToConvergence = "converged"

// Recipe says how to train.
type Recipe struct {
	Trainer string // ToConvergence, sgd, adam or adadelta
	Seed    uint64
	// MaxSteps cuts the converged trainer short; 0 lets it finish.
	MaxSteps int
	// Near, if set, is a model close to the minimiser, such as the fit of nearly the
	// same set. The converged trainer starts there if that cannot change its answer.
	Near []float64 `json:",omitempty"`

	Epochs, Batch  int
	Rate, Momentum float64
	Schedule       string // constant, cosine or decay
	Augment        bool
	Clip           float64 // the longest gradient; 0 means no limit
	// Noise, if set, is each feature's σ for MaxUp: every point is replaced by
	// the worst of a few noisy copies.
	Noise []float64
	// Averaged makes a stochastic trainer return the mean of its last steps' weights: the
	// model about which they scatter.
	Averaged bool `json:",omitempty"`
}

// Probe returns a figure to show for a model in training, such as its accuracy.
type Probe func(theta []float64) float64

// Run trains a model from the recipe's seed. probe may be nil.
func Run(m progress.Monitor, p engine.Problem, set engine.Set, r Recipe, probe Probe) (Fit, error) {
	start := p.Net.Initial(r.Seed)
	if r.Trainer != ToConvergence {
		return Stochastic(m, p, set, r, start, probe)
	}
	// Zero is the natural start, but the dichotomy loss is flat there.
	if p.Loss != tensor.Dichotomy {
		clear(start)
		if p.Decay > 0 && r.MaxSteps == 0 && engine.Finite(r.Near...) {
			copy(start, r.Near)
		}
	}
	if OnHost(p, set) {
		return fitOnHost(m, p, set, start, r.MaxSteps, probe)
	}
	convex, err := OpenConvex(p, set)
	if err != nil {
		return Fit{}, err
	}
	defer convex.Close()
	return convex.Fit(m, start, r.MaxSteps, probe)
}

// report tells of a converging trainer's step. Its limit is far off, so the bar
// ends at the next multiple of the typical number of steps instead.
func report(m progress.Monitor, step, typical int, objective float64, probe Probe, theta func() []float64) {
	const probeInterval = 4 // a probe costs a good part of a step
	update := progress.At(step, (step/typical+1)*typical)
	update.Loss = objective
	if probe != nil && (step < probeInterval || step%probeInterval == 0) {
		update.Accuracy = probe(theta())
	}
	m.Report(update)
}
