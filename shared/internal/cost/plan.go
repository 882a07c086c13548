// Package cost estimates a run's time and memory before it starts, and corrects the
// time as it goes. A method's row gives its cost in Units, which come from the size
// of the problem and the measured speed of the machine.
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
	// Clip says that the poison stays in the valid range.
	Clip bool
	// QuasiNewton says that the attack keeps L-BFGS's history of the poison.
	QuasiNewton bool

	TrainsClean, Attacks, Retrains bool
	TargetSteps, AttackSteps       int
	// Target, Attack and Defense are the costs from the methods' rows. Nil is free.
	Target, Attack, Defense func(Units) float64
	// Ceiling is the cost of any proof that follows.
	Ceiling func(Units) float64
}

// Stages has a forecast, in seconds, for each stage after the data's.
type Stages struct {
	Clean, Target, Threshold, Attack, Retrain, Defense, Ceiling float64
	// Writing is for the files and the report, after the last stage.
	Writing float64
}

const (
	// A folder takes about this many seconds, and then this many for each number in it.
	perFolder, perWrittenNumber = 0.01, 60e-9
	// perPoisonValue is the host's copying, rounding and checking of a poison feature.
	perPoisonValue = 60e-9
)

// Stages forecasts the run's time.
func (p Plan) Stages() Stages {
	u := p.units()
	// The clean, target and retrained models are each scored on both sets.
	s := Stages{Clean: u.Scoring, Writing: perFolder + 3*perWrittenNumber*float64(p.Net.Size)}
	if p.TrainsClean {
		s.Clean += u.Training
	}
	if p.Frozen {
		u = p.headUnits(u)
		s.Clean += u.Training
	}
	s.Target = u.spentBy(p.Target, p.TargetSteps)
	s.Threshold = u.Gradient + u.Scoring
	if p.Attacks {
		values := u.Poison * float64(p.Data.Train.Width)
		s.Attack = u.spentBy(p.Attack, p.AttackSteps) + perPoisonValue*values
		s.Writing += perWrittenNumber * values
	}
	s.Ceiling = u.spentBy(p.Ceiling, 0)
	if p.Retrains {
		u.Training *= 1 + u.Poison/u.Rows
		s.Retrain = u.Training + u.Scoring
		// A defense is applied twice: to the clean set, and to the poisoned one.
		s.Defense = 2 * u.spentBy(p.Defense, 0)
	}
	return s
}

func (u Units) spentBy(method func(Units) float64, steps int) float64 {
	if method == nil {
		return 0
	}
	u.Steps = float64(steps)
	return method(u)
}

// Trainings is the cost of a method that fits count models and does little else.
func Trainings(count float64) func(Units) float64 {
	return func(u Units) float64 { return count * u.Training }
}
