package experiment

import (
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/weights"
)

// inColumnOrder puts weights that name their features in the order of a table's.
func inColumnOrder(set weights.Set, columns []string) (weights.Set, error) {
	set = slices.Clone(set)
	for i, t := range set {
		if len(t.Features) == 0 || columns == nil {
			continue
		}
		from, err := matchFeatures(t.Features, columns)
		if err != nil {
			return nil, err
		}
		set[i].Values = make([]float64, len(t.Values))
		for at := range t.Values {
			j := at % len(from)
			set[i].Values[at] = t.Values[at-j+from[j]]
		}
	}
	return set, nil
}

// matchFeatures returns the feature that each column stands for. Names that differ
// are taken to have been changed, as long as all the others keep their places.
func matchFeatures(features, columns []string) (from []int, err error) {
	// pandas calls the feature plan=Pro plan_Pro.
	key := func(name string) string { return strings.ReplaceAll(name, "=", "_") }
	unused := map[string]int{}
	for j, name := range features {
		unused[key(name)] = j
	}
	unknown, moved := -1, false
	for j, name := range columns {
		at, found := unused[key(name)]
		delete(unused, key(name))
		if !found {
			at, unknown = j, j
		}
		from = append(from, at)
		moved = moved || at != j
	}
	fix := advice.Sprintf("give %v the columns that the model was fitted to, and leave others out with %v", advice.Key("data"), advice.Key("ignore"))
	switch {
	case unknown >= 0 && (moved || len(features) != len(columns)):
		return nil, advice.Errorf("the model has no feature %.40q: %s", columns[unknown], fix)
	case len(features) != len(columns):
		return nil, advice.Errorf("the model has %d features, and the table %d: %s", len(features), len(columns), fix)
	default:
		return from, nil
	}
}
