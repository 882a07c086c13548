package table

import (
	"slices"
	"strings"
)

// settleCategories numbers each column's categories. Only the rows that are kept
// count, or a category of the others would be a feature that is never set.
func settleCategories(g *grid, fields []field, o Options) error {
	var texts []*field
	for j := range fields {
		if fields[j].categories != nil {
			texts = append(texts, &fields[j])
		}
	}
	if texts == nil {
		return nil
	}
	label := &g.profiles[labelOf(fields).column]
	if o.Missing == Drop || o.SkipBadRows || label.gaps()+label.placeholders.count > 0 {
		if err := recountCategories(g, fields, texts, o); err != nil {
			return err
		}
	}
	var names, gapped []string
	for _, f := range texts {
		if merged := f.categories.finish(); merged != nil {
			g.notef("In %s, %s count as one.", g.columnName(f.column), list(merged))
		}
		names = append(names, f.title())
		if i := slices.IndexFunc(f.categories.names, f.isGap); i >= 0 {
			gapped = append(gapped, strings.TrimSpace(quote(f.title())+" "+spelledAs(f.categories.names[i])))
		}
	}
	g.notef("Each category became a column of 0 and 1 in %s.", list(names))
	if gapped != nil {
		g.notef("A gap is a category of its own in %s; leave such rows out with %v.", listOf(gapped, strings.Clone), dropGaps)
	}
	return nil
}

func spelledAs(gap string) string {
	if gap == "" {
		return ""
	}
	return "(" + quote(gap) + ")"
}

func recountCategories(g *grid, fields []field, texts []*field, o Options) error {
	for _, f := range texts {
		f.categories = newVocabulary(f.verbatim)
	}
	r := newRowReader(g, fields, o.Missing)
	return g.walk(func(l line) error {
		if r.read(l).isKept() {
			for _, f := range texts {
				f.categories.add(l.cells[f.column])
			}
		}
		return nil
	})
}

// category returns a cell's number among the field's categories. A gap that
// training spells in another way is still training's gap.
func (f *field) category(cell string) (int, bool) {
	if number, ok := f.categories.number(cell); ok || !f.isGap(cell) {
		return number, ok
	}
	if cell != "" {
		return f.categories.number("")
	}
	number := slices.IndexFunc(f.categories.names, f.isGap)
	return number, number >= 0
}
