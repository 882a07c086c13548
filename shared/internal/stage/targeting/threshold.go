package targeting

import (
	"fmt"
	"math"

	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/threshold"
)

// ThresholdInput is a target, and the budget to hold its threshold against.
type ThresholdInput struct {
	Victim stage.Learner
	Theta  []float64
	// Budget is the poison's mass over the clean mass.
	Budget float64
}

// Threshold is what theory says of a target.
type Threshold struct {
	stage.Summary
	// Goal has g(μ), the gradient that the poison must cancel.
	Goal attack.Goal
	// Tau is proven, and Heuristic is the paper's two-class figure.
	Tau, Heuristic float64
	// Floor is the least residual that the budget can leave.
	Floor float64
}

// NoThreshold stands for that of an attack without a target.
func NoThreshold() Threshold {
	return Threshold{Tau: math.NaN(), Heuristic: math.NaN(), Floor: math.NaN()}
}

// FindThreshold takes the clean gradient at the target, and τ from it.
func FindThreshold(m progress.Monitor, in ThresholdInput) (Threshold, error) {
	type measurement struct {
		Gradient engine.Vector
		Bound    threshold.Bound
	}
	found, err := progress.Once(m, func(m progress.Monitor) (measurement, error) {
		goal, outputs, err := attack.NewGoal(m, in.Victim.Problem, in.Victim.Kept, in.Theta)
		if err != nil {
			return measurement{}, err
		}
		return measurement{goal.Gradient, threshold.Of(in.Victim.Problem, in.Theta, outputs)}, nil
	})
	if err != nil {
		return Threshold{}, err
	}
	goal, bound := attack.Goal{Theta: in.Theta, Gradient: found.Gradient}, found.Bound
	if !engine.Finite(goal.Norm(), bound.Push) {
		return Threshold{}, stage.Overflow()
	}
	t := Threshold{Goal: goal, Tau: bound.Tau(), Heuristic: bound.Heuristic(), Floor: goal.Relative(bound.Floor(in.Budget))}
	t.Message = fmt.Sprintf("τ = %s, against a budget of %s", numeral.Bound(t.Tau), numeral.Bound(in.Budget))
	return t, nil
}
