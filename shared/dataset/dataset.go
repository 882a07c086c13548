// Package dataset holds labelled points in memory, and makes the synthetic sets.
//
// Features are kept as they were read, in raw units: pixels count as values in
// [0, 1]. A model sees input units, (raw − Mean)/Std.
package dataset

import (
	"slices"

	"poisonlab/shared/advice"
)

// Points is a list of labelled rows. Exactly one of Values, Pixels and Sparse is
// set; At, Row and NonZeros read any of them.
type Points struct {
	Width   int       // features in each row
	Values  []float64 // row-major
	Pixels  []uint8   // row-major, channels × height × width; 255 is 1.0
	Labels  []float64 // class numbers, or the values to predict
	Weights []float64 // each point's mass; nil means 1
	Sparse  *Sparse   // rows that are mostly zeros, such as word counts
}

// Len returns the number of rows.
func (p Points) Len() int { return len(p.Labels) }

// Weight returns the mass of row i.
func (p Points) Weight(i int) float64 {
	if p.Weights == nil {
		return 1
	}
	return p.Weights[i]
}

// Mass returns the total weight of the rows.
func (p Points) Mass() float64 {
	if p.Weights == nil {
		return float64(p.Len())
	}
	sum := 0.0
	for _, weight := range p.Weights[:p.Len()] {
		sum += weight
	}
	return sum
}

// At returns feature j of row i.
func (p Points) At(i, j int) float64 {
	switch {
	case p.Sparse != nil:
		return p.Sparse.at(i, j)
	case p.Pixels != nil:
		return float64(p.Pixels[i*p.Width+j]) / 255
	default:
		return p.Values[i*p.Width+j]
	}
}

// Select returns a copy of the given rows, in that order.
func (p Points) Select(rows []int) Points {
	return Points{
		Width:   p.Width,
		Values:  selectRows(p.Values, p.Width, rows),
		Pixels:  selectRows(p.Pixels, p.Width, rows),
		Labels:  selectRows(p.Labels, 1, rows),
		Weights: selectRows(p.Weights, 1, rows),
		Sparse:  p.Sparse.selectRows(rows),
	}
}

func selectRows[T any](all []T, width int, rows []int) []T {
	if all == nil {
		return nil
	}
	chosen := make([]T, 0, width*len(rows))
	for _, i := range rows {
		chosen = append(chosen, all[i*width:(i+1)*width]...)
	}
	return chosen
}

// Dataset is a training set, a test set, and what is known about their features.
type Dataset struct {
	Name        string
	Shape       []int // of one row: its width, or channels, height and width
	Train, Test Points
	Classes     []string // in sorted order; nil for regression

	// Mean and Std have one value for each channel of an image, or each column
	// of a table. They come from clean data alone. Nil means 0 and 1.
	Mean, Std []float64
	// Lower and Upper bound each column of a table, in raw units. Nil means
	// [0, 1] for images, and the training range for a table.
	Lower, Upper []float64

	Columns []string // a table's feature names; optional
	Table   *Table   // set when the data came from a CSV file or a spreadsheet
	Source  Source
}

// Source records where a Dataset came from.
type Source struct {
	Files []File `json:"files,omitempty"`
	// Notes say, in plain sentences, how the files were read.
	Notes []string `json:"notes,omitempty"`
	// Advice holds the changes that the notes suggest.
	Advice []advice.Advice `json:"advice,omitempty"`
}

// File identifies one file by its content.
type File struct {
	Name   string `json:"name"` // without its folder
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// IsImage reports whether rows are images.
func (d *Dataset) IsImage() bool { return len(d.Shape) == 3 }

// Normalization returns the mean and deviation that apply to feature j.
func (d *Dataset) Normalization(j int) (mean, std float64) {
	if d.Mean == nil {
		return 0, 1
	}
	group := j / (d.Train.Width / len(d.Mean))
	return d.Mean[group], d.Std[group]
}

// Inputs returns a copy of p in input units.
func (d *Dataset) Inputs(p Points) Points {
	values := make([]float64, p.Len()*p.Width)
	for j := range p.Width {
		mean, std := d.Normalization(j)
		for i := range p.Len() {
			values[i*p.Width+j] = (p.At(i, j) - mean) / std
		}
	}
	return Points{
		Width: p.Width, Values: values,
		Labels: append([]float64(nil), p.Labels...), Weights: append([]float64(nil), p.Weights...),
	}
}

// Range returns each feature's valid range, in input units.
func (d *Dataset) Range() (lower, upper []float64) {
	lower, upper = d.RawRange()
	for j := range lower {
		mean, std := d.Normalization(j)
		lower[j], upper[j] = (lower[j]-mean)/std, (upper[j]-mean)/std
	}
	return lower, upper
}

// RawRange is Range in raw units.
func (d *Dataset) RawRange() (lower, upper []float64) {
	switch width := d.Train.Width; {
	case d.Lower != nil:
		return slices.Clone(d.Lower), slices.Clone(d.Upper)
	case d.Train.Pixels != nil:
		return make([]float64, width), slices.Repeat([]float64{1}, width)
	default:
		return d.Train.Extremes()
	}
}
