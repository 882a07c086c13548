package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/arff"
)

// sampleRows is how many rows decide the delimiter and the header.
const sampleRows = 200

var errEnough = errors.New("enough rows")

var delimiterNames = map[byte]string{'\t': "tabs", ';': "semicolons", '|': "vertical bars", ',': "commas", ' ': "spaces"}

// Parse finds the encoding and the delimiter of a CSV or TSV file. It also reads ARFF.
func Parse(name string, data []byte, o Options) (*Sheet, error) {
	text, how, err := Text(data, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	sheet := &Sheet{Name: name}
	var source dataset.Source
	if arff.Is(text) {
		Notef(&source, "Read as ARFF, in %s.", how)
		err = sheet.fromARFF(text)
	} else {
		text, sheet.delimiter = findDelimiter(text)
		sheet.Rows = func(visit func(int, []string) error) error {
			return newScanner(text, sheet.delimiter).rows(visit)
		}
		Notef(&source, "Read as %s, with cells separated by %s.", how, delimiterNames[sheet.delimiter])
		noteQuotes(&source, text, sheet.delimiter)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if how == guessedEncoding {
		Notef(&source, "That encoding is a guess, since the file is not UTF-8; if names look wrong, set %v.", advice.Key("encoding"))
	}
	sheet.Notes, sheet.Advice = source.Notes, source.Advice
	return sheet, nil
}

func (s *Sheet) fromARFF(text string) error {
	file, err := arff.Parse(text)
	if err != nil {
		return err
	}
	for _, a := range file.Attributes {
		// Word counts and flags are declared {0,1}, and are one feature, not two.
		binary := slices.Equal(a.Values, []string{"0", "1"}) || slices.Equal(a.Values, []string{"1", "0"})
		s.Columns = append(s.Columns, Column{Name: a.Name, Numeric: a.Numeric || binary, Nominal: a.Values != nil && !binary})
	}
	s.Rows = file.Rows
	rows, written := file.Size()
	return CheckSize(rows, len(s.Columns), written)
}

// noteQuotes reports what quotation marks did to the rows.
func noteQuotes(source *dataset.Source, text string, delimiter byte) {
	if !strings.Contains(text, `"`) {
		return
	}
	s := newScanner(text, delimiter)
	_ = s.rows(func(int, []string) error { return nil }) // reading the rows reports any error
	if s.strays.count > 0 {
		Notef(source, "A quotation mark that begins a cell and does not close it is part of the text in %v.", s.strays)
	}
	if s.joined.count > 0 {
		Notef(source, "A cell in quotes runs over several lines in %v, which joins %s to the rows above.", s.joined, plural(s.joinedLines, "line"))
	}
}

// findDelimiter honours a first line such as "sep=;", as Excel does, and cuts it off.
func findDelimiter(text string) (rest string, delimiter byte) {
	const key = "sep="
	first, _, _ := strings.Cut(text, "\n")
	if len(first) == len(key)+1 && strings.EqualFold(first[:len(key)], key) && delimiterNames[first[len(key)]] != "" {
		return text[len(first):], first[len(key)]
	}
	return text, detectDelimiter(text)
}

// detectDelimiter prefers the delimiter that gives most rows the same width.
// Commas also occur inside numbers, so a rarer one that yields numbers wins outright.
// Spaces occur inside any text, so they win only where nothing else fits.
func detectDelimiter(text string) byte {
	best, bestRows := byte(','), 0
	for _, delimiter := range []byte("\t;|, ") {
		widths, rows, numbers := sampleWidths(text, delimiter)
		_, alike := commonest(widths)
		if numbers && 2*len(widths) > rows && (delimiter != ' ' || 2*bestRows < rows) {
			if delimiter != ',' || alike > bestRows {
				return delimiter
			}
		}
		if alike > bestRows && (delimiter != ' ' || bestRows == 0) {
			best, bestRows = delimiter, alike
		}
	}
	return best
}

// sampleWidths splits the first rows. It returns the width of each that the
// delimiter really divides, and whether any of their cells is a number.
func sampleWidths(text string, delimiter byte) (widths []int, rows int, numbers bool) {
	_ = newScanner(text, delimiter).rows(func(_ int, cells []string) error {
		if filled(cells) == 0 {
			return nil
		}
		if filled(cells) > 1 && !slices.ContainsFunc(cells, edgedByDelimiter) {
			widths = append(widths, len(cells))
			numbers = numbers || slices.ContainsFunc(cells, isNumber)
		}
		rows++
		if rows == sampleRows {
			return errEnough
		}
		return nil
	})
	return widths, rows, numbers
}

// edgedByDelimiter marks a cell that was cut at the padding beside the real delimiter.
func edgedByDelimiter(cell string) bool { return strings.Trim(cell, ",;") != cell }

// commonest returns the most frequent value, the larger of two equals, and its count.
func commonest(values []int) (value, count int) {
	counts := map[int]int{}
	for _, v := range values {
		counts[v]++
		if cmp.Or(counts[v]-count, v-value) > 0 {
			value, count = v, counts[v]
		}
	}
	return value, count
}

func filled(cells []string) int {
	count := 0
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}
