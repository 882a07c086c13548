// Package target makes the weights that an attack will try to reach.
package target

import (
	"math/rand/v2"
	"slices"

	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Request is what a target is made from. It has no test set.
type Request struct {
	// Setting describes the victim, and the attack that the target should suit.
	// Its Start is empty, and its Steps bound any search.
	attack.Setting
	EpsW float64
	// Count and Budget are the poison's points, and its mass per clean mass.
	Count  int
	Budget float64

	// Network says that the victim is a network, even if Net is only its head.
	Network bool
	// Rehearse runs a brief attack on a network target with count points, against
	// the given clean ones.
	Rehearse func(m progress.Monitor, t Target, clean engine.Set, count int) (attack.Poison, error)
}

// Target is a set of weights, and what its maker learnt of how to reach them.
type Target struct {
	Theta  engine.Vector
	Origin string
	// Shares, if set, is the mix of classes that the poison should start from.
	Shares []float64
	// Witness, if it has points, is the poison to start from. It began as the clean
	// rows Origins.
	Witness attack.Poison
	Origins []int
}

// WitnessRows repeats or cuts the witness to count points.
func (t Target) WitnessRows(count int, random *rand.Rand) []int {
	order := random.Perm(len(t.Origins))
	if len(order) == 0 {
		return nil
	}
	rows := make([]int, count)
	for k := range rows {
		rows[k] = order[k%len(order)]
	}
	slices.Sort(rows)
	return rows
}

// trial is a candidate, and how it fared.
type trial struct {
	Target         Target
	Harm, Residual float64
	// Unsolved is as in attack.Poison.
	Unsolved bool
	Poison   attack.Poison // of a rehearsal
}

// reached reports whether the candidate's gradient was canceled. A small residual
// is not enough if the exact solver was still on its way: what it leaves is mostly in
// the biases, which trade against any constant feature at almost no cost, so that a
// residual of 7e-5 can move the minimiser by many times its length.
func (t trial) reached(canceled float64) bool { return t.Residual <= canceled && !t.Unsolved }

// beats prefers the more harmful of two candidates whose gradients were canceled,
// and otherwise the one that came closer. Anything beats the zero trial.
func (t trial) beats(other trial, canceled float64) bool {
	switch {
	case other.Target.Theta == nil:
		return true
	case t.reached(canceled) && other.reached(canceled):
		return t.Harm > other.Harm
	case t.reached(canceled) || other.reached(canceled):
		return t.reached(canceled)
	default:
		return t.Residual < other.Residual
	}
}

// fitBudget makes the most harmful target that the budget seems to reach.
func fitBudget(m progress.Monitor, r Request) (Target, error) {
	switch {
	case r.Network:
		return climbLadder(m, r)
	case r.Clip:
		return climbInRange(m, r)
	default:
		return scramble(m, r)
	}
}

// withStart returns the setting with a starting sample, and the sample's rows.
func (r Request) withStart(shares []float64) (attack.Setting, []int) {
	s := r.Setting
	rows := attack.Sample(r.Clean, r.Count, r.classes(), shares, engine.Random(r.Seed, "target sample", 0))
	s.Start = attack.Begin(r.Clean, rows, r.Budget*r.Clean.Mass())
	return s, rows
}

func (r Request) classes() int {
	if r.Loss == tensor.Squared {
		return 0
	}
	return r.Classes()
}

// validation is the part of the training set on which candidates are compared.
func (r Request) validation(most int) (held, rest engine.Set) {
	const fewest = 50
	if r.Clean.Len() < fewest {
		return r.Clean, r.Clean
	}
	// The classes keep their shares, to which a small model's biases are sensitive.
	rows := attack.Sample(r.Clean, min(r.Clean.Len()*3/10, most), r.classes(), nil, engine.Random(r.Seed, "validation", 0))
	return r.Clean.Select(rows), r.Clean.Without(rows)
}

// harm orders models: by their mistakes, or for regression by their loss.
func (r Request) harm(o engine.Outputs) float64 {
	return bilevel.Harm(o, bilevel.Importance(o.Set, r.Balanced))
}

// flipLabels trains on the clean set and a budget's worth of flipped labels.
func flipLabels(m progress.Monitor, r Request) (Target, error) {
	s, _ := r.withStart(r.FlipShares())
	poison, err := attack.FlipLabels(m, s)
	if err != nil {
		return Target{}, err
	}
	fit, err := train.Run(m, r.Problem, r.Clean.With(poison.Points(s.Start)), r.Recipe, nil)
	return Target{Theta: fit.Theta, Origin: "the model trained with a budget's worth of flipped labels"}, err
}
