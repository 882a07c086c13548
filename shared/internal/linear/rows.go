package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Rows is a matrix X of features in input units. Row i is sᵢ + offset, and only
// the entries of sᵢ are stored, so that centring a column does not fill it in.
// Making one Rows from another copies none of the first's features.
type Rows struct {
	width  int
	base   *matrix
	extras []*matrix // what With added, numbered after the base
	offset []float64 // nil means zeros
	index  []int     // nil means all, in order
}

// Dense returns row-major values as Rows. It may share them.
func Dense(values []float64, width int) Rows {
	return Rows{width: width, base: pack(values, width)}
}

// Width returns the number of features.
func (r Rows) Width() int { return r.width }

// Len returns the number of rows.
func (r Rows) Len() int {
	if r.index != nil {
		return len(r.index)
	}
	return r.storedLen()
}

func (r Rows) storedLen() int {
	count := r.base.count
	for _, m := range r.extras {
		count += m.count
	}
	return count
}

// Entries returns the number of stored values, to which a product's time is proportional.
func (r Rows) Entries() int {
	total := 0
	for i := range r.Len() {
		total += r.stored(i).len()
	}
	return total
}

// stored returns sᵢ.
func (r *Rows) stored(i int) entries {
	if r.index != nil {
		i = r.index[i]
	}
	m := r.base
	for next := 0; i >= m.count; next++ {
		i -= m.count
		m = r.extras[next]
	}
	return m.row(i)
}

// Select returns the given rows, in that order.
func (r Rows) Select(rows []int) Rows {
	index := make([]int, len(rows))
	for k, i := range rows {
		index[k] = i
		if r.index != nil {
			index[k] = r.index[i]
		}
	}
	r.index = index
	return r
}

// With returns the rows followed by a copy of more, which are row-major.
func (r Rows) With(values []float64) Rows {
	if len(values) == 0 {
		return r
	}
	if r.offset != nil {
		values = slices.Clone(values)
		for row := range slices.Chunk(values, r.width) {
			floats.Sub(row, r.offset)
		}
	}
	added := pack(values, r.width)
	if added.Starts == nil && r.offset == nil {
		added.Values = slices.Clone(values)
	}
	if r.index != nil {
		first := r.storedLen()
		r.index = slices.Grow(slices.Clip(r.index), added.count)
		for i := range added.count {
			r.index = append(r.index, first+i)
		}
	}
	r.extras = append(slices.Clip(r.extras), added)
	return r
}

// Row sets dst to row i.
func (r Rows) Row(dst []float64, i int) {
	clear(dst[copy(dst, r.offset):r.width])
	r.stored(i).addTo(dst, 1)
}

// offsetDot returns ⟨offset, v⟩.
func (r Rows) offsetDot(v []float64) float64 { return floats.Dot(r.offset, v[:len(r.offset)]) }

// Logits sets dst to X·Wᵀ + b, row by row. Its length gives the number of outputs,
// and theta's then says whether there are biases.
func (r Rows) Logits(dst, theta []float64) {
	count := r.Len()
	if count == 0 {
		return
	}
	outputs := len(dst) / count
	if outputs >= manyOutputs && r.base.Starts != nil {
		r.wideLogits(dst, theta, outputs)
		return
	}
	for c := range outputs {
		weights := theta[c*r.width : (c+1)*r.width]
		bias := r.offsetDot(weights)
		if len(theta) > outputs*r.width {
			bias += theta[outputs*r.width+c]
		}
		for i := range count {
			dst[i*outputs+c] = r.stored(i).dot(weights) + bias
		}
	}
}

// AddTransposed is the transpose of Logits. It adds deltasᵀ·X to the weights of
// sum, and the column sums of deltas to its biases if it has any.
func (r Rows) AddTransposed(sum, deltas []float64) {
	count := r.Len()
	if count == 0 {
		return
	}
	outputs := len(deltas) / count
	for c := range outputs {
		weights, total := sum[c*r.width:(c+1)*r.width], 0.0
		for i := range count {
			if delta := deltas[i*outputs+c]; delta != 0 {
				r.stored(i).addTo(weights, delta)
				total += delta
			}
		}
		floats.AddScaled(weights[:len(r.offset)], total, r.offset)
		if len(sum) > outputs*r.width {
			sum[outputs*r.width+c] += total
		}
	}
}

// SquaredNorms returns ‖xᵢ‖² = ‖sᵢ‖² + 2⟨sᵢ, offset⟩ + ‖offset‖² for every row.
func (r Rows) SquaredNorms() []float64 {
	norms, common := make([]float64, r.Len()), r.offsetDot(r.offset)
	for i := range norms {
		row := r.stored(i)
		norms[i] = floats.Dot(row.values(), row.values())
		if r.offset != nil {
			norms[i] = max(norms[i]+2*row.dot(r.offset)+common, 0)
		}
	}
	return norms
}
