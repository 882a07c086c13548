package linear

import (
	"slices"

	"poisonlab/shared/dataset"
)

// Scaled returns the rows xⱼ = rawⱼ·scaleⱼ + shiftⱼ of points, whose pixels count
// as values in [0, 1]. It may share their memory. Sparse points may have nil for
// both, which changes nothing.
//
// A column that is mostly zeros keeps them, and its shift becomes the rows' common
// offset. Its mean is then at most its deviation, so adding the offset last loses
// no digits. Any other column, which may be far from zero, is shifted at once.
func Scaled(points dataset.Points, scale, shift []float64) Rows {
	unchanged := !slices.ContainsFunc(scale, func(s float64) bool { return s != 1 }) && allZero(shift)
	if unchanged && points.Sparse != nil {
		return Rows{width: points.Width, base: &matrix{*points.Sparse, points.Len(), points.Width}}
	}
	offset, shifted, total := slices.Clone(shift), []int(nil), 0
	for j, count := range countNonZeros(points) {
		if 2*count > points.Len() && shift[j] != 0 {
			offset[j], count = 0, points.Len()
			shifted = append(shifted, j)
		}
		total += count
	}
	if float64(total) >= sparseShare*float64(points.Len())*float64(points.Width) {
		return scaledDense(points, scale, shift)
	}
	m := newSparse(points.Len(), points.Width, total)
	for i := range points.Len() {
		pending := shifted // the shifted columns that this row has yet to pass
		for j, x := range points.NonZeros(i) {
			for ; len(pending) > 0 && pending[0] <= j; pending = pending[1:] {
				if pending[0] < j {
					m.put(pending[0], shift[pending[0]])
				}
			}
			m.put(j, x*scale[j]+(shift[j]-offset[j]))
		}
		for _, j := range pending {
			m.put(j, shift[j])
		}
		m.endRow()
	}
	if allZero(offset) {
		offset = nil
	}
	return Rows{width: points.Width, base: m, offset: offset}
}

func scaledDense(points dataset.Points, scale, shift []float64) Rows {
	values := make([]float64, points.Len()*points.Width)
	for i := range points.Len() {
		row := values[i*points.Width : (i+1)*points.Width]
		points.Row(row, i)
		for j, x := range row {
			row[j] = x*scale[j] + shift[j]
		}
	}
	return Rows{width: points.Width, base: &matrix{dataset.Sparse{Values: values}, points.Len(), points.Width}}
}

// countNonZeros returns the number of non-zeros in each column.
func countNonZeros(points dataset.Points) []int {
	counts := make([]int, points.Width)
	for i := range points.Len() {
		for j := range points.NonZeros(i) {
			counts[j]++
		}
	}
	return counts
}

func allZero(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return x != 0 })
}
