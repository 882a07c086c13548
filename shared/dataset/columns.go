package dataset

import "math"

// Extremes returns each column's least and greatest value. There must be a row.
func (p Points) Extremes() (lower, upper []float64) {
	lower, upper = make([]float64, p.Width), make([]float64, p.Width)
	p.Row(lower, 0)
	p.Row(upper, 0)
	nonZeros := make([]int, p.Width)
	for i := range p.Len() {
		for j, x := range p.NonZeros(i) {
			lower[j], upper[j] = min(lower[j], x), max(upper[j], x)
			nonZeros[j]++
		}
	}
	for j, count := range nonZeros {
		if count < p.Len() {
			lower[j], upper[j] = min(lower[j], 0), max(upper[j], 0)
		}
	}
	return lower, upper
}

// Moments returns each column's mean and population deviation, without the points'
// masses and in the time of the non-zeros. With k of those among n values,
// n·variance is Σ (x − mean)² over them, plus (n − k)·mean². There must be a row.
func (p Points) Moments() (mean, deviation []float64) {
	mean, deviation = make([]float64, p.Width), make([]float64, p.Width)
	// Measured from the first row, so that a constant column's mean is exact.
	first, nonZeros, count := make([]float64, p.Width), make([]float64, p.Width), float64(p.Len())
	p.Row(first, 0)
	for i := range p.Len() {
		for j, x := range p.NonZeros(i) {
			mean[j] += x - first[j]
			nonZeros[j]++
		}
	}
	for j := range mean {
		mean[j] = first[j] + (mean[j]-(count-nonZeros[j])*first[j])/count
	}
	for i := range p.Len() {
		for j, x := range p.NonZeros(i) {
			deviation[j] += (x - mean[j]) * (x - mean[j])
		}
	}
	for j, m := range mean {
		deviation[j] = math.Sqrt((deviation[j] + (count-nonZeros[j])*m*m) / count)
	}
	return mean, deviation
}
