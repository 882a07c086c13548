// Package arff reads Weka's Attribute-Relation File Format, dense or sparse, as
// rows of text cells.
package arff

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Attribute is one declared column.
type Attribute struct {
	Name    string
	Numeric bool
	Values  []string // of a nominal attribute; a string or a date has none
}

// File is a parsed header, and the text of the rows.
type File struct {
	Attributes []Attribute

	data      string
	firstLine int // the number of data's first line
}

// Is reports whether the first line that is no comment declares a relation or an attribute.
func Is(text string) bool {
	for line := range strings.Lines(text) {
		if line := strings.TrimSpace(line); !isComment(line) {
			keyword, _ := cutWord(line)
			return strings.EqualFold(keyword, "@relation") || strings.EqualFold(keyword, "@attribute")
		}
	}
	return false
}

func isComment(line string) bool { return line == "" || line[0] == '%' }

// Parse reads the header of text whose lines end with \n.
func Parse(text string) (*File, error) {
	f := new(File)
	for number := 1; text != ""; number++ {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		line = strings.TrimSpace(line)
		if isComment(line) {
			continue
		}
		keyword, rest := cutWord(line)
		switch strings.ToLower(keyword) {
		case "@relation", "@inputs", "@outputs", "@input", "@output": // KEEL adds the last four
		case "@attribute":
			first := number
			// A long list of values may run over several lines.
			if open := strings.IndexByte(rest, '{'); open >= 0 && !strings.Contains(rest[open:], "}") {
				more, after, _ := strings.Cut(text, "}")
				rest += " " + strings.ReplaceAll(more, "\n", " ") + "}"
				text = after
				number += strings.Count(more, "\n")
			}
			a, err := parseAttribute(rest)
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", first, err)
			}
			f.Attributes = append(f.Attributes, a)
		case "@data":
			if len(f.Attributes) < 2 {
				return nil, errors.New("an ARFF file needs an @attribute for a feature, and one for the label")
			}
			f.data, f.firstLine = text, number+1
			return f, nil
		default:
			return nil, fmt.Errorf("line %d: %.40q is not @relation, @attribute or @data; begin a comment with %%", number, keyword)
		}
	}
	return nil, errors.New("this ARFF file has no @data line; it may be cut short")
}

func parseAttribute(text string) (a Attribute, err error) {
	var kind string
	a.Name, kind = cutWord(text)
	if values, nominal := strings.CutPrefix(kind, "{"); nominal {
		for v := range splitValues(values, '}') {
			a.Values = append(a.Values, v.text)
		}
		return a, nil
	}
	kind, _ = cutWord(strings.Replace(kind, "[", " ", 1)) // a range may follow
	switch strings.ToLower(kind) {
	case "numeric", "real", "integer":
		a.Numeric = true
	case "string", "date":
	case "relational":
		return a, fmt.Errorf("unsupported: the attribute %.40q is relational; flatten it to one row for each point", a.Name)
	default:
		return a, fmt.Errorf("the attribute %.40q has the unknown type %.40q; write numeric, string, date or {a,b}", a.Name, kind)
	}
	return a, nil
}

// Size bounds the rows and the written values, without reading them.
func (f *File) Size() (rows, values int) {
	for line := range strings.Lines(f.data) {
		if !isComment(strings.TrimSpace(line)) {
			rows++
		}
	}
	return rows, rows + strings.Count(f.data, ",") + strings.Count(f.data, " ") + strings.Count(f.data, "\t")
}

// Rows visits each row with its line's number. A missing value is an empty cell.
// A dense row has the cells that were written, which may be too few or too many.
func (f *File) Rows(visit func(line int, cells []string) error) error {
	var cells []string
	number := f.firstLine - 1
	for line := range strings.Lines(f.data) {
		number++
		line = strings.TrimSpace(line)
		if isComment(line) {
			continue
		}
		var err error
		if pairs, sparse := strings.CutPrefix(line, "{"); sparse {
			cells, err = f.sparseRow(cells[:0], pairs)
		} else {
			cells, err = f.denseRow(cells[:0], line)
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", number, err)
		}
		if err := visit(number, cells); err != nil {
			return err
		}
	}
	return nil
}

var errWeighted = errors.New("unsupported: it has a weight in braces; remove the weights, or give them in an npz file")

func (f *File) denseRow(cells []string, line string) ([]string, error) {
	if !strings.Contains(line, ",") { // Weka also takes blanks between values
		for line != "" && line[0] != '%' {
			var word string
			quoted := isQuote(line[0])
			word, line = cutWord(strings.Replace(line, "{", "(", 1))
			cells = append(cells, value{word, quoted}.cell())
		}
	} else {
		for v := range splitValues(line, '%') {
			cells = append(cells, v.cell())
		}
	}
	if len(cells) == len(f.Attributes)+1 && strings.HasSuffix(cells[len(cells)-1], "}") {
		return nil, errWeighted
	}
	// One cell would pass for a blank line if it were missing.
	if len(cells) == 1 {
		cells = append(cells, "")
	}
	return cells, nil
}

// sparseRow reads pairs such as "1 X, 3 0.5}". A value that is left out is 0,
// which for a nominal attribute means its first value, and not a missing one.
func (f *File) sparseRow(cells []string, pairs string) ([]string, error) {
	for _, a := range f.Attributes {
		switch {
		case a.Numeric:
			cells = append(cells, "0")
		case len(a.Values) > 0:
			cells = append(cells, a.Values[0])
		default:
			cells = append(cells, "")
		}
	}
	for last := -1; ; {
		pairs = strings.TrimLeft(pairs, blanks+",")
		if rest, closed := strings.CutPrefix(pairs, "}"); closed {
			if strings.HasPrefix(strings.TrimLeft(rest, blanks+","), "{") {
				return nil, errWeighted
			}
			return cells, nil
		}
		if pairs == "" {
			return nil, errors.New("its closing brace is missing; the file may be cut short")
		}
		key, rest := cutWord(pairs)
		index, err := strconv.Atoi(key)
		if err != nil || index <= last || index >= len(cells) {
			return nil, fmt.Errorf("%.40q is not an index from %d to %d; write rising indices from 0, as in {0 1.5, 3 yes}", key, last+1, len(cells)-1)
		}
		var v value
		v, pairs = cutValue(rest, '}')
		cells[index], last = v.cell(), index
	}
}
