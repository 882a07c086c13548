package linear

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
)

// sparseShare is the share of non-zeros below which an indexed loop over them
// beats a vectorised loop over the whole row.
const sparseShare = 0.35

// matrix is a block of rows, dense if it has no starts.
type matrix struct {
	dataset.Sparse
	count, width int
}

// entries is one row of a matrix: its Values from first up to end. It is small
// enough to pass in registers, which matters for rows of a dozen entries.
type entries struct {
	m          *matrix
	first, end int
}

func (m *matrix) row(i int) entries {
	if m.Starts == nil {
		return entries{m, i * m.width, (i + 1) * m.width}
	}
	return entries{m, m.Starts[i], m.Starts[i+1]}
}

func (e entries) len() int          { return e.end - e.first }
func (e entries) dense() bool       { return e.m.Starts == nil }
func (e entries) values() []float64 { return e.m.Values[e.first:e.end] }
func (e entries) columns() []int32  { return e.m.Columns[e.first:e.end] }

// column returns the column of the row's entry k.
func (e entries) column(k int) int {
	if e.dense() {
		return k
	}
	return int(e.m.Columns[e.first+k])
}

// dot returns ⟨row, v⟩.
func (e entries) dot(v []float64) float64 {
	values := e.values()
	if e.dense() {
		return floats.Dot(values, v[:len(values)])
	}
	// Two sums, so that one addition need not wait for the last.
	var even, odd float64
	columns, k := e.columns()[:len(values)], 1
	for ; k < len(values); k += 2 {
		even += values[k-1] * v[columns[k-1]]
		odd += values[k] * v[columns[k]]
	}
	if k == len(values) {
		even += values[k-1] * v[columns[k-1]]
	}
	return even + odd
}

// addTo adds scale·row to sum.
func (e entries) addTo(sum []float64, scale float64) {
	values := e.values()
	if e.dense() {
		floats.AddScaled(sum[:len(values)], scale, values)
		return
	}
	for k, j := range e.columns()[:len(values)] {
		sum[j] += scale * values[k]
	}
}

// addSquaresTo adds scale times the square of each entry to sum.
func (e entries) addSquaresTo(sum []float64, scale float64) {
	for k, x := range e.values() {
		sum[e.column(k)] += scale * x * x
	}
}

// addOuterTo adds the upper triangle of scale·row·rowᵀ to a matrix of the given stride.
// The row must be sparse.
func (e entries) addOuterTo(sum []float64, stride int, scale float64) {
	values, columns := e.values(), e.columns()
	for k, j := range columns {
		line, factor := sum[int(j)*stride:], scale*values[k]
		for l := k; l < len(columns); l++ {
			line[columns[l]] += factor * values[l]
		}
	}
}

// newSparse returns a matrix with no rows yet, and room for the given entries.
func newSparse(count, width, room int) *matrix {
	return &matrix{count: count, width: width, Sparse: dataset.Sparse{
		Starts:  make([]int, 1, count+1),
		Columns: make([]int32, 0, room),
		Values:  make([]float64, 0, room),
	}}
}

func (m *matrix) put(column int, value float64) {
	m.Columns = append(m.Columns, int32(column))
	m.Values = append(m.Values, value)
}

func (m *matrix) endRow() { m.Starts = append(m.Starts, len(m.Values)) }

// pack returns row-major values as a matrix: a copy without the zeros if that
// pays, and otherwise the values themselves.
func pack(values []float64, width int) *matrix {
	count, nonZeros := len(values)/width, 0
	for _, x := range values {
		if x != 0 {
			nonZeros++
		}
	}
	if float64(nonZeros) >= sparseShare*float64(len(values)) {
		return &matrix{count: count, width: width, Sparse: dataset.Sparse{Values: values}}
	}
	m := newSparse(count, width, nonZeros)
	for i := range count {
		for j, x := range values[i*width : (i+1)*width] {
			if x != 0 {
				m.put(j, x)
			}
		}
		m.endRow()
	}
	return m
}
