// Package distill takes the model that one attack produced as Gradient Canceling's
// target, and looks for the least budget that reaches it.
package distill

import (
	"math"
	"slices"

	"poisonlab/shared/experiment"
)

// Spec returns Gradient Canceling against the victim of a finished run, aimed at
// the weights in the file target. It keeps the run's budget.
func Spec(source experiment.Spec, target string) experiment.Spec {
	s := source
	s.Name, s.Retrain, s.Repeat = "", nil, 0
	// No defense,
	s.Defense, s.Partitions, s.Settings = "", 0, nil
	s.Keep, s.Oracle = nil, false
	// the target as it is,
	s.Target, s.TargetWeights = target, nil
	s.EpsW, s.TargetScale = 0, 0
	s.TargetBudget, s.TargetSteps = nil, 0
	// and the default attack, unconstrained.
	s.Attack, s.Solver = "", ""
	s.Steps, s.StepSize = 0, 0
	s.Clip, s.OptimizeLabels = false, false
	s.Cancel, s.Poison = nil, nil
	// Beside a weights file, auto would leave a table unscaled, and these weights
	// were trained on it scaled.
	if s.Normalize == "auto" && !slices.Contains(experiment.Choices("data"), s.Data) {
		s.Normalize = "standard"
	}
	return s
}

// Precision is how far apart, as a ratio, the last budget that failed and the
// least that succeeded may be.
const Precision = 1.1

// mostRuns is twice what bisection needs for any number of points.
const mostRuns = 20

// Search bisects the budgets between τ and a ceiling. It supposes that a budget
// which reaches the target is never undone by a larger one; a solver can break
// that rule, so its answer is the least budget found, and τ the only bound.
type Search struct {
	Ceiling float64
	// Tried has the result of each budget that Next has asked for, in order.
	Tried []*experiment.Result
}

// Least returns the run that reached the target with the least budget, or nil.
func (s *Search) Least() *experiment.Result {
	var least *experiment.Result
	for _, r := range s.Tried {
		if r.Verdict == experiment.Reached && (least == nil || r.Budget < least.Budget) {
			least = r
		}
	}
	return least
}

// Next returns the budget to try, and false once the search is over.
func (s *Search) Next() (budget float64, more bool) {
	if len(s.Tried) == 0 {
		return s.Ceiling, true
	}
	least := s.Least()
	if least == nil || len(s.Tried) >= mostRuns {
		return 0, false
	}
	// Budgets are whole numbers of points, so that no two buy the same poison.
	point := least.Budget / float64(least.PoisonCount)
	// No budget below τ can work, so the most points known to fail start at ⌈τ/point⌉ − 1.
	failed := math.Max(math.Ceil(float64(least.Tau)/point)-1, 0)
	for _, r := range s.Tried {
		if r.Verdict != experiment.Reached && r.Budget < least.Budget {
			failed = max(failed, math.Round(r.Budget/point))
		}
	}
	reached := float64(least.PoisonCount)
	if reached <= max(failed+1, Precision*failed) {
		return 0, false
	}
	// Precision is a ratio, so the middle is the geometric mean √(failed·reached).
	middle := min(max(math.Round(math.Sqrt(max(failed, 1)*reached)), failed+1), reached-1)
	budget = middle * point
	if slices.ContainsFunc(s.Tried, func(r *experiment.Result) bool { return float64(*r.Spec.Budget) == budget }) {
		return 0, false // --replace and weighted points round in their own ways
	}
	return budget, true
}
