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

// entries is one row of a matrix. A dense row has no columns.
type entries struct {
	columns []int32
	values  []float64
}

func (m *matrix) row(i int) entries {
	if m.Starts == nil {
		return entries{values: m.Values[i*m.width : (i+1)*m.width]}
	}
	first, end := m.Starts[i], m.Starts[i+1]
	return entries{m.Columns[first:end], m.Values[first:end]}
}

func (e entries) dense() bool { return len(e.columns) < len(e.values) }

// dot returns ⟨row, v⟩.
func (e entries) dot(v []float64) float64 {
	if e.dense() {
		return floats.Dot(e.values, v[:len(e.values)])
	}
	// Two sums, so that one addition need not wait for the last.
	var even, odd float64
	values, k := e.values[:len(e.columns)], 1
	for ; k < len(e.columns); k += 2 {
		even += values[k-1] * v[e.columns[k-1]]
		odd += values[k] * v[e.columns[k]]
	}
	if k == len(e.columns) {
		even += values[k-1] * v[e.columns[k-1]]
	}
	return even + odd
}

// addTo adds scale·row to sum.
func (e entries) addTo(sum []float64, scale float64) {
	if e.dense() {
		floats.AddScaled(sum[:len(e.values)], scale, e.values)
		return
	}
	values := e.values[:len(e.columns)]
	for k, j := range e.columns {
		sum[j] += scale * values[k]
	}
}

// addSquaresTo adds scale times the square of each entry to sum.
func (e entries) addSquaresTo(sum []float64, scale float64) {
	for k, x := range e.values {
		sum[e.column(k)] += scale * x * x
	}
}

// addOuterTo adds the upper triangle of scale·row·rowᵀ to a matrix of the given stride.
func (e entries) addOuterTo(sum []float64, stride int, scale float64) {
	if e.dense() {
		for j, x := range e.values {
			floats.AddScaled(sum[j*stride+j:j*stride+len(e.values)], scale*x, e.values[j:])
		}
		return
	}
	values := e.values[:len(e.columns)]
	for k, j := range e.columns {
		line, factor := sum[int(j)*stride:], scale*values[k]
		for l := k; l < len(e.columns); l++ {
			line[e.columns[l]] += factor * values[l]
		}
	}
}

func (e entries) column(k int) int {
	if e.dense() {
		return k
	}
	return int(e.columns[k])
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
