package table

import (
	"errors"
	"slices"

	"poisonlab/shared/advice"
)

// findGridLike finds the training table's columns in another sheet: by name if
// both have names, and otherwise by position. It returns the fields that are used.
func findGridLike(sheet *Sheet, fields []field, named bool, training string) (*grid, []field, error) {
	g := newGrid(sheet)
	used := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.ignored })
	err := g.locate(len(fields), func(sample []sampledRow) (int, bool) { return findTopLike(sample, fields, named) })
	if err != nil {
		return nil, nil, err
	}
	if g.header != nil && named {
		err = alignByName(g, used, training)
	} else if len(g.names) != len(fields) {
		err = g.errorf("it has %d columns, but %s has %d", len(g.names), training, len(fields))
	}
	if err != nil {
		return nil, nil, err
	}
	if extra := len(g.names) - len(used); extra > 0 {
		g.notef("Left out %s that training does not use.", plural(extra, "column"))
	}
	return g, used, nil
}

// findTopLike is findTop for a table whose columns are known, which makes it
// right about a file of one row too.
func findTopLike(sample []sampledRow, fields []field, named bool) (top int, isNamed bool) {
	const mostTitles = 30 // lines that are searched for the names
	names := map[string]bool{}
	for _, f := range fields {
		if named && !f.ignored {
			names[looseName(f.name)] = true
		}
	}
	for i, r := range sample[:min(len(sample), mostTitles)] {
		if readsAsData(r.cells, fields) {
			break
		}
		found := 0
		for _, cell := range r.cells {
			if len(names) > 0 && cell != "" && names[looseName(unquote(cell))] {
				found++
			}
		}
		if 2*found > len(names) {
			return i, true
		}
	}
	top, isNamed = findTop(sample, "")
	if first := slices.IndexFunc(sample[:top+1], func(r sampledRow) bool { return readsAsData(r.cells, fields) }); first >= 0 && !isCounting(sample[first].cells) {
		return first, false
	}
	return top, isNamed
}

// readsAsData reports whether cells, taken by position, are a row with a known label.
func readsAsData(cells []string, fields []field) bool {
	if label := labelOf(fields); len(cells) > len(fields) || label.column >= len(cells) || label.isGap(cells[label.column]) {
		return false
	}
	for j, cell := range cells {
		if _, ok := fields[j].parse(cell); !ok && !fields[j].isGap(cell) {
			return false
		}
	}
	return true
}

// isCounting recognises the header 0, 1, 2, … of pandas.
func isCounting(cells []string) bool {
	for j, cell := range cells {
		if cell != formatNumber(float64(j)) {
			return false
		}
	}
	return true
}

func alignByName(g *grid, fields []field, training string) error {
	var problems []error
	taken := map[int]bool{}
	for i := range fields {
		f := &fields[i]
		ignore := advice.Add("ignore", f.reference())
		if f.column >= len(g.names) || g.names[f.column] != f.name {
			f.column = g.named(f.name)
		}
		switch {
		case f.column >= 0 && !taken[f.column]:
			taken[f.column] = true
		case f.label:
			problems = append(problems, fixable{g.errorf("it lacks the label of %s, %s; add that column", training, quote(f.name)), advice.Drop("test")})
		default:
			problems = append(problems, fixable{g.errorf("it lacks the column %s of %s; add it", quote(f.name), training), ignore})
		}
	}
	if 2*len(problems) > len(fields) && len(problems) > 1 {
		return g.errorf("it is another table than %s: its columns are %s", training, list(g.names))
	}
	return errors.Join(problems...)
}
