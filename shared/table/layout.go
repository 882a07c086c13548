package table

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"poisonlab/shared/dataset"
)

// emptyCategory stands for the category of empty cells in a feature's name.
const emptyCategory = "(empty)"

// placeFeatures numbers the features and returns their names. Categories come last,
// as in pandas' get_dummies, so that a model fitted there means the same here.
func placeFeatures(fields []field) (names []string) {
	for i := range fields {
		if f := &fields[i]; f.isFeature() && f.categories == nil {
			f.feature = len(names)
			names = append(names, f.title())
		}
	}
	for i := range fields {
		if f := &fields[i]; f.isFeature() && f.categories != nil {
			f.feature = len(names)
			for _, category := range f.categories.names {
				names = append(names, f.title()+"="+cmp.Or(category, emptyCategory))
			}
		}
	}
	return names
}

// describe records how a table is read. fieldsOf is its inverse.
func describe(g *grid, fields []field, o Options) *dataset.Table {
	t := &dataset.Table{
		Header: g.header != nil, Semicolons: g.sheet.delimiter == ';',
		Missing: cmp.Or(o.Missing, Fill), Encoding: o.Encoding,
	}
	for _, f := range fields {
		described := dataset.Field{
			Name: strings.Clone(f.name), Label: f.label, Ignored: f.ignored, Feature: f.feature, Truths: f.truths,
			Numeric: f.numeric, Verbatim: f.verbatim, DecimalComma: f.mark == comma, Reason: f.reason, Width: f.width,
		}
		if f.categories != nil {
			described.Categories = f.categories.names
		}
		t.Fields = append(t.Fields, described)
		t.DecimalComma = t.DecimalComma || described.DecimalComma
	}
	return t
}

// fieldsOf trusts no index in t, which may have come from a file.
func fieldsOf(t *dataset.Table) ([]field, error) {
	var fields []field
	labels := 0
	for j, d := range t.Fields {
		f := field{name: d.Name, column: j, label: d.Label, ignored: d.Ignored && !d.Label, verbatim: d.Verbatim, mark: point}
		if d.DecimalComma {
			f.mark = comma
		}
		switch {
		case f.ignored:
		case f.label:
			labels++
			f.numeric = d.Numeric || t.Classes == nil
			if t.Classes != nil {
				f.classes = newClasses(d.Verbatim).numbered(t.Classes)
			}
		case d.Categories != nil:
			f.categories = newVocabulary(d.Verbatim).numbered(d.Categories)
		default:
			f.truths, f.numeric = d.Truths, !d.Truths
		}
		fields = append(fields, f)
	}
	if labels != 1 || len(placeFeatures(fields)) == 0 {
		return nil, errors.New("the description of the training table is damaged: it needs one label and a feature")
	}
	return fields, nil
}

// ColumnsToInclude returns the columns that were left out of d unasked, and that a
// model with so many features must have been fitted to. If the model names its
// features, the names decide. It returns nil if no choice of columns fits.
func ColumnsToInclude(d *dataset.Dataset, features int, names []string) []string {
	if d.Table == nil {
		return nil
	}
	var candidates []int
	for j, f := range slices.Backward(d.Table.Fields) { // an index comes before an id, and is less likely to have been used
		named := slices.ContainsFunc(names, func(name string) bool {
			return name == f.Name || f.Width > 1 && strings.HasPrefix(name, f.Name+"_") || f.Name == "" && indexName.MatchString(name)
		})
		if f.Width > 0 && (named || names == nil || !d.Table.Header) {
			candidates = append(candidates, j)
		}
	}
	const mostCandidates = 12 // every subset is tried
	candidates = candidates[:min(len(candidates), mostCandidates)]
	for subset := 1; subset < 1<<len(candidates); subset++ {
		var columns []string
		width := d.Train.Width
		for bit, j := range slices.Backward(candidates) {
			if subset>>bit&1 == 1 {
				columns = append(columns, reference(d.Table.Fields[j].Name, j))
				width += d.Table.Fields[j].Width
			}
		}
		if width == features {
			return columns
		}
	}
	return nil
}
