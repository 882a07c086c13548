package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// grid is the table within a sheet: its column names and where its data lie.
type grid struct {
	sheet    *Sheet
	header   []string // as written; nil if there is none
	names    []string
	firstRow int
	source   dataset.Source // the notes

	// Set by profileColumns.
	rows, lastRow int
	profiles      []profile
	// ragged is set if the file's writer omits the empty cells at the end of a row.
	ragged bool
}

// sampledRow is one of a sheet's first rows, without the empty cells at its end.
type sampledRow struct {
	number  int
	cells   []string
	written int // cells, with those
}

func newGrid(sheet *Sheet) *grid {
	return &grid{sheet: sheet, source: dataset.Source{Notes: slices.Clone(sheet.Notes), Advice: slices.Clone(sheet.Advice)}}
}

func (g *grid) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", g.sheet.Name, advice.Errorf(format, args...))
}

func (g *grid) notef(format string, args ...any) { Notef(&g.source, format, args...) }

// cellName says where a cell is, for a message.
func (g *grid) cellName(row, column int) string {
	return fmt.Sprintf("row %d, %s", row, strings.TrimPrefix(g.columnName(column), "the "))
}

func (g *grid) columnName(column int) string {
	if g.header == nil {
		return fmt.Sprintf("column %d", column+1)
	}
	return "the column " + quote(g.names[column])
}

// declared returns what the format says of a column, which may be nothing.
func (g *grid) declared(column int) Column {
	if g.sheet.Columns == nil {
		return Column{}
	}
	return g.sheet.Columns[column]
}

// findGrid passes over any title, decides whether the table has a header, and
// profiles its columns.
func findGrid(sheet *Sheet, label string) (*grid, error) {
	g := newGrid(sheet)
	if err := g.locate(0, func(sample []sampledRow) (int, bool) { return findTop(sample, label) }); err != nil {
		return nil, err
	}
	return g, g.profileColumns()
}

// locate names the columns and finds the first row, which find picks from a sample.
// Without a header, the table has the expected width if its rows allow that.
func (g *grid) locate(expected int, find func([]sampledRow) (top int, named bool)) error {
	if g.sheet.Columns != nil {
		for _, column := range g.sheet.Columns {
			g.header = append(g.header, column.Name)
		}
		return g.nameColumns(len(g.header))
	}
	sample, err := g.sample()
	if err != nil {
		return err
	}
	top, named := find(sample)
	if top > 0 {
		g.notef("Skipped %s above the table, from %s.", plural(top, "line"), quote(trim(strings.Join(sample[0].cells, " "))))
	}
	g.firstRow = sample[top].number
	if !named {
		g.notef("There is no header, so the columns are known by their numbers.")
		return g.nameColumns(g.widthOf(sample[top:], expected))
	}
	if slices.ContainsFunc(sample[top].cells, isNumber) {
		g.notef("Took row %d as the header, although it has numbers; if it is data, add a header above it.", g.firstRow)
	}
	g.header = sample[top].cells
	g.firstRow++
	return g.nameColumns(len(g.header))
}

func (g *grid) sample() (sample []sampledRow, err error) {
	err = g.sheet.Rows(func(row int, cells []string) error {
		if own := trimCells(cells); len(own) > 0 {
			sample = append(sample, sampledRow{row, slices.Clone(own), len(cells)})
		}
		if len(sample) == sampleRows {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, g.errorf("%w", err)
	}
	if !slices.ContainsFunc(sample, func(r sampledRow) bool { return filled(r.cells) > 1 }) {
		return nil, g.errorf("no row has two cells; a table needs a feature and a label, separated by commas, semicolons or tabs")
	}
	return sample, nil
}

// widthOf counts the columns of a table without a header. Gaps may end most rows
// early, so it takes the longest of those that have the usual number of delimiters.
func (g *grid) widthOf(sample []sampledRow, expected int) (width int) {
	var widths []int
	for _, r := range sample {
		if filled(r.cells) > 1 {
			widths = append(widths, r.written)
		}
	}
	usual, _ := commonest(widths)
	for _, r := range sample {
		if r.written == usual || g.sheet.delimiter == 0 {
			width = max(width, len(r.cells))
		}
	}
	if width < expected && expected <= usual {
		return expected
	}
	return width
}

func (g *grid) nameColumns(width int) error {
	if err := CheckSize(0, width-1, 0); err != nil {
		return g.errorf("%w", err)
	}
	g.names = make([]string, width)
	seen := map[string]int{}
	var problems []error
	for j := range g.names {
		if g.header == nil {
			g.names[j] = strconv.Itoa(j + 1)
			continue
		}
		name := tidy(unquote(g.header[j]))
		if j == 0 {
			name = strings.TrimPrefix(name, "# ") // NumPy writes its header as a comment
		}
		if first := seen[name]; first > 0 && name != "" {
			problems = append(problems, g.errorf("columns %d and %d are both named %s; rename one", first, j+1, quote(name)))
		}
		g.names[j] = name
		seen[name] = j + 1
	}
	return errors.Join(problems...)
}

// find returns the column that a user means by a name or a position, under a Spec's key.
func (g *grid) find(name, key string) (int, error) {
	if j := g.named(name); j >= 0 {
		return j, nil
	}
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(g.names) {
		return position - 1, nil
	}
	if g.header == nil {
		return 0, g.errorf("%v %s: the table has no header, so give a position from 1 to %d", advice.Key(key), quote(name), len(g.names))
	}
	return 0, g.errorf("%v %s: there is no such column; the table has %s", advice.Key(key), quote(name), list(g.names))
}

func (g *grid) named(name string) int { return indexOfName(g.names, name) }

// trimCells trims each cell in place, and drops the empty ones at the end.
func trimCells(cells []string) []string {
	end := 0
	for j := range cells {
		cells[j] = trim(cells[j])
		if cells[j] != "" {
			end = j + 1
		}
	}
	return cells[:end]
}
