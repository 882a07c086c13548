// Package table turns a table, as people save it, into a data set, and writes
// points back in the table's own columns and units.
//
// What a file leaves open is either decided and recorded in the data set's
// Source.Notes, or refused with the row, the column and the fix. Every row is
// read, counted in a note, or named in the refusal.
package table

import (
	"errors"
	"slices"

	"golang.org/x/text/encoding"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// What Options.Missing may be.
const (
	Fill   = "fill"   // with the training median, or a category of their own
	Drop   = "drop"   // leave out each row that has a gap
	Refuse = "refuse" // fail, and count the gaps
)

// Options say what a file cannot. A column is given by its name, in any letter
// case, or by its position from 1. The zero Options detect everything.
type Options struct {
	Label       string   // default: a column named label, target or class, or else the last
	Ignore      []string // columns to leave out
	Include     []string // columns to keep although they look like ids, row numbers or free text
	Categorical []string // columns to read as categories, exactly as written
	Missing     string   // what to do with gaps; the default is Fill
	SkipBadRows bool     // leave out a row that cannot be read, instead of refusing the table
	Bounds      []string // valid ranges, such as age=0:120 or *=0:1
	Decimal     string   // point or comma
	Encoding    string   // such as windows-1251
	// MoreEncodings, if set, finds the encodings whose tables are too large to
	// link into a web page, such as Shift JIS.
	MoreEncodings func(name string) (encoding.Encoding, error)

	Regression  bool   // numeric labels are values to predict, not classes
	Seed        uint64 // of the split, when there is no test set
	MemoryBytes int64  // the most that the features may take; 0 means no limit
}

// Sheet is a grid of text cells that may hold a table.
type Sheet struct {
	Name   string          // the file's, for messages
	Notes  []string        // how the file became cells
	Advice []advice.Advice // the changes that the notes suggest
	// Columns is set if the format declares them, as ARFF and Parquet do. Every
	// row is then data: there is no title, header or footer to look for.
	Columns []Column
	// Rows calls visit for each row with the number that an editor shows for it,
	// and stops at the first error. It is called several times. The cells are
	// valid only during the call.
	Rows func(visit func(row int, cells []string) error) error

	delimiter byte // 0 unless the file is delimited text
}

// Column is what a format declares about a column. One that is neither numeric
// nor nominal is judged by its cells.
type Column struct {
	Name    string
	Numeric bool // its numbers have a decimal point, whatever Options.Decimal says
	Nominal bool // its cells are categories, even if they look like numbers
}

// Build makes a data set from a sheet. Without a test sheet it splits the rows.
// Its error holds a *Refusal.
func Build(train, test *Sheet, o Options) (*dataset.Dataset, error) {
	d, err := build(train, test, o)
	if err != nil {
		return nil, refuse(err, train, test, o)
	}
	return d, nil
}

// Head returns the names of a sheet's columns and its first rows, however they
// would be read. A label, if given, helps to find the header.
func Head(sheet *Sheet, label string, rows int) (names []string, cells [][]string, err error) {
	g := newGrid(sheet)
	if err := g.locate(0, func(sample []sampledRow) (int, bool) { return findTop(sample, label) }); err != nil {
		return nil, nil, err
	}
	err = g.walk(func(l line) error {
		if len(cells) >= rows {
			return errEnough
		}
		if l.isData() {
			cells = append(cells, slices.Clone(l.cells))
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, nil, err
	}
	return g.names, cells, nil
}

// build stops at the first stage that has problems.
func build(train, test *Sheet, o Options) (*dataset.Dataset, error) {
	d := &dataset.Dataset{Name: train.Name}
	if err := o.check(); err != nil {
		return nil, err
	}
	g, err := findGrid(train, o.Label)
	if err != nil {
		return nil, err
	}
	fields, err := chooseFields(g, o)
	if err != nil {
		return nil, err
	}
	d.Columns = placeFeatures(fields)
	d.Shape = []int{len(d.Columns)}
	d.Table = describe(g, fields, o)

	var trainLabels, testLabels Labels
	d.Train, trainLabels, err = encode(g, fields, o)
	if err != nil {
		return nil, err
	}
	d.Source = g.source
	if o.Label == "" && !slices.Contains(labelNames, fold(labelOf(fields).name)) {
		trainLabels.otherColumn = likelyLabel(g, fields)
	}
	classes, err := numberTraining(d, trainLabels, o)
	if err != nil {
		return nil, err
	}
	d.Table.Classes = d.Classes
	labelOf(fields).classes = classes

	if test != nil {
		testLabels, err = readTest(d, test, fields, o)
		if err != nil {
			return nil, err
		}
	}
	if err := numberTest(d, classes, testLabels); err != nil {
		return nil, err
	}
	if err := holdOut(d, train.Name, o.Seed); err != nil {
		return nil, trainLabels.blameSingletons(err)
	}
	fillGaps(d)
	measure(d)
	return d, SetBounds(d, o.Bounds)
}

// readTest sets d.Test from a sheet that has the training table's columns.
func readTest(d *dataset.Dataset, test *Sheet, fields []field, o Options) (labels Labels, err error) {
	g, aligned, err := findGridLike(test, fields, d.Table.Header, d.Name)
	if err != nil {
		return labels, err
	}
	if err := g.profileColumns(); err != nil {
		return labels, err
	}
	if err := chooseMarks(g, aligned, o); err != nil {
		return labels, err
	}
	d.Test, labels, err = encode(g, aligned, o)
	for _, note := range g.source.Notes {
		d.Source.Notes = append(d.Source.Notes, "Test file: "+note)
	}
	d.Source.Advice = advice.Merge(d.Source.Advice, g.source.Advice...)
	return labels, err
}
