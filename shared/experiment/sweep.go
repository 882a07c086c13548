package experiment

import (
	"slices"

	"poisonlab/shared/advice"
)

// Sweep returns a resolved Spec for each budget and repeat, budget by budget in
// rising order. Repeats differ only in the poison's starting sample.
//
// All aim at one target, made for TargetBudget or else for Budget, so that one τ
// applies to them all. A TargetBudget of 0 makes a target for each budget instead.
func (s Spec) Sweep(budgets []float64, repeats int) ([]Spec, error) {
	const mostRuns = 10_000
	if len(budgets) == 0 {
		return nil, badInput("a sweep needs budgets: try %v", advice.Set("budgets", "0.01,0.03,0.1"))
	}
	if repeats < 1 || repeats > mostRuns/len(budgets) {
		return nil, badInput("%v is %d: give a number from 1 to %d", advice.Key("repeats"), repeats, mostRuns/len(budgets))
	}
	base, err := s.Resolve()
	if err != nil {
		return nil, err
	}
	fill(&base.TargetBudget, *base.Budget)
	var specs []Spec
	for _, budget := range slices.Compact(slices.Sorted(slices.Values(budgets))) {
		for repeat := range repeats {
			spec := base
			spec.Budget, spec.Repeat = new(Share(budget)), base.Repeat+repeat
			if err := spec.checkNumbers(); err != nil {
				return nil, err
			}
			specs = append(specs, spec)
		}
	}
	return specs, nil
}
