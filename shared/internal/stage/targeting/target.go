// Package targeting has the two stages of a targeted attack that come before any
// poison: making the target, and finding its threshold.
package targeting

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/target"
	"poisonlab/shared/internal/train"
)

// Input is what a target is made from.
type Input struct {
	Victim stage.Victim
	// Clean has the clean weights, unless a given target made them needless.
	Clean []float64
	// Given, if set, has the whole model's target weights, and Method is not used.
	Given []float64

	Method   target.Method
	Settings method.Settings
	// Steps bounds any search, and Scale multiplies the last layer.
	Steps int
	Scale float64
	// Attacker and Allowance are the attack that the target should suit.
	Attacker  stage.Attacker
	Allowance stage.Allowance
	Cache     stage.Entry
}

// Target is the weights to reach, with their score.
type Target struct {
	stage.Summary
	target.Target
	Model stage.Model
	// Shift is the distance from the clean weights, or NaN if there are none.
	Shift float64
}

// None stands for the target of an attack that has none.
func None() Target { return Target{Model: stage.NoModel(), Shift: math.NaN()} }

// Make makes the target, or takes it as given.
func Make(m progress.Monitor, in Input) (Target, error) {
	made, victim := None(), in.Victim
	var err error
	if in.Given != nil {
		made.Target = target.Target{Theta: victim.HeadOf(in.Given), Origin: "the weights given"}
	} else if made.Target, _, err = stage.Cached(m, in.Cache, in.search); err != nil {
		return made, err
	}
	otherLayersDiffer := in.Given != nil && !slices.Equal(victim.WithBody(made.Theta), in.Given)
	in.normalize(&made.Target)

	if made.Model, err = victim.Assess(train.Fit{Theta: made.Theta}); err != nil {
		return made, err
	}
	if !made.Model.Test.Finite {
		return made, stage.Overflow()
	}
	if in.Clean != nil {
		made.Shift = victim.Distance(made.Theta, in.Clean)
	}
	made.Summary = victim.Describe(made.Model.Test)
	made.Message += ": " + made.Origin
	if otherLayersDiffer {
		made.Warn("With %v only the target's last layer is used; its other layers differ from the clean model's.", advice.Key("frozen"))
	}
	return made, nil
}

// normalize scales and centres the head, and rounds to what a file will hold.
func (in Input) normalize(t *target.Target) {
	// A target that is centred to within float32 keeps its bits, so that files can be reused.
	const centredEnough = 1e-6
	net, theta := in.Victim.Net, t.Theta
	if in.Scale != 1 {
		net.ScaleHead(theta, in.Scale)
		t.Origin += fmt.Sprintf(", times %g", in.Scale)
	}
	centred := slices.Clone(theta)
	net.CentreHead(centred)
	if floats.Distance(centred, theta, 2) > centredEnough*floats.Norm(theta, 2) {
		copy(theta, centred)
	}
	// The lessons give exact targets, whose τ has a closed form.
	if in.Given == nil || !in.Victim.Float64 {
		engine.Round(theta)
	}
}

func (in Input) search(m progress.Monitor) (target.Target, error) {
	victim := in.Victim
	clean := stage.Without(victim.Train, in.Allowance.Replaced)
	request := target.Request{
		Setting: attack.Setting{
			Problem: victim.Problem, Recipe: victim.Recipe, Clean: clean, Trained: in.Clean,
			Clip: in.Attacker.Clip && !victim.Frozen(), Balanced: in.Attacker.Balanced,
			Steps: in.Steps, Settings: in.Settings, Seed: in.Attacker.Seed,
		},
		EpsW:  in.Settings["eps_w"],
		Count: in.Allowance.Count, Budget: in.Allowance.Mass / clean.Mass(),
		Network: !victim.Attacked().Net.Linear(), Rehearse: in.rehearse,
	}
	request.Lower, request.Upper = victim.Data.Range()
	if request.Clip {
		request.Grid = in.Attacker.Grid(victim.Learner)
	}
	return in.Method.Make(m, request)
}

// rehearse attacks a candidate briefly, on part of the training set.
func (in Input) rehearse(m progress.Monitor, t target.Target, clean engine.Set, count int) (attack.Poison, error) {
	goal, _, err := attack.NewGoal(m.Inner(), in.Victim.Problem, clean, t.Theta)
	if err != nil {
		return attack.Poison{}, err
	}
	rows := make([]int, clean.Len())
	for i := range rows {
		rows[i] = clean.Origin(i)
	}
	s := in.Attacker.Setting(in.Victim, in.Clean, goal)
	s.Clean = in.Victim.Attacked().Train.Select(rows)

	classes := in.Victim.LabelClasses()
	start := stage.First(t.Witness.Points(dataset.Points{Width: clean.Width}), count)
	if t.Origins == nil {
		sample := attack.Sample(s.Clean, count, classes, nil, engine.Random(s.Seed, "rehearsal", 0))
		start = s.Clean.Select(sample).Points()
	}
	s.Start = attack.Weigh(start, in.Allowance.Budget*clean.Mass())
	s.Solver, s.Steps = "adam", in.Steps
	s.StepSize, s.Only = 0, nil
	s.FreeLabels = classes == 0
	return attack.Cancel(m, s)
}
