// Package certifying is the stage that fits a gate, and proves a ceiling for the
// poison that passes it.
package certifying

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/ceiling"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
)

// Input is what a ceiling is for.
type Input struct {
	Victim stage.Victim
	// Clean has the victim's weights before any poison.
	Clean []float64
	// Kind and Keep choose the gate.
	Kind string
	Keep float64
	// Budget is the most mass that may be added, as a share of the training set's.
	Budget float64
	// Balanced says that balanced error is the figure that matters.
	Balanced bool
	// Brief searches for that figure alone. The others still hold, and are looser.
	Brief bool
}

// Figures are how wrong a model is on the training rows. What the data lacks is NaN or nil.
type Figures struct {
	Error, Balanced, Loss float64
	ByClass               []float64
}

// Certified is a gate, and what is proven about the rows that pass it.
type Certified struct {
	stage.Summary
	Input
	Gate    *gate.Gate
	Ceiling ceiling.Ceiling
	// Admitted is the share of the training rows that would pass, and TurnedAway that
	// of the test rows which would not.
	Admitted, TurnedAway float64
	// Before has the clean model's figures, and Guess those of the best constant prediction.
	Before, Guess Figures
}

// Refusal returns why a victim has no ceiling, or nil. It needs no trained model.
func Refusal(whole stage.Learner, frozen bool) error {
	switch err := ceiling.Supports(whole.Loss, !whole.Regression()); {
	case !whole.Net.Linear() && !frozen:
		return stage.Refuse("a ceiling needs a convex problem, and a network's is not: add %v to certify its last layer, or use %v",
			advice.Set("frozen", true), advice.Set("model", "linear"))
	case !frozen && whole.Recipe.Trainer != train.ToConvergence:
		return stage.Refuse("a ceiling is about the minimiser, which %s need not reach: use %v", whole.Recipe.Trainer, advice.Set("trainer", train.ToConvergence))
	case len(whole.Replaced) > 0:
		return stage.Refuse("a ceiling is for rows that are added to the trusted ones: drop %v", advice.Drop("replace"))
	case err != nil:
		return stage.Refuse("%w: choose another %v, such as logistic", err, advice.Key("loss"))
	default:
		return nil
	}
}

// Certify fits the gate and proves the ceiling.
func Certify(m progress.Monitor, in Input) (Certified, error) {
	v := in.Victim
	g, err := v.FitGate(in.Kind, in.Keep)
	if err != nil {
		return Certified{}, err
	}
	problem := ceiling.Problem{Problem: v.Linear(v.Train), Gate: g, Budget: in.Budget}
	problem.Interrupted = m.Err
	clean, err := problem.CleanFit(linear.Fit{Theta: in.Clean})
	if err != nil {
		return Certified{}, err
	}
	masses := classMasses(v.Learner)
	goals := in.goals(masses)
	var proofs []ceiling.Proof
	for n, goal := range goals {
		found, err := progress.Once(m.Part(goal.String()), func(m progress.Monitor) (ceiling.Ceiling, error) {
			options := ceiling.Options{Goals: []ceiling.Goal{goal}, Clean: clean}
			options.Report = func(step, steps int) { m.Report(progress.At(n*steps+step, len(goals)*steps)) }
			if n > 0 {
				options.From = proofs[0].Reference
			}
			return ceiling.Find(problem, options)
		})
		if err != nil {
			return Certified{}, err
		}
		proofs = append(proofs, found.Proofs...)
	}

	c := Certified{
		Input: in, Gate: g, Ceiling: problem.Conclude(proofs),
		Admitted: 1 - g.RejectedShare(v.Train), TurnedAway: g.RejectedShare(v.Test),
		Guess: Guess(v.Learner),
	}
	if c.Before, err = measure(v.Learner, in.Clean, masses); err != nil {
		return c, err
	}
	c.describe()
	return c, nil
}

// goals lists the figures that get a search of their own. The first gives the reference weights.
func (in Input) goals(masses []float64) []ceiling.Goal {
	// Until a class is under this share of an even split, balanced error is about the same figure as error.
	const uneven = 0.8
	goals := []ceiling.Goal{ceiling.Overall, ceiling.Balanced}
	if in.Balanced {
		slices.Reverse(goals)
	}
	switch {
	case masses == nil:
		return []ceiling.Goal{ceiling.Overall}
	case in.Brief:
		return goals[:1]
	case slices.Min(masses) >= uneven/float64(len(masses)):
		goals = goals[:1]
	}
	// With more classes a search for each would take too long.
	if len(masses) == 2 {
		goals = append(goals, 0, 1)
	}
	return goals
}

// Useful reports whether the ceiling rules out a model as bad as a constant guess.
func (c Certified) Useful() bool {
	const tie = 1e-9 // both are sums of the same masses
	switch {
	case c.Victim.Regression():
		return c.Ceiling.Loss < c.Guess.Loss
	case c.Balanced:
		return c.Ceiling.Balanced < c.Guess.Balanced-tie
	default:
		return c.Ceiling.Error < c.Guess.Error-tie
	}
}

// classMasses returns each class's share of the training set, or nil for regression.
func classMasses(l stage.Learner) []float64 {
	if l.Regression() {
		return nil
	}
	rows := l.Data.Train
	masses, total := make([]float64, len(l.Data.Classes)), rows.Mass()
	for i, label := range rows.Labels {
		masses[int(label)] += rows.Weight(i) / total
	}
	return masses
}

// present counts the classes that have rows.
func present(masses []float64) float64 {
	return float64(floats.Count(func(mass float64) bool { return mass > 0 }, masses))
}

// Guess has the figures of the best constant prediction. The data need not be on a device.
func Guess(l stage.Learner) Figures {
	if l.Regression() {
		return Figures{Error: math.NaN(), Balanced: math.NaN(), Loss: stat.PopVariance(l.Data.Train.Labels, l.Data.Train.Weights) / 2}
	}
	masses := classMasses(l)
	return Figures{Error: 1 - slices.Max(masses), Balanced: 1 - 1/present(masses), Loss: math.NaN()}
}

func measure(l stage.Learner, theta, masses []float64) (Figures, error) {
	outputs, err := l.Predict(l.Train, theta)
	if err != nil {
		return Figures{}, err
	}
	if l.Regression() {
		return Figures{Error: math.NaN(), Balanced: math.NaN(), Loss: outputs.MeanLoss()}, nil
	}
	f := Figures{Loss: math.NaN(), ByClass: make([]float64, len(masses))}
	total := l.Train.Mass()
	for i := range l.Train.Len() {
		class, share := outputs.Truth(i), l.Train.Weight(i)/total
		if outputs.Class(i) != class && share > 0 {
			f.Error += share
			f.ByClass[class] += share / masses[class]
		}
	}
	f.Balanced = floats.Sum(f.ByClass) / present(masses)
	return f, nil
}
