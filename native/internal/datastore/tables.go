package datastore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"poisonlab/native/internal/format/parquet"
	"poisonlab/native/internal/format/xlsx"
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
	"poisonlab/shared/weights"
)

// given returns train, and test if there is one.
func given(train, test *input) []*input {
	if test == nil {
		return []*input{train}
	}
	return []*input{train, test}
}

func loadTable(_ context.Context, train, test *input, o reading) (*dataset.Dataset, error) {
	if o.sheet != "" && train.tree == nil && (test == nil || test.tree == nil) {
		return nil, train.blame(advice.Errorf("%v is for workbooks, and this is none; drop it", advice.Drop("sheet")))
	}
	var sheets [2]*table.Sheet
	for i, in := range given(train, test) {
		var err error
		sheets[i], err = sheetOf(in, o)
		if err != nil {
			return nil, err
		}
	}
	d, err := table.Build(sheets[0], sheets[1], o.Options)
	if err != nil {
		return nil, err
	}
	counted := columnsCountedBy(o.weightFiles, d)
	if counted == nil {
		return d, nil
	}
	o.Include = slices.Concat(o.Include, counted)
	d, err = table.Build(sheets[0], sheets[1], o.Options)
	if err != nil {
		return nil, err
	}
	notef(d, "Kept %.200q, since the given weights count such a column, although ids and free text are otherwise left out.", strings.Join(counted, ", "))
	return d, nil
}

func sheetOf(in *input, o reading) (sheet *table.Sheet, err error) {
	switch {
	case in.tree != nil:
		sheet, err = xlsx.Read(in.path, in.data, o.sheet)
	case parquet.Is(in.data):
		sheet, err = parquet.Read(in.path, in.data)
	default:
		return table.Parse(in.path, in.data, o.Options) // which names the file itself
	}
	return sheet, in.blame(err)
}

// columnsCountedBy returns the columns that were left out of d unasked, but that
// the first readable file of weights was fitted to. Whoever loads a file that is
// unreadable, or that fits in no way, will say so.
func columnsCountedBy(files []string, d *dataset.Dataset) []string {
	if !slices.ContainsFunc(d.Table.Fields, func(f dataset.Field) bool { return f.Width > 0 }) {
		return nil
	}
	for _, file := range files {
		set, _ := Store{}.LoadWeights(context.Background(), file)
		if first := slices.IndexFunc(set, func(t weights.Tensor) bool { return len(t.Shape) == 2 }); first >= 0 {
			return columnsCountedIn(set[first:], d)
		}
	}
	return nil
}

// columnsCountedIn tries each matrix as the first layer, since some formats sort
// their tensors by name.
func columnsCountedIn(set weights.Set, d *dataset.Dataset) (columns []string) {
	for _, t := range set {
		if len(t.Shape) != 2 {
			continue
		}
		if t.Shape[1] == d.Train.Width {
			return nil
		}
		if columns == nil {
			columns = table.ColumnsToInclude(d, t.Shape[1], t.Features)
		}
	}
	return columns
}

// openSheet returns nil if the path holds data of another kind than a table.
func openSheet(path string, o reading) (*table.Sheet, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	if k, err := kindOf(in, o); k != tables {
		return nil, in.blame(err)
	}
	return sheetOf(in, o)
}

// Head returns the names of a table's columns and its first rows as text, even if
// LoadData would refuse it. The names are nil if spec.Data is a path to other data.
func (s Store) Head(_ context.Context, spec experiment.Spec, rows int) (names []string, cells [][]string, err error) {
	sheet, err := openSheet(spec.Data, readingOf(spec))
	if sheet != nil {
		names, cells, err = table.Head(sheet, spec.Label, rows)
	}
	return names, cells, badInput(err)
}

// ReadLike reads a table of any format as the one that t describes was read.
func ReadLike(path string, t *dataset.Table) (*table.Rows, error) {
	sheet, err := openSheet(path, reading{Options: table.Options{Encoding: t.Encoding, MoreEncodings: htmlindex.Get}})
	if sheet == nil {
		return nil, badInput(cmp.Or(err, within(path, errNoTable)))
	}
	rows, err := table.ReadLike(sheet, t)
	return rows, badInput(err)
}

var errNoTable = errors.New("the training data was a table, and this is not; save it as CSV, with the same columns")
