package table

import (
	"slices"
	"strings"
)

// lineKind is what a line below the header is.
type lineKind int

const (
	lineData   lineKind = iota
	lineShort           // data with fewer delimiters than the table has columns
	lineLong            // more cells than the table has columns
	lineEmpty           // nothing but delimiters
	lineHeader          // the header again
	lineRemark          // a comment, or one cell of prose
	lineTotal           // begins with "Total"
)

// line is one row of the sheet.
type line struct {
	row     int
	kind    lineKind
	cells   []string // at least one for each column
	written int      // how many cells the file has, empty ones too
	lead    string   // the first cell within the table's margin
}

func (l line) isData() bool { return l.kind == lineData || l.kind == lineShort }

// walk visits every line below the header, but for blank ones.
func (g *grid) walk(visit func(line) error) error {
	var padded []string
	err := g.sheet.Rows(func(row int, cells []string) error {
		own := trimCells(cells)
		if row < g.firstRow || len(own) == 0 && len(cells) < 2 {
			return nil
		}
		l := line{row: row, cells: own, written: len(cells)}
		l.kind, l.lead = g.classify(own, len(cells))
		if len(own) < len(g.names) {
			padded = append(append(padded[:0], own...), make([]string, len(g.names)-len(own))...)
			l.cells = padded
		}
		return visit(l)
	})
	if err != nil {
		return g.errorf("%w", err)
	}
	return nil
}

// classify takes cells without the empty ones at their end.
func (g *grid) classify(cells []string, written int) (kind lineKind, lead string) {
	if len(cells) == 0 {
		return lineEmpty, ""
	}
	own := g.pastMargin(cells)
	declared := g.sheet.Columns != nil
	switch {
	case declared:
	case slices.Equal(cells, g.header) && !isNumber(cells[len(cells)-1]):
		return lineHeader, own[0]
	case strings.HasPrefix(cells[0], "# ") && len(cells) < len(g.names), isRemark(own):
		return lineRemark, own[0]
	case isTotal(own[0]):
		return lineTotal, own[0]
	}
	switch {
	case len(cells) > len(g.names):
		return lineLong, own[0]
	case written < len(g.names) && (declared || g.sheet.delimiter != 0):
		return lineShort, own[0]
	default:
		return lineData, own[0]
	}
}

// pastMargin drops the empty cells to the left of a table that does not begin in a sheet's first column.
func (g *grid) pastMargin(cells []string) []string {
	j := 0
	for j < min(len(cells), len(g.header)) && cells[j] == "" && g.header[j] == "" {
		j++
	}
	return cells[j:]
}

// isRemark recognises a line of prose, or the fence around a table that was pasted
// from Markdown. A lone word or number is a row that was cut short.
func isRemark(cells []string) bool {
	return len(cells) == 1 && (strings.Contains(cells[0], " ") && !isNumber(cells[0]) || cells[0] == "```")
}

func isTotal(cell string) bool {
	return strings.EqualFold(strings.TrimSuffix(cell, ":"), "total") || strings.EqualFold(cell, "grand total")
}
