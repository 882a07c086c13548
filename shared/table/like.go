package table

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strings"

	"poisonlab/shared/dataset"
)

// Rows is a new file, read as a training table was.
type Rows struct {
	Header []string // as written; nil if the file has none
	// Rows has every line below the header, but for blank ones.
	Rows []Row
	// Points has the rows that could be read, in the file's units.
	Points dataset.Points
	Notes  []string

	delimiter rune
}

// Row is one row of a new file. It has either a Point or a Problem.
type Row struct {
	Line    int      // as an editor numbers it
	Cells   []string // as written
	Point   int      // its place in Points, or −1
	Problem string   // why it cannot be read
	Filled  []string // the columns in which a gap got the training median
	Unseen  []string // the columns whose category training lacks; they set no indicator
}

// ReadLike reads a sheet with the columns, categories, classes, medians and
// decimal marks of t, the Table of a data set. Nothing in one row affects how
// another is read, and no row is left out. It fails only if columns are lacking.
func ReadLike(sheet *Sheet, t *dataset.Table) (*Rows, error) {
	fields, err := fieldsOf(t)
	if err != nil {
		return nil, err
	}
	medians := map[int]float64{}
	for j, f := range fields {
		if f.isFeature() && f.categories == nil {
			medians[f.feature] = t.Fields[j].Median
		}
	}
	g, used, err := findGridLike(sheet, fields, t.Header, "the training table")
	if err != nil {
		return nil, err
	}
	for i := range used {
		if g.declared(used[i].column).Numeric || sheet.delimiter == 0 && sheet.Columns == nil {
			used[i].mark = point // a workbook stores its numbers so, whatever it shows
		}
	}
	r := newRowReader(g, used, t.Missing)
	rows := &Rows{Header: g.header, Points: dataset.Points{Width: r.width()}, Notes: g.source.Notes, delimiter: delimiterOf(t)}
	if sheet.delimiter != 0 && sheet.delimiter != ' ' {
		rows.delimiter = rune(sheet.delimiter)
	}
	written := 0
	err = g.walk(func(l line) error {
		written += filled(l.cells)
		if err := CheckSize(len(rows.Rows)+1, max(rows.Points.Width, len(l.cells)), written); err != nil {
			return err
		}
		rows.add(r, l, medians)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return rows, nil
}

func (rows *Rows) add(r *rowReader, l line, medians map[int]float64) {
	row := Row{Line: l.row, Cells: slices.Clone(l.cells), Point: -1}
	if l.kind == lineShort {
		row.Cells = row.Cells[:l.written]
	}
	got := r.read(l)
	if !got.isKept() {
		row.Problem = r.explain(got)
		rows.Rows = append(rows.Rows, row)
		return
	}
	features := make([]float64, rows.Points.Width)
	for _, f := range r.setFeatures(l, features) {
		row.Unseen = append(row.Unseen, f.title())
	}
	for _, f := range got.gaps {
		if f.categories == nil && math.IsNaN(features[f.feature]) {
			features[f.feature] = medians[f.feature]
			row.Filled = append(row.Filled, f.title())
		}
	}
	label := r.labelValue()
	if r.label.classes != nil {
		class, _ := r.label.class(l.cells[r.label.column], label) // read has checked it
		label = float64(class)
	}
	row.Point = rows.Points.Len()
	rows.Points.Values = append(rows.Points.Values, features...)
	rows.Points.Labels = append(rows.Points.Labels, label)
	rows.Rows = append(rows.Rows, row)
}

// explain says why a row was not kept.
func (r *rowReader) explain(got reading) string {
	var reasons []string
	for _, f := range got.faults {
		if f.field != nil {
			f.what = "in " + r.columnName(f.field.column) + ", " + f.what
		}
		reasons = append(reasons, f.what)
	}
	switch {
	case reasons != nil:
		return strings.Join(reasons, "; ")
	case got.notData:
		return "it is not a row of data"
	case got.unlabelled:
		return "it has no label"
	default:
		return "it has a gap in " + r.columnName(got.gaps[0].column) + ", and such rows were not used in training"
	}
}

// WriteCSV writes the header and the chosen Rows, with their cells as they were written.
func (rows *Rows) WriteCSV(w io.Writer, chosen []int) error {
	var records [][]string
	if rows.Header != nil {
		records = append(records, guardAll(rows.Header))
	}
	for _, i := range chosen {
		records = append(records, guardAll(rows.Rows[i].Cells))
	}
	return writeRecords(w, records, cmp.Or(rows.delimiter, ','))
}

func guardAll(cells []string) []string {
	guarded := make([]string, len(cells))
	for j, cell := range cells {
		guarded[j] = cell
		if !isNumber(cell) && !isPlaceholder(cell) {
			guarded[j] = guard(cell)
		}
	}
	return guarded
}
