// Package owner fits a model that the user brings to the data and the victim: it
// puts the weights in the table's order and units, and checks that training as the
// Spec says gives that model back.
package owner

import (
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/weights"
)

// absent stands for the feature of a column that the model does without.
const absent = -1

// InColumnOrder puts weights that name their features, and their recipe's scaling,
// in the order of a table's columns. It also returns the categories for which the
// model has no feature, as after drop="first". Their weights are 0.
func InColumnOrder(set weights.Set, columns []string) (ordered weights.Set, lacking []string, err error) {
	ordered = slices.Clone(set)
	for i, t := range set {
		if len(t.Features) == 0 || columns == nil {
			continue
		}
		from, err := matchFeatures(t.Features, columns)
		if err != nil {
			return nil, nil, err
		}
		for j, feature := range from {
			if feature == absent {
				lacking = append(lacking, columns[j])
			}
		}
		t.Values = pick(t.Values, len(t.Features), from, 0)
		t.Shape = []int{len(t.Values) / len(columns), len(columns)}
		if t.Recipe != nil && t.Recipe.Mean != nil {
			t.Recipe = new(*t.Recipe)
			t.Recipe.Mean = pick(t.Recipe.Mean, len(t.Features), from, 0)
			t.Recipe.Std = pick(t.Recipe.Std, len(t.Features), from, 1)
		}
		t.Features = columns
		ordered[i] = t
	}
	return ordered, lacking, nil
}

// pick takes the given columns from each row of a matrix.
func pick(matrix []float64, width int, from []int, filler float64) []float64 {
	var picked []float64
	for first := 0; first+width <= len(matrix); first += width {
		for _, j := range from {
			if j == absent {
				picked = append(picked, filler)
			} else {
				picked = append(picked, matrix[first+j])
			}
		}
	}
	return picked
}

// key allows for pandas, which calls the feature plan=Pro plan_Pro.
func key(name string) string { return strings.ReplaceAll(name, "=", "_") }

// matchFeatures returns the feature that each column stands for. Names that differ
// are taken to have been changed, as long as all the others keep their places.
func matchFeatures(features, columns []string) (from []int, err error) {
	unused := map[string]int{}
	for j, name := range features {
		unused[key(name)] = j
	}
	unknown, moved := absent, false
	for j, name := range columns {
		at, found := unused[key(name)]
		delete(unused, key(name))
		if !found {
			at, unknown = absent, j
		}
		from, moved = append(from, at), moved || found && at != j
	}
	fix := advice.Sprintf("give %v the columns that the model was fitted to, and leave others out with %v", advice.Key("data"), advice.Key("ignore"))
	switch {
	case !moved && len(features) == len(columns):
		for j := range from {
			from[j] = j
		}
		return from, nil
	case differOnlyInCategories(from, columns, unused):
		return from, nil
	case unknown != absent && slices.ContainsFunc(features, func(f string) bool { return strings.HasPrefix(f, columns[unknown]+"=") }):
		return nil, advice.Errorf("the model takes %.40q as categories: add %v", columns[unknown], advice.Add("categorical", columns[unknown]))
	case unknown != absent:
		return nil, advice.Errorf("the model has no feature %.40q: %v", columns[unknown], fix)
	default:
		return nil, advice.Errorf("the model has %d features, and the table %d: %v", len(features), len(columns), fix)
	}
}

// differOnlyInCategories reports whether each unmatched column and unused feature
// is a category of some column that the model and the table both have. An encoder
// may drop one category, and a rare one may be in only one of the two.
func differOnlyInCategories(from []int, columns []string, unused map[string]int) bool {
	shared := map[string]bool{}
	for j, name := range columns {
		if column, _, isCategory := strings.Cut(name, "="); isCategory && from[j] != absent {
			shared[column] = true
		}
	}
	for j, name := range columns {
		if column, _, _ := strings.Cut(name, "="); from[j] == absent && !shared[column] {
			return false
		}
	}
	for name := range unused {
		known := false
		for end := range len(name) {
			known = known || name[end] == '_' && shared[name[:end]]
		}
		if !known {
			return false
		}
	}
	return true
}
