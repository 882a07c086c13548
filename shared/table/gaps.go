package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"poisonlab/shared/dataset"
)

// fillGaps replaces each NaN with its column's median. That comes from the
// training part alone, so that the test rows stay unseen. Every column records
// its median, since a file that is read later may have gaps where this has none.
func fillGaps(d *dataset.Dataset) {
	var gapped []dataset.Field
	total := 0
	column := make([]float64, 0, d.Train.Len())
	for i := range d.Table.Fields {
		f := &d.Table.Fields[i]
		if f.Label || f.Ignored || f.Categories != nil {
			continue
		}
		column = column[:0]
		for at := f.Feature; at < len(d.Train.Values); at += d.Train.Width {
			if value := d.Train.Values[at]; !math.IsNaN(value) {
				column = append(column, value)
			}
		}
		f.Median = median(column)
		f.Filled = fillColumn(d.Train, f.Feature, f.Median) + fillColumn(d.Test, f.Feature, f.Median)
		if f.Filled > 0 {
			gapped = append(gapped, *f)
			total += f.Filled
		}
	}
	if total == 0 {
		return
	}
	counts := listOf(gapped, func(f dataset.Field) string {
		return fmt.Sprintf("%d in %s with %s", f.Filled, quote(d.Columns[f.Feature]), formatNumber(f.Median))
	})
	Notef(&d.Source, "Filled %s with the training median: %s; leave such rows out with %v.", plural(total, "gap"), counts, dropGaps)
}

func fillColumn(p dataset.Points, feature int, value float64) (filled int) {
	for at := feature; at < len(p.Values); at += p.Width {
		if math.IsNaN(p.Values[at]) {
			p.Values[at] = value
			filled++
		}
	}
	return filled
}

// median reorders values. It rounds down among whole numbers, so that a count or
// a 0/1 column stays one. The median of nothing is 0.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	half := len(values) / 2
	partitionAt(values, half)
	middle := values[half]
	if len(values)%2 == 0 {
		middle = (slices.Max(values[:half]) + middle) / 2
	}
	if slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) }) {
		return middle
	}
	return math.Floor(middle)
}

// partitionAt puts the value of rank k in its place, with none larger before it.
// This is Hoare's quickselect: sorting every column would add a third to the time of loading.
func partitionAt(values []float64, k int) {
	for low, high := 0, len(values)-1; low < high; {
		pivot := values[low+rand.IntN(high-low+1)] // the result does not depend on it
		i, j := low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i++
				j--
			}
		}
		if k >= i {
			low = i
		} else if k <= j {
			high = j
		} else {
			return
		}
	}
}
