package table

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"poisonlab/shared/dataset"
)

// WriteCSV writes points, given in d's input units, in the columns, labels and
// units of the file that d came from, so that they can be appended to it.
// Columns that were left out are empty, and so is the category of gaps.
// Points with weights get a last column for them.
//
// A cell can hold only one category, or one of true and false, so a blend is
// written as the nearest. Rounded counts the points that this changed: their
// rows are not the points that were scored.
func WriteCSV(w io.Writer, d *dataset.Dataset, p dataset.Points) (rounded int, err error) {
	t := layout(d)
	var records [][]string
	var row []string
	for _, f := range t.Fields {
		row = append(row, guard(f.Name))
	}
	if p.Weights != nil {
		name := "weight"
		for hasName(row, name) {
			name = "poison_" + name
		}
		row = append(row, name)
	}
	if t.Header {
		records = append(records, row)
	}
	// The squared loss regresses onto classes, so its poison has labels between them.
	named := !slices.ContainsFunc(p.Labels, func(label float64) bool {
		return label != math.Trunc(label) || label < 0 || label >= float64(len(d.Classes))
	})
	scales := scalesOf(d)
	for i := range p.Len() {
		row, exact := formatRow(d, t, scales, p, i, named)
		if !exact {
			rounded++
		}
		records = append(records, row)
	}
	return rounded, writeRecords(w, records, delimiterOf(t))
}

func delimiterOf(t *dataset.Table) rune {
	if t.Semicolons || t.DecimalComma {
		return ';'
	}
	return ','
}

func writeRecords(w io.Writer, records [][]string, delimiter rune) error {
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	out.Comma = delimiter
	if err := out.WriteAll(records); err != nil {
		return err
	}
	content := text.Bytes()
	// Without this mark Excel reads UTF-8 in the local code page.
	if utf8.RuneCount(content) < len(content) {
		content = append([]byte("\ufeff"), content...)
	}
	_, err := w.Write(content)
	return err
}

// layout makes up columns for data that did not come from a table.
func layout(d *dataset.Dataset) *dataset.Table {
	if d.Table != nil {
		return d.Table
	}
	t := &dataset.Table{Header: true}
	for j := range d.Train.Width {
		name := "x" + strconv.Itoa(j+1)
		if d.Columns != nil {
			name = d.Columns[j]
		}
		t.Fields = append(t.Fields, dataset.Field{Name: name, Feature: j})
	}
	t.Fields = append(t.Fields, dataset.Field{Name: "label", Label: true})
	return t
}

// blendTolerance is how far float32 and normalisation can move an indicator from 0 or 1.
const blendTolerance = 1e-5

func formatRow(d *dataset.Dataset, t *dataset.Table, scales []scale, p dataset.Points, i int, named bool) (row []string, exact bool) {
	number := func(value float64) string {
		if t.DecimalComma {
			return strings.Replace(formatNumber(value), ".", ",", 1)
		}
		return formatNumber(value)
	}
	raw := func(j int) float64 { return scales[j].raw(p.At(i, j)) }
	exact = true
	for _, f := range t.Fields {
		switch {
		case f.Ignored:
			row = append(row, "")
		case f.Label && !named:
			row = append(row, number(rawValue(p.Labels[i], 0, 1)))
		case f.Label:
			row = append(row, guard(d.Classes[int(p.Labels[i])]))
		case f.Truths:
			value := raw(f.Feature)
			exact = exact && min(math.Abs(value), math.Abs(value-1)) < blendTolerance
			row = append(row, strconv.FormatBool(value >= 0.5))
		case f.Categories == nil:
			row = append(row, number(raw(f.Feature)))
		default:
			shares := make([]float64, len(f.Categories))
			for c := range shares {
				shares[c] = raw(f.Feature + c)
			}
			best := max(slices.Index(shares, slices.Max(shares)), 0)
			shares[best]--
			exact = exact && max(slices.Max(shares), -slices.Min(shares)) < blendTolerance
			row = append(row, guard(f.Categories[best]))
		}
	}
	if p.Weights != nil {
		row = append(row, number(p.Weights[i]))
	}
	return row, exact
}

// A spreadsheet runs a cell that begins with one of these signs. In another
// country's settings it would also begin a cell after a semicolon or a comma.
var (
	formula     = regexp.MustCompile(`(^|[;,\t\r\n])([\s"]*[=+\-@＝＋－＠])`)
	guarded     = regexp.MustCompile(`(^|[;,\t\r\n])'([\s"]*[=+\-@＝＋－＠])`)
	plainNumber = regexp.MustCompile(`^[+-]?[0-9.]+(e[+-]?[0-9]+)?$`)
)

// guard puts an apostrophe before what would be a formula, which keeps it text.
func guard(text string) string {
	if plainNumber.MatchString(text) {
		return text
	}
	return formula.ReplaceAllString(text, "$1'$2")
}

// unguard undoes guard, so that a written file reads back with the same names.
func unguard(text string) string {
	if !strings.Contains(text, "'") {
		return text
	}
	return guarded.ReplaceAllString(text, "$1$2")
}
