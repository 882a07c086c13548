package linear

import "gonum.org/v1/gonum/floats"

// Quadratic returns x̃ᵢᵀ·M·x̃ᵢ for every row, where x̃ is x followed by a 1 and M is
// square and row-major. With õ the offset followed by a 1, that is
// sᵢᵀMsᵢ + ⟨sᵢ, (M + Mᵀ)õ⟩ + õᵀMõ, which takes the square of a row's entries.
func (r Rows) Quadratic(matrix []float64) []float64 {
	size := r.width + 1
	offset, cross := make([]float64, size), make([]float64, size)
	copy(offset, r.offset)
	offset[r.width] = 1
	for j := range size {
		line := matrix[j*size : (j+1)*size]
		cross[j] += floats.Dot(line, offset)
		floats.AddScaled(cross, offset[j], line)
	}
	common := floats.Dot(cross, offset) / 2
	forms := make([]float64, r.Len())
	for i := range forms {
		row := r.stored(i)
		forms[i] = row.dot(cross) + common
		for k, x := range row.values() {
			forms[i] += x * row.dot(matrix[row.column(k)*size:])
		}
	}
	return forms
}

// manyOutputs is where a vectorised loop over the outputs begins to beat a pass for each.
const manyOutputs = 8

// wideLogits is Logits for many outputs. It transposes the weights, so that each
// entry of a row scales one run of memory.
func (r Rows) wideLogits(dst, theta []float64, outputs int) {
	transposed, biases := make([]float64, outputs*r.width), make([]float64, outputs)
	copy(biases, theta[outputs*r.width:])
	for c := range outputs {
		weights := theta[c*r.width : (c+1)*r.width]
		biases[c] += r.offsetDot(weights)
		for j, w := range weights {
			transposed[j*outputs+c] = w
		}
	}
	for i := range r.Len() {
		logits, row := dst[i*outputs:(i+1)*outputs], r.stored(i)
		copy(logits, biases)
		for k, x := range row.values() {
			floats.AddScaled(logits, x, transposed[row.column(k)*outputs:][:outputs])
		}
	}
}
