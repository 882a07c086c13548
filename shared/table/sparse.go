package table

import (
	"fmt"

	"poisonlab/shared/dataset"
)

const (
	// maxSparseFeatures holds the usual hashed vocabulary of 2²⁰ words, twice over.
	maxSparseFeatures = 1 << 21
	// Every feature costs memory, used or not. Beyond maxFeatures a file must write a
	// value for every featuresPerValue of them, so that one index cannot claim it all.
	featuresPerValue = 100
	// Rows are kept sparse if at most one value in sparseRatio is written.
	sparseRatio = 5
)

// CheckSparseSize is CheckSize for a matrix whose zeros will not be stored.
func CheckSparseSize(rows, features, written int) error {
	switch {
	case rows > maxRows:
		return fmt.Errorf("too large: more than %d rows; use a sample", maxRows)
	case features > maxSparseFeatures:
		return fmt.Errorf("too large: %d features, and the limit is %d; leave out the rare ones", features, maxSparseFeatures)
	case features > max(maxFeatures, featuresPerValue*written):
		return fmt.Errorf("too large: %d written values would spread over %d features; number the features without gaps", written, features)
	case written > maxValues:
		return fmt.Errorf("too large: %d written values, and the limit is %d; use a sample", written, maxValues)
	}
	return nil
}

// FillIfDense writes out the zeros of a data set's sparse points if they are few.
func FillIfDense(d *dataset.Dataset) {
	rows, written := 0, 0
	for _, p := range []dataset.Points{d.Train, d.Test} {
		if p.Sparse != nil {
			rows += len(p.Sparse.Starts) - 1
			written += len(p.Sparse.Values)
		}
	}
	if sparseRatio*float64(written) > float64(rows)*float64(d.Train.Width) && CheckSize(rows, d.Train.Width, written) == nil {
		d.Train, d.Test = d.Train.Dense(), d.Test.Dense()
	}
}

// findWild returns the first value of p that is not finite, or is too large to compute with.
func findWild(p dataset.Points) (row, feature int, value float64, found bool) {
	if p.Sparse == nil {
		for at, x := range p.Values {
			if isWild(x) {
				return at / p.Width, at % p.Width, x, true
			}
		}
		return 0, 0, 0, false
	}
	for i := range len(p.Sparse.Starts) - 1 {
		for j, x := range p.NonZeros(i) {
			if isWild(x) {
				return i, j, x, true
			}
		}
	}
	return 0, 0, 0, false
}

// measureSparse is measure in the time of the non-zeros.
func measureSparse(d *dataset.Dataset) {
	d.Mean, d.Std = d.Train.Moments()
	for j, deviation := range d.Std {
		if deviation == 0 {
			d.Std[j] = 1
		}
	}
}
