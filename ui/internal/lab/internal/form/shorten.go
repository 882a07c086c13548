package form

import (
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/experiment"
)

// Resolver fills in a Spec's defaults, as a server does.
type Resolver func(spec experiment.Spec, then func(experiment.Spec, error))

// Shorten finds a Draft for a resolved Spec that leaves out the defaults, so that
// they follow when something else is changed. If it cannot, it keeps every key.
func Shorten(spec experiment.Spec, resolve Resolver, then func(Draft)) {
	whole, short := Of(spec), Draft{}
	for _, key := range append([]string{"name", "data", "model", "attack", "defense", "budget", "clip", "frozen"}, ownDataKeys...) {
		short.Set(key, whole[key])
	}
	var try func()
	try = func() {
		candidate, err := short.Spec()
		if err != nil {
			then(whole)
			return
		}
		resolve(candidate, func(resolved experiment.Spec, err error) {
			// One key at a time, since each can change the defaults of those after it.
			got := Of(resolved)
			i := slices.IndexFunc(Fields(), func(f Field) bool { return got[f.Key] != whole[f.Key] && whole.Applies(f.Key) })
			switch {
			case err == nil && i < 0:
				then(short)
			case err != nil || short[Fields()[i].Key] == whole[Fields()[i].Key]:
				then(whole)
			default:
				short[Fields()[i].Key] = whole[Fields()[i].Key]
				try()
			}
		})
	}
	try()
}

// ShortenSweep is Shorten for the Specs of a sweep, in rising order of budget.
func ShortenSweep(specs []experiment.Spec, resolve Resolver, then func(Draft)) {
	var budgets []string
	base := specs[0]
	for _, spec := range specs {
		budgets = append(budgets, Of(spec)["budget"])
	}
	budgets = slices.Compact(budgets)
	if base.TargetBudget != nil && *base.TargetBudget > 0 {
		base.Budget, base.TargetBudget = base.TargetBudget, nil
	}
	Shorten(base, resolve, func(d Draft) {
		d[Sweep], d[Budgets] = Yes, strings.Join(budgets, ", ")
		if repeats := len(specs) / len(budgets); repeats > 1 {
			d[Repeats] = strconv.Itoa(repeats)
		}
		then(d)
	})
}
