package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// scanner splits delimited text into cells. It is more forgiving than encoding/csv
// about spaces around quotes and quotes inside a cell, and, unlike its lazy mode,
// never lets a stray quote swallow rows. A space as the delimiter means any run of blanks.
type scanner struct {
	text      string
	delimiter byte
	at, line  int
	rowStart  int // where the current row begins in text
	above     int // the width of the last row
	// model is the last row that was as wide as the one above it, and so is data.
	model []string

	strays      rowList // rows with an opening quote that was taken as text
	joined      rowList // rows with a cell of several lines
	joinedLines int
}

func newScanner(text string, delimiter byte) *scanner {
	return &scanner{text: text, delimiter: delimiter, line: 1}
}

func (s *scanner) rows(visit func(row int, cells []string) error) error {
	var cells []string
	for s.at < len(s.text) {
		row := s.line
		cells = s.row(cells[:0])
		if len(cells) > maxCells {
			return fmt.Errorf("too large: row %d has more than %d columns", row, maxFeatures)
		}
		if s.line > row {
			s.joined.add(row)
			s.joinedLines += s.line - row
		}
		if len(cells) > 1 && len(cells) == s.above {
			s.model = append(s.model[:0], cells...)
		}
		s.above = len(cells)
		if len(cells) == 1 && cells[0] == "" && strings.Contains(s.text[s.rowStart:s.at-1], `"`) {
			cells = append(cells, "") // an empty row, which is reported, and not a blank line
		}
		s.line++
		if err := visit(row, cells); err != nil {
			return err
		}
	}
	return nil
}

// row appends the cells of one row, and passes its end.
func (s *scanner) row(cells []string) []string {
	s.rowStart = s.at
	for more := true; more && len(cells) <= maxCells; s.at++ {
		cells = append(cells, trim(s.cell()))
		more = s.at < len(s.text) && s.text[s.at] != '\n'
	}
	return cells
}

func (s *scanner) endsCell(i int) bool {
	return i >= len(s.text) || s.text[i] == s.delimiter || s.text[i] == '\n' || s.delimiter == ' ' && s.text[i] == '\t'
}

func (s *scanner) isPadding(i int) bool {
	return i < len(s.text) && (s.text[i] == ' ' || s.text[i] == '\t' && s.delimiter != '\t')
}

// cell reads one cell and stops on the character that ends it.
func (s *scanner) cell() string {
	for s.isPadding(s.at) {
		s.at++
	}
	start := s.at
	if start < len(s.text) && s.text[start] == '"' {
		if cell, ok := s.quoted(); ok {
			return cell
		}
	}
	for !s.endsCell(s.at) {
		s.at++
	}
	cell := s.text[start:s.at]
	// ="007" is how exports stop Excel from reformatting a cell.
	if len(cell) > 2 && cell[0] == '=' && cell[1] == '"' && cell[len(cell)-1] == '"' {
		cell = cell[2 : len(cell)-1]
	}
	return cell
}

// quoted reads a cell in quotes. It declines one that only begins with a quoted
// word, and one whose quote is stray.
func (s *scanner) quoted() (cell string, ok bool) {
	closing := closingQuote(s.text, s.at+1)
	if closing < 0 {
		s.strays.add(s.line)
		return "", false
	}
	cell = s.text[s.at+1 : closing]
	end := closing + 1
	for !s.endsCell(end) && s.isPadding(end) {
		end++
	}
	lines := strings.Count(cell, "\n")
	if lines > 0 && (!s.endsCell(end) || s.spansRows(closing)) {
		s.strays.add(s.line)
		return "", false
	}
	if !s.endsCell(end) {
		return "", false
	}
	s.at = end
	s.line += lines
	return strings.ReplaceAll(cell, `""`, `"`), true
}

// closingQuote returns the place of the first quote that is not doubled, or −1.
func closingQuote(text string, from int) int {
	for {
		i := strings.IndexByte(text[from:], '"')
		if i < 0 {
			return -1
		}
		from += i + 1
		if from == len(text) || text[from] != '"' {
			return from - 1
		}
		from++
	}
}

// spansRows tells two stray quotes, such as an opening one and a later inch mark,
// from a cell of several lines. Between strays, most lines are rows on their own:
// as wide as the table, and with numbers in the same places.
func (s *scanner) spansRows(closing int) bool {
	if strings.Contains(s.text[s.rowStart:s.at], "\n") {
		return false // this row has a sound cell of several lines already
	}
	lines := s.text[s.rowStart:lineEnd(s.text, closing)]
	// Any one row may be damaged, so three stand in turn for what a row is like.
	line, rest, _ := strings.Cut(lines, "\n")
	next, _, _ := strings.Cut(rest, "\n")
	first, second := newScanner(line, s.delimiter).row(nil), newScanner(next, s.delimiter).row(nil)
	width := cmp.Or(len(s.model), s.above, len(first))
	return s.areRowsLike(lines, s.model) ||
		len(first) == width && s.areRowsLike(lines, first) ||
		len(second) == width && slices.ContainsFunc(second, isNumber) && s.areRowsLike(lines, second)
}

func (s *scanner) areRowsLike(lines string, model []string) bool {
	numeric := slices.ContainsFunc(model, isBareNumber)
	// One comma is common in prose, so two cells of text prove nothing.
	if len(model) < 2 || len(model) == 2 && s.delimiter != '\t' && !numeric {
		return false
	}
	alike := func(a, b string) bool { return isMissing(a) || isMissing(b) || isBareNumber(a) == isBareNumber(b) }
	others, rows := 0, 0
	for line := range strings.Lines(lines) {
		if slices.EqualFunc(model, newScanner(line, s.delimiter).row(nil), alike) {
			rows++
		} else if trim(line) != "" {
			others++
		}
	}
	// The first line of a sound cell often looks like a row, and a second may by chance.
	return rows >= 2 && (rows >= 2*others || numeric && rows > max(2, others))
}

func lineEnd(text string, from int) int {
	line, _, _ := strings.Cut(text[from:], "\n")
	return from + len(line)
}

// isBareNumber overlooks a stray quote at either end.
func isBareNumber(cell string) bool { return isNumber(strings.Trim(cell, `"`)) }
