package stage

import (
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/method"
)

// Attacker is what the Spec says of how the poison is made. Its fields mean what
// those of attack.Setting do.
type Attacker struct {
	Method attack.Method

	Clip, FreeLabels, Balanced bool
	// Fractional lets clipped poison blend categories and split whole numbers.
	Fractional bool
	Solver     string
	Steps      int
	StepSize   float64
	Only       []string
	Settings   method.Settings

	Seed uint64
	// Repeat picks another starting sample, and changes nothing else.
	Repeat int
}

// Setting describes the attack on a victim whose clean weights are trained, all
// but its starting points. An attack without a target has the zero goal.
func (a Attacker) Setting(v Victim, trained []float64, goal attack.Goal) attack.Setting {
	attacked := v.Attacked()
	s := attack.Setting{
		Problem: attacked.Problem, Recipe: v.Recipe, Clean: attacked.Kept, Trained: trained, Goal: goal,
		Clip: a.Clip, FreeLabels: a.FreeLabels, Balanced: a.Balanced,
		Solver: a.Solver, Steps: a.Steps, StepSize: a.StepSize, Only: a.Only, Settings: a.Settings,
		Seed: a.Seed, Repeat: a.Repeat,
	}
	s.Lower, s.Upper = attacked.Data.Range()
	s.Grid = a.Grid(attacked)
	if !v.ThroughBody() {
		return s
	}
	// The attack sees the whole network, whose frozen layers have no gradient.
	s.Trained = v.WithBody(trained)
	s.Head = &attack.Head{Problem: v.Problem, Clean: v.Kept, Trained: trained}
	if goal.Theta != nil {
		s.Goal.Theta = v.WithBody(goal.Theta)
		s.Goal.Gradient = v.overHead(make([]float64, attacked.Net.Params), goal.Gradient)
	}
	return s
}

// Grid says which of a learner's columns the poison must keep whole, or is nil if none.
func (a Attacker) Grid(l Learner) *feasible.Grid {
	if !a.Clip || a.Fractional {
		return nil
	}
	return feasible.GridOf(l.Data, l.LabelClasses() == 0)
}
