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

// key spells a feature's name as a table would, but for pandas' plan_Pro in place
// of plan=Pro. Python keeps the space after a comma, and has several words for a gap.
func key(name string) string {
	name = strings.TrimSpace(strings.ReplaceAll(strings.ReplaceAll(name, "=", "_"), "_ ", "_"))
	for _, gap := range []string{"_NaN", "_nan", "_?", "_missing_value"} {
		if column, isGap := strings.CutSuffix(name, gap); isGap {
			return column + "_(empty)"
		}
	}
	return name
}

// matchFeatures returns the feature that each column stands for. Names that differ
// are taken to have been changed, as long as all the others keep their places.
func matchFeatures(features, columns []string) (from []int, err error) {
	spell := key
	if differInMoreThanCase(features) && differInMoreThanCase(columns) {
		spell = func(name string) string { return strings.ToLower(key(name)) }
	}
	unused := map[string]int{}
	for j, name := range features {
		unused[spell(name)] = j
	}
	moved := false
	for j, name := range columns {
		at, found := unused[spell(name)]
		delete(unused, spell(name))
		if !found {
			at = absent
		}
		from, moved = append(from, at), moved || found && at != j
	}
	if moved || len(features) != len(columns) {
		return from, checkLeftovers(from, features, columns, unused)
	}
	for j := range from {
		from[j] = j
	}
	return from, nil
}

func differInMoreThanCase(names []string) bool {
	seen := map[string]bool{}
	for _, name := range names {
		seen[strings.ToLower(key(name))] = true
	}
	return len(seen) == len(names)
}

// checkLeftovers accepts an unmatched column or an unused feature only if it is a
// category of some column that the model and the table share. An encoder may drop
// one category, and a rare one may be in only one of the two.
func checkLeftovers(from []int, features, columns []string, unused map[string]int) error {
	shared := map[string]bool{}
	for j, name := range columns {
		if column, _, isCategory := strings.Cut(name, "="); isCategory && from[j] != absent {
			shared[strings.ToLower(column)] = true
		}
	}
	// The model's other features are missing from the table, unless they are the
	// categories of a column that the table reads as a number.
	var missing []int
	owners := map[string]bool{}
	for name, j := range unused {
		known := false
		for end := range len(name) {
			if name[end] == '_' {
				column := strings.ToLower(name[:end])
				known, owners[column] = known || shared[column], true
			}
		}
		if !known {
			missing = append(missing, j)
		}
	}
	var extra, categorical []string
	for j, name := range columns {
		switch column, _, isCategory := strings.Cut(name, "="); {
		case from[j] != absent, shared[strings.ToLower(column)], len(extra) > 0 && extra[len(extra)-1] == column:
		case owners[strings.ToLower(column)] && !isCategory:
			categorical = append(categorical, column)
		default:
			extra = append(extra, column)
		}
	}
	switch {
	case categorical != nil && extra != nil:
		return advice.Errorf("the model takes %.40q as categories, and has no feature %.40q: add %v",
			categorical[0], extra[0], advice.Add("categorical", categorical...).And(advice.Add("ignore", extra...)))
	case categorical != nil:
		return advice.Errorf("the model takes %.40q as categories: add %v", categorical[0], advice.Add("categorical", categorical...))
	case missing != nil && extra != nil:
		return advice.Errorf("the model has no feature %.40q, and the table no feature %.40q: give %v the columns that the model was fitted to, under the same names",
			extra[0], features[slices.Min(missing)], advice.Key("data"))
	case extra != nil:
		return advice.Errorf("the model has no feature %.40q: add %v", extra[0], advice.Add("ignore", extra...))
	case missing != nil:
		return advice.Errorf("the model has %d features, and the table %d, without %.40q: give %v the columns that the model was fitted to",
			len(features), len(columns), features[slices.Min(missing)], advice.Key("data"))
	default:
		return nil
	}
}
