package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// rowReader reads lines by the fields of a table.
type rowReader struct {
	*grid
	fields  []field // those that are used
	label   *field
	labelAt int // its place in fields
	missing string
	// values has, for each field, the number in the last row that was read. A gap is NaN.
	values []float64
}

// reading is what became of one line.
type reading struct {
	notData    bool
	unlabelled bool
	gaps       []*field
	dropped    bool // for its gaps
	faults     []fault
}

func (r reading) isKept() bool { return !r.notData && !r.unlabelled && !r.dropped && r.faults == nil }

// fault is why a row cannot be read.
type fault struct {
	place, what, remedy string
	// Either the kind of line is wrong, or a cell of this field.
	kind  lineKind
	field *field
}

func (f fault) describe() string { return f.place + ": " + f.what + "; " + f.remedy }

func newRowReader(g *grid, fields []field, missing string) *rowReader {
	r := &rowReader{grid: g, missing: cmp.Or(missing, Fill)}
	for _, f := range fields {
		if !f.ignored {
			r.fields = append(r.fields, f)
		}
	}
	r.labelAt = slices.IndexFunc(r.fields, func(f field) bool { return f.label })
	r.label = &r.fields[r.labelAt]
	r.values = make([]float64, len(r.fields))
	return r
}

func (r *rowReader) read(l line) (got reading) {
	switch {
	case l.kind == lineLong, l.kind == lineTotal && l.row < r.lastRow:
		return reading{faults: []fault{r.shapeFault(l)}}
	case !l.isData():
		return reading{notData: true}
	case r.label.isGap(l.cells[r.label.column]):
		return reading{unlabelled: true}
	case l.kind == lineShort && !r.ragged && r.lacksUsedCell(l):
		return reading{faults: []fault{r.shapeFault(l)}}
	}
	for i := range r.fields {
		f := &r.fields[i]
		cell := l.cells[f.column]
		value, ok := f.parse(cell)
		switch {
		case (!ok || f.categories != nil) && f.isGap(cell):
			got.gaps = append(got.gaps, f)
			value = math.NaN()
		case !ok:
			got.faults = append(got.faults, fault{place: r.cellName(l.row, f.column), what: f.whyUnreadable(cell), remedy: "correct it", field: f})
		}
		r.values[i] = value
	}
	got.dropped = got.gaps != nil && r.missing != Fill
	return got
}

func (r *rowReader) lacksUsedCell(l line) bool {
	for _, f := range r.fields {
		if f.column >= l.written {
			return true
		}
	}
	return false
}

func (r *rowReader) shapeFault(l line) fault {
	f := fault{place: fmt.Sprintf("row %d", l.row), kind: l.kind}
	switch l.kind {
	case lineLong:
		f.what = fmt.Sprintf("it has %d cells, but the table has %d columns", len(l.cells), len(r.names))
		f.remedy = "name every column, and put quotes around a cell that contains the delimiter"
	case lineShort:
		f.what = fmt.Sprintf("it has %s, but the table has %d columns", plural(l.written, "cell"), len(r.names))
		f.remedy = "leave an empty cell where a value is missing"
	default:
		f.what = fmt.Sprintf("it begins with %s, in the middle of the table", quote(l.lead))
		f.remedy = "delete a subtotal, or move this column if it is data"
	}
	return f
}

// isGap reports whether a cell stands for a missing value in this field.
func (f *field) isGap(cell string) bool {
	switch {
	case f.verbatim && !f.truths:
		return cell == ""
	case f.numeric, f.truths:
		return isMissing(cell) || isPlaceholder(cell)
	default:
		return isMissing(cell)
	}
}

// parse returns the cell's value if the field has numbers, and whether the field can hold it.
func (f *field) parse(cell string) (value float64, ok bool) {
	ok = true
	switch {
	case f.numeric:
		value, ok = parseNumber(cell, f.mark)
		ok = ok && !isWild(value)
	case f.truths && (cell == "0" || cell == "1"): // a workbook stores them so
		value = float64(cell[0] - '0')
	case f.truths:
		value, ok = parseTruth(cell)
	}
	if ok && f.classes != nil {
		_, ok = f.class(cell, value)
	}
	return value, ok
}

// class returns the number of the class that a label's cell names.
func (f *field) class(cell string, value float64) (int, bool) {
	if f.numeric {
		cell = formatNumber(value)
	}
	return f.classes.number(cell)
}

func (f *field) whyUnreadable(cell string) string {
	value, parsed := parseNumber(cell, f.mark)
	switch {
	case f.classes != nil:
		return fmt.Sprintf("the label %s is not among those of training, %s", quote(cell), list(f.classes.names))
	case f.truths:
		return quote(cell) + " is neither true nor false"
	case parsed && isWild(value), strings.HasPrefix(strings.ToLower(strings.TrimLeft(cell, "+-")), "inf"):
		return fmt.Sprintf("%s is beyond the limit of ±%g", quote(cell), maxMagnitude)
	case isNumber(cell):
		return fmt.Sprintf("%s does not fit the column's decimal mark, %q", quote(cell), f.mark)
	default:
		return quote(cell) + " is not a number"
	}
}

// setFeatures writes the row that was just read into zeroed features. It returns
// the fields whose category is unknown, and which so set none of their indicators.
func (r *rowReader) setFeatures(l line, features []float64) (unseen []*field) {
	for i := range r.fields {
		switch f := &r.fields[i]; {
		case f.label:
		case f.categories == nil:
			features[f.feature] = r.values[i]
		default:
			if number, ok := f.category(l.cells[f.column]); ok {
				features[f.feature+number] = 1
			} else {
				unseen = append(unseen, f)
			}
		}
	}
	return unseen
}

// labelValue returns the number in the label of the row that was just read.
func (r *rowReader) labelValue() float64 { return r.values[r.labelAt] }

// width counts the features.
func (r *rowReader) width() (width int) {
	for _, f := range r.fields {
		if f.categories != nil {
			width += len(f.categories.names)
		} else if !f.label {
			width++
		}
	}
	return width
}
