package table

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// vocabulary numbers the different values of a column in sorted order. Spellings
// that differ only in spacing or letter case are one value, unless it is verbatim.
// The empty cell is a value too, and comes last, as in pandas' get_dummies.
type vocabulary struct {
	verbatim bool
	labels   bool                // quotes and a trailing dot make no difference either
	counts   map[string]int      // by spelling
	groups   map[string][]string // the spellings of each key
	empty    bool
	// Set by finish.
	names   []string
	numbers map[string]int // by spelling
}

func newVocabulary(verbatim bool) *vocabulary {
	return &vocabulary{verbatim: verbatim, counts: map[string]int{}, groups: map[string][]string{}}
}

// newClasses is a vocabulary of labels.
func newClasses(verbatim bool) *vocabulary {
	v := newVocabulary(verbatim)
	v.labels = !verbatim
	return v
}

// len counts the values other than the empty one.
func (v *vocabulary) len() int { return len(v.groups) }

func (v *vocabulary) key(spelling string) string {
	switch {
	case v.verbatim:
		return tidy(spelling)
	case v.labels:
		return fold(bareLabel(spelling))
	default:
		return fold(spelling)
	}
}

// bareLabel strips quotes, and the dot with which C4.5's files end a row.
func bareLabel(label string) string {
	bare := strings.TrimSuffix(strings.Trim(strings.TrimSuffix(label, "."), `'"`), ".")
	return cmp.Or(strings.TrimSpace(bare), label)
}

func (v *vocabulary) add(spelling string) {
	if spelling == "" {
		v.empty = true
		return
	}
	v.counts[spelling]++
	if v.counts[spelling] == 1 {
		key := v.key(spelling)
		v.groups[key] = append(v.groups[key], spelling)
	}
}

// finish names and numbers the values. It returns the spellings of one value that
// had several, if there is such a value.
func (v *vocabulary) finish() (merged []string) {
	keys := v.sortedKeys()
	v.numbers = map[string]int{}
	for number, key := range keys {
		spellings := v.groups[key]
		slices.SortStableFunc(spellings, func(a, b string) int { return v.counts[b] - v.counts[a] })
		v.names = append(v.names, strings.Clone(v.name(spellings)))
		for _, spelling := range spellings {
			v.numbers[spelling] = number
		}
		if len(spellings) > 1 && merged == nil {
			merged = spellings
		}
	}
	if v.empty {
		v.numbers[""] = len(v.names)
		v.names = append(v.names, "")
	}
	return merged
}

// name takes the commonest spelling. A label loses the quotes around it, and its
// dot if another spelling has none.
func (v *vocabulary) name(spellings []string) string {
	if !v.labels {
		return tidy(spellings[0])
	}
	bare := slices.IndexFunc(spellings, func(spelling string) bool { return bareLabel(spelling) == spelling })
	return tidy(cmp.Or(unquote(spellings[max(bare, 0)]), spellings[0]))
}

// sortedKeys sorts as Python does, so that weights from scikit-learn mean the same
// classes here: numbers by value, and text with capitals first. Where spellings were
// merged there is no such order, and letter case is ignored.
func (v *vocabulary) sortedKeys() []string {
	keys := slices.Sorted(maps.Keys(v.groups))
	if len(v.counts) == len(v.groups) {
		slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(tidy(v.groups[a][0]), tidy(v.groups[b][0])) })
	}
	values := map[string]float64{}
	for _, key := range keys {
		if value, ok := parseNumber(key, point); ok {
			values[key] = value
		}
	}
	if len(values) == len(keys) {
		slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(values[a], values[b]) })
	}
	return keys
}

// numbered restores a finished vocabulary from its names.
func (v *vocabulary) numbered(names []string) *vocabulary {
	v.names, v.numbers = names, map[string]int{}
	for number, name := range names {
		v.add(name)
		v.numbers[name] = number
	}
	return v
}

func (v *vocabulary) number(spelling string) (int, bool) {
	if number, ok := v.numbers[spelling]; ok {
		return number, true
	}
	if spellings := v.groups[v.key(spelling)]; spellings != nil {
		return v.numbers[spellings[0]], true
	}
	return 0, false
}
