package table

import (
	"math"
	"strings"
)

// occurrence is the first cell of some kind in a column, and how many there are.
type occurrence struct {
	row, count int
	cell       string
}

func (s *occurrence) see(row int, cell string) {
	if s.count == 0 {
		s.row, s.cell = row, cell
	}
	s.count++
}

// profile is what one column holds.
type profile struct {
	empty, missing, truths, texts occurrence
	// placeholders are texts such as "-", which are gaps only among numbers.
	placeholders occurrence
	// Numbers that need a decimal point, that need a comma, and that could have
	// either with different values, such as 1,234.
	points, commas, doubtful occurrence

	numbers   int
	fractions bool // some number may not be whole
	// These describe the numbers of a column without fractions.
	least, most, last float64
	jumps             int // how often a number is not the one above it plus 1
}

func (p *profile) see(row int, cell string) {
	value, withPoint := parseNumber(cell, point)
	if withPoint && !mayNeedComma(cell) {
		p.seeValue(value)
		if strings.IndexByte(cell, point) >= 0 {
			p.points.see(row, cell)
		}
		return
	}
	_, withComma := parseNumber(cell, comma)
	_, isTruth := parseTruth(cell)
	if withPoint || withComma {
		p.numbers++
		p.fractions = true
	}
	switch {
	case withPoint && withComma:
		p.doubtful.see(row, cell)
	case withPoint:
		p.points.see(row, cell)
	case withComma:
		p.commas.see(row, cell)
	case cell == "":
		p.empty.see(row, cell)
	case isMissing(cell):
		p.missing.see(row, cell)
	case isTruth:
		p.truths.see(row, cell)
	case isPlaceholder(cell):
		p.placeholders.see(row, cell)
	default:
		p.texts.see(row, cell)
	}
}

func (p *profile) seeValue(value float64) {
	p.numbers++
	p.fractions = p.fractions || value != math.Trunc(value)
	switch {
	case p.fractions:
		return
	case p.numbers == 1:
		p.least, p.most = value, value
	case value != p.last+1:
		p.jumps++
	}
	p.least = min(p.least, value)
	p.most = max(p.most, value)
	p.last = value
}

// mayNeedComma saves parsing most numbers twice. It is false when the cell has
// no comma, and no point that could stand between thousands.
func mayNeedComma(cell string) bool {
	i := strings.IndexByte(cell, point)
	if i < 0 {
		return strings.IndexByte(cell, comma) >= 0
	}
	digits := 0
	for j := i + 1; j < len(cell) && cell[j] >= '0' && cell[j] <= '9'; j++ {
		digits++
	}
	return digits == 3 && cell[0] != '0'
}

// gaps counts the cells that are gaps in a column of any kind.
func (p *profile) gaps() int { return p.empty.count + p.missing.count }

// words counts the cells that a column of numbers cannot hold.
func (p *profile) words() int { return p.texts.count + p.truths.count }

// isNumeric is true of a column in which at least half of the values are numbers.
// A column with more placeholders than numbers may be categories, with "unknown" as one.
func (p *profile) isNumeric() bool { return p.numbers >= p.words()+p.placeholders.count }

func (p *profile) isTruths() bool {
	return p.truths.count > 0 && p.texts.count+p.placeholders.count+p.numbers == 0
}

// profileColumns is the first walk over the whole table.
func (g *grid) profileColumns() error {
	g.profiles = make([]profile, len(g.names))
	written, short, endsEmpty := 0, 0, false
	err := g.walk(func(l line) error {
		if !l.isData() {
			return nil
		}
		g.rows++
		g.lastRow = l.row
		for j, cell := range l.cells {
			g.profiles[j].see(l.row, cell)
		}
		if l.kind == lineShort {
			short++
		} else if l.cells[len(g.names)-1] == "" {
			endsEmpty = true
		}
		written += filled(l.cells)
		return CheckSize(g.rows, len(g.names), written)
	})
	// Editors strip tabs from the ends of lines. With any other delimiter, a short
	// row may have lost a cell anywhere, and its later cells would be misplaced.
	g.ragged = g.sheet.delimiter == '\t' && short > 0 && !endsEmpty
	return err
}
