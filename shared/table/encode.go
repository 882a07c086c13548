package table

import "poisonlab/shared/dataset"

// encode turns the rows of a grid into features and labels. A gap in a column of
// numbers is left as NaN, for fillGaps.
func encode(g *grid, fields []field, o Options) (dataset.Points, Labels, error) {
	r := newRowReader(g, fields, o.Missing)
	width := r.width()
	if err := CheckSize(g.rows, width, g.rows*len(r.fields)); err != nil {
		return dataset.Points{}, Labels{}, g.errorf("%w", err)
	}
	if err := checkMemory(g.rows, width, o.MemoryBytes); err != nil {
		return dataset.Points{}, Labels{}, g.errorf("%w", err)
	}
	values := make([]float64, g.rows*width)
	rows := make([]int, 0, g.rows)
	labels := Labels{Verbatim: r.label.verbatim, File: g.sheet.Name}
	labels.Place = func(i int) string { return g.cellName(rows[i], r.label.column) }
	t := newTally(r)
	err := g.walk(func(l line) error {
		got := r.read(l)
		t.count(l, got)
		if !got.isKept() {
			return nil
		}
		for _, f := range r.setFeatures(l, values[len(rows)*width:]) {
			t.unseen.see(l.row, l.cells[f.column])
		}
		rows = append(rows, l.row)
		if r.label.numeric {
			labels.Numbers = append(labels.Numbers, r.labelValue())
		} else {
			labels.Text = append(labels.Text, l.cells[r.label.column])
		}
		return nil
	})
	if err == nil {
		err = t.problems(len(rows), o)
	}
	if err != nil {
		return dataset.Points{}, Labels{}, err
	}
	t.note()
	return dataset.Points{Width: width, Values: values[:len(rows)*width]}, labels, nil
}
