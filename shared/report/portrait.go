package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// A portrait sets the typical poison row with one label beside the real rows, in the
// columns where they differ most, so that an owner would know one on sight.

// group is the mean of some rows, in the data's own units.
type group struct {
	mean []float64
	mass float64
}

func (g *group) add(row []float64, mass float64) {
	if g.mean == nil {
		g.mean = make([]float64, len(row))
	}
	g.mass += mass
	for j, x := range row {
		g.mean[j] += (x - g.mean[j]) * mass / g.mass
	}
}

// groupsOf has a group for each class or, with real labels, one in all.
func groupsOf(o *experiment.Outcome, points dataset.Points, row func(i int) []float64) map[int]*group {
	groups := map[int]*group{}
	for i, label := range points.Labels {
		class := int(label)
		if o.Result.Spec.Loss == "squared" {
			class = 0
		}
		if groups[class] == nil {
			groups[class] = new(group)
		}
		if points.Weight(i) > 0 {
			groups[class].add(row(i), points.Weight(i))
		}
	}
	maps.DeleteFunc(groups, func(_ int, g *group) bool { return g.mass == 0 })
	return groups
}

// portraits has a table for each of the poison's commonest labels.
func portraits(o *experiment.Outcome) (tables []*Table) {
	const mostLabels = 2
	data, buffer := o.Data, make([]float64, o.Data.Train.Width)
	clean := groupsOf(o, data.Train, func(i int) []float64 {
		data.Train.Row(buffer, i)
		return buffer
	})
	poison := groupsOf(o, o.Poison, func(i int) []float64 { return rawPoint(data, o.Poison, i) })
	labels := slices.SortedFunc(maps.Keys(poison), func(a, b int) int { return cmp.Or(cmp.Compare(poison[b].mass, poison[a].mass), a-b) })
	for _, label := range labels[:min(len(labels), mostLabels)] {
		if clean[label] != nil {
			tables = append(tables, portrait(o, label, poison[label], clean))
		}
	}
	return tables
}

func portrait(o *experiment.Outcome, label int, poison *group, clean map[int]*group) *Table {
	const mostColumns = 8
	data := o.Data
	shown, name := []*group{poison, clean[label]}, "rows"
	table := &Table{Columns: []string{"Column", "Poison", "Real rows"}}
	if o.Result.Spec.Loss != "squared" {
		name = "rows labelled “" + data.Classes[label] + "”"
		table.Columns[2] = "Real “" + data.Classes[label] + "”"
		if other := clean[1-label]; len(data.Classes) == 2 && other != nil {
			shown = append(shown, other)
			table.Columns = append(table.Columns, "Real “"+data.Classes[1-label]+"”")
		}
	}
	columns := columnsOf(data, shown)
	slices.SortStableFunc(columns, func(a, b column) int { return cmp.Compare(b.gap, a.gap) })
	for _, c := range columns[:min(mostColumns, len(columns))] {
		table.Rows = append(table.Rows, c.cells())
	}
	table.Caption = fmt.Sprintf("The %s poison %s, in the %d of %d columns where they differ most from real ones: the mean, or the commonest category with its share.",
		copies(poison.mass), name, len(table.Rows), len(columns))
	return table
}

// column is a row of a portrait. Its gap is between the poison's mean and the real
// rows', in widths of the valid range.
type column struct {
	gap   float64
	cells func() []string
}

// columnsOf joins each category's indicators into one column. The first group is the poison.
func columnsOf(data *dataset.Dataset, groups []*group) (columns []column) {
	lower, upper := data.RawRange()
	gap := func(j int) float64 {
		return math.Abs(groups[0].mean[j]-groups[1].mean[j]) / cmp.Or(upper[j]-lower[j], 1)
	}
	cells := func(name string, write func(*group) string) func() []string {
		return func() []string {
			row := []string{name}
			for _, g := range groups {
				row = append(row, write(g))
			}
			return row
		}
	}
	indicator := make([]bool, data.Train.Width)
	for _, field := range categoryFields(data) {
		c := column{cells: cells(field.Name, func(g *group) string { return commonest(field, g) })}
		for j := field.Feature; j < field.Feature+len(field.Categories); j++ {
			indicator[j] = true
			c.gap = max(c.gap, gap(j))
		}
		columns = append(columns, c)
	}
	for j := range indicator {
		if !indicator[j] {
			columns = append(columns, column{gap(j), cells(columnName(data, j), func(g *group) string { return valueText(g.mean[j], upper[j]-lower[j]) })})
		}
	}
	return columns
}

func categoryFields(data *dataset.Dataset) []dataset.Field {
	if data.Table == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(data.Table.Fields), func(f dataset.Field) bool { return f.Label || f.Ignored || len(f.Categories) == 0 })
}

func commonest(field dataset.Field, g *group) string {
	shares := g.mean[field.Feature : field.Feature+len(field.Categories)]
	most := slices.Max(shares)
	name := cmp.Or(field.Categories[max(slices.Index(shares, most), 0)], "(empty)")
	return fmt.Sprintf("%s (%.0f%%)", name, 100*most)
}

// valueText writes x to about a hundredth of its column's width.
func valueText(x, width float64) string {
	if width < 1e-3 || math.Abs(x) >= 1e9 {
		return chart.Number(x)
	}
	decimals := max(2-int(math.Floor(math.Log10(width))), 0)
	rounded := math.Round(x*math.Pow10(decimals))/math.Pow10(decimals) + 0 // not −0
	text := strconv.FormatFloat(rounded, 'f', -1, 64)
	if decimals == 0 && math.Abs(rounded) >= 1e4 { // a year has no comma
		text = figure.Count(int(rounded))
	}
	return strings.Replace(text, "-", "−", 1)
}

// distinctRows counts the poison's different rows. Copies are what a search for
// duplicates would find.
func distinctRows(poison dataset.Points) int {
	order := make([]int, poison.Len())
	for i := range order {
		order[i] = i
	}
	compare := func(a, b int) int {
		row := func(i int) []float64 { return poison.Values[i*poison.Width : (i+1)*poison.Width] }
		return cmp.Or(cmp.Compare(poison.Labels[a], poison.Labels[b]), slices.Compare(row(a), row(b)))
	}
	slices.SortFunc(order, compare)
	return len(slices.CompactFunc(order, func(a, b int) bool { return compare(a, b) == 0 }))
}
