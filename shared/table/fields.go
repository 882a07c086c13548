package table

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
)

// field says how to read one column of a grid.
type field struct {
	name           string
	column         int
	feature        int // the index of its first feature
	label, ignored bool
	included       bool // the user wants it, whatever it looks like
	verbatim       bool // its cells are categories, exactly as written

	// A column that was left out unasked has a reason, and the number of features
	// that it would give.
	reason string
	width  int

	numeric    bool
	truths     bool // true and false, as 1 and 0
	mark       byte
	markKnown  bool // the mark was seen or given, not assumed
	categories *vocabulary
	classes    *vocabulary // of a label, once the training rows have been read
}

func (f field) isFeature() bool { return !f.label && !f.ignored }

// title is the field's name, or else its position.
func (f field) title() string { return cmp.Or(f.name, strconv.Itoa(f.column+1)) }

func (f field) reference() string { return reference(f.name, f.column) }

// reference names a column in an option. A comma would split the name in two.
func reference(name string, column int) string {
	if name == "" || strings.Contains(name, ",") {
		return strconv.Itoa(column + 1)
	}
	return name
}

func labelOf(fields []field) *field {
	return &fields[slices.IndexFunc(fields, func(f field) bool { return f.label })]
}

// chooseFields gives each column of the training table its role.
func chooseFields(g *grid, o Options) ([]field, error) {
	fields := make([]field, len(g.names))
	for j, name := range g.names {
		fields[j] = field{name: name, column: j, verbatim: g.declared(j).Nominal}
	}
	if g.rows == 0 {
		return nil, g.noRows()
	}
	if err := applyOptions(g, fields, o); err != nil {
		return nil, err
	}
	for j := range fields {
		fields[j].chooseKind(g)
	}
	if err := leaveOutUnfit(g, fields); err != nil {
		return nil, err
	}
	if err := chooseMarks(g, fields, o); err != nil {
		return nil, err
	}
	return fields, settleCategories(g, fields, o)
}

// noRows explains a table without one row that fits its header.
func (g *grid) noRows() error {
	r := rowReader{grid: g}
	err := g.walk(func(l line) error {
		if l.kind == lineLong {
			return errors.New("no row fits the header: " + r.shapeFault(l).describe())
		}
		return nil
	})
	return cmp.Or(err, g.errorf("the table has a header and no rows"))
}

// numbersPerMistake separates numeric labels with a few mistakes from classes
// such as "2", "4" and "more".
const numbersPerMistake = 20

func (f *field) chooseKind(g *grid) {
	switch p := &g.profiles[f.column]; {
	case f.ignored:
	case f.label:
		f.numeric = !f.verbatim && p.numbers > 0 && p.numbers >= numbersPerMistake*(p.words()+p.placeholders.count)
	case p.isTruths() && (!f.verbatim || g.declared(f.column).Nominal):
		f.truths = true
	case f.verbatim:
		f.categories = newVocabulary(true)
	case p.isNumeric(), p.numbers > 0 && g.declared(f.column).Numeric:
		f.numeric = true
	default:
		f.categories = newVocabulary(false)
	}
}

func applyOptions(g *grid, fields []field, o Options) error {
	var problems []error
	each := func(key string, names []string, change func(*field)) {
		for _, name := range names {
			if j, err := g.find(name, key); err != nil {
				problems = append(problems, err)
			} else {
				change(&fields[j])
			}
		}
	}
	each("ignore", o.Ignore, func(f *field) { f.ignored = true })
	each("categorical", o.Categorical, func(f *field) { f.verbatim, f.included = true, true })
	each("include", o.Include, func(f *field) {
		f.included = true
		if f.ignored {
			problems = append(problems, g.errorf("%s is under both %v and %v; choose one",
				g.columnName(f.column), advice.Key("ignore"), advice.Key("include")))
		}
	})
	if o.Label == "" {
		return errors.Join(append(problems, guessLabel(g, fields))...)
	}
	each("label", []string{o.Label}, func(f *field) {
		f.label = true
		if f.ignored {
			problems = append(problems, g.errorf("%s is the label, so it cannot be ignored", g.columnName(f.column)))
		}
	})
	return errors.Join(problems...)
}

// guessLabel takes a column with a label's usual name, a first column named y, or the last.
func guessLabel(g *grid, fields []field) error {
	var candidates []int
	for _, name := range labelNames {
		candidates = append(candidates, g.named(name))
	}
	if g.named("y") == 0 {
		candidates = append(candidates, 0)
	}
	for j := range slices.Backward(fields) {
		candidates = append(candidates, j)
	}
	for _, j := range candidates {
		if j >= 0 && !fields[j].ignored && g.profiles[j].empty.count < g.rows && !indexName.MatchString(g.names[j]) {
			fields[j].label = true
			g.notef("Took the column %s as the label; choose another with %v.", quote(g.names[j]), advice.Key("label"))
			return nil
		}
	}
	return g.errorf("no column is left to use as the label")
}

// likelyLabel returns the feature with the fewest values that could be classes, or "".
func likelyLabel(g *grid, fields []field) (column string) {
	fewest := manyClasses + 1
	for _, f := range fields {
		values := 0
		switch p := &g.profiles[f.column]; {
		case !f.isFeature():
		case f.categories != nil:
			values = len(f.categories.names)
		case f.truths:
			values = 2
		case !p.fractions:
			values = int(min(p.most-p.least, manyClasses)) + 1
		}
		if values >= 2 && values < fewest {
			column, fewest = f.reference(), values
		}
	}
	return column
}
