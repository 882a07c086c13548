package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// movedFeatures lists the columns of a table in which the poison stands out most.
func movedFeatures(o *experiment.Outcome) *Table {
	const shown = 8
	type column struct {
		offset float64
		cells  []string
	}
	data := o.Data
	clean, poison, columns := make([]float64, data.Train.Len()), make([]float64, o.Poison.Len()), make([]column, data.Train.Width)
	for j := range columns {
		for i := range clean {
			clean[i] = data.Train.At(i, j)
		}
		mean, deviation := stat.PopMeanStdDev(clean, nil)
		shift, scale := data.Normalization(j)
		offset := 0.0
		for i := range poison {
			poison[i] = o.Poison.At(i, j)*scale + shift
			offset += math.Abs(poison[i]-mean) / float64(len(poison))
		}
		if deviation > 0 {
			offset /= deviation
		}
		width := slices.Max(clean) - slices.Min(clean)
		columns[j] = column{offset, []string{columnName(data, j), spanText(clean, width), spanText(poison, width), chart.Number(offset)}}
	}
	slices.SortStableFunc(columns, func(a, b column) int { return cmp.Compare(b.offset, a.offset) })
	table := &Table{
		Columns: []string{"Feature", "Clean values", "Poison values", "Offset"},
		Caption: fmt.Sprintf("The %d of %d features in which the poison stands out most, in the data's own units. "+
			"The offset is the poison's mean distance from the clean mean, in clean standard deviations.", min(shown, len(columns)), len(columns)),
	}
	for _, c := range columns[:min(shown, len(columns))] {
		table.Rows = append(table.Rows, c.cells)
	}
	return table
}

// spanText gives the least and the greatest value, to about a hundredth of their column's width.
func spanText(values []float64, width float64) string {
	write := func(x float64) string {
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
	return write(slices.Min(values)) + " to " + write(slices.Max(values))
}
