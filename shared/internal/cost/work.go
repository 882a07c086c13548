// Package cost estimates a run's time and memory before it starts. Time is a count
// of arithmetic operations, over the speed of the device.
package cost

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/train"
)

// Plan is what a run is going to do.
type Plan struct {
	engine.Problem
	Data   *dataset.Dataset
	Recipe train.Recipe
	// Poison counts the poison points.
	Poison int
	// Frozen says that only the last layer is retrained.
	Frozen bool
	// QuasiNewton says that the attack keeps L-BFGS's history of the poison.
	QuasiNewton bool

	TrainsClean, Attacks, Retrains bool
	TargetSteps, AttackSteps       int
	// Target, Attack and Defense are the costs from the methods' rows. Nil is free.
	Target, Attack, Defense func(Units) float64
}

// Units are the costs of the pieces that methods are made of, in operations.
type Units struct {
	// Pass takes one point forward through the model, and Flops is its arithmetic alone.
	Pass, Flops float64
	// Gradient is over the whole training set, and Training is one fit to it.
	Gradient, Training float64
	// PoisonGradient is the attack's gradient for every poison point.
	PoisonGradient float64

	// Rows counts the clean points, and Steps those that the method was asked to take.
	Rows, Steps float64
	// Network says that the model is one, even if only its head is retrained.
	Network bool
}

// Costs in forward passes, or in operations where they say so.
const (
	// A backward pass makes two products for each one of the forward pass.
	gradientPasses = 3
	// The tangent of both triples that again.
	tangentPasses = 9
	// The converged trainer takes about 60 steps of two passes each.
	convergedPasses = 60 * 2
	// Reading a feature from memory takes as long as 20 operations.
	readOperations = 20
	// An optimiser's update of one parameter takes as long as 150.
	updateOperations = 150
)

// Work counts a run's operations, roughly.
func (p Plan) Work() float64 {
	u := p.units()
	// The clean, target and retrained models are each scored.
	work := 3 * float64(p.Data.Test.Len()) * u.Pass
	if p.TrainsClean {
		work += u.Training
	}
	if p.Frozen {
		work += u.Rows * u.Pass
		u = p.headUnits(u)
	}
	// The threshold needs the gradient at the target, and so does the residual.
	work += u.spentBy(p.Target, p.TargetSteps) + 2*u.Gradient
	if p.Attacks {
		work += u.spentBy(p.Attack, p.AttackSteps)
	}
	if p.Retrains {
		u.Training *= 1 + float64(p.Poison)/u.Rows
		// A defense is applied twice: to the clean set, and to the poisoned one.
		work += u.Training + 2*u.spentBy(p.Defense, 0)
	}
	return work
}

func (u Units) spentBy(method func(Units) float64, steps int) float64 {
	if method == nil {
		return 0
	}
	u.Steps = float64(steps)
	return method(u)
}

func (p Plan) units() Units {
	u := Units{Rows: float64(p.Data.Train.Len()), Flops: p.Net.Flops, Network: !p.Net.Linear()}
	u.Pass = p.Net.Flops + readOperations*float64(p.Net.Width())
	u.Gradient = gradientPasses * u.Rows * u.Pass
	u.PoisonGradient = tangentPasses * float64(p.Poison) * u.Pass
	u.Training = convergedPasses * u.Rows * u.Pass
	if p.Recipe.Trainer != train.ToConvergence {
		updates := u.Rows / float64(p.Recipe.Batch) * updateOperations * float64(p.Net.Params)
		u.Training = float64(p.Recipe.Epochs) * (u.Gradient + updates)
	}
	return u
}

// headUnits are those of a linear head on frozen features. The poison still goes
// through the whole network, which then needs no tangent.
func (p Plan) headUnits(u Units) Units {
	pass := float64(p.Net.HeadWidth() * (2*p.Net.Outputs + readOperations))
	u.Training = convergedPasses * u.Rows * pass
	u.Gradient = gradientPasses * u.Rows * pass
	u.PoisonGradient = gradientPasses * float64(p.Poison) * u.Pass
	return u
}

// Trainings is the cost of a method that fits count models and does little else.
func Trainings(count float64) func(Units) float64 {
	return func(u Units) float64 { return count * u.Training }
}
