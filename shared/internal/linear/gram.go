package linear

import "gonum.org/v1/gonum/floats"

// bundle is how many dense rows update a Gram matrix together, so that each of its
// entries is read and written once for all of them.
const bundle = 4

// addOuters adds the upper triangle of Σ weightsᵢ·sᵢsᵢᵀ to a matrix of the given stride.
func (r Rows) addOuters(sum []float64, stride int, weights []float64) {
	var rows [bundle][]float64
	var scales [bundle]float64
	held := 0
	for i, weight := range weights {
		switch row := r.stored(i); {
		case weight == 0:
		case row.dense():
			rows[held], scales[held] = row.values(), weight
			held++
			if held == bundle {
				addBundle(sum, stride, &rows, &scales)
				held = 0
			}
		default:
			row.addOuterTo(sum, stride, weight)
		}
	}
	for k, row := range rows[:held] {
		for j, x := range row {
			floats.AddScaled(sum[j*stride+j:j*stride+len(row)], scales[k]*x, row[j:])
		}
	}
}

func addBundle(sum []float64, stride int, rows *[bundle][]float64, scales *[bundle]float64) {
	a := rows[0]
	b, c, d := rows[1][:len(a)], rows[2][:len(a)], rows[3][:len(a)]
	for j := range a {
		line := sum[j*stride:][:len(a)]
		ofA, ofB, ofC, ofD := scales[0]*a[j], scales[1]*b[j], scales[2]*c[j], scales[3]*d[j]
		for k := j; k < len(a); k++ {
			line[k] += (ofA*a[k] + ofB*b[k]) + (ofC*c[k] + ofD*d[k])
		}
	}
}

// Gram returns Σ weightsᵢ·x̃ᵢx̃ᵢᵀ, row-major, where x̃ is x followed by a 1.
func (r Rows) Gram(weights []float64) []float64 {
	size := r.width + 1
	gram, sum, total := make([]float64, size*size), make([]float64, size), 0.0
	r.addOuters(gram, size, weights)
	for i, weight := range weights {
		if weight != 0 {
			r.stored(i).addTo(sum, weight)
			total += weight
		}
	}
	// With u = Σ wᵢsᵢ and õ the offset followed by a 1, add u·õᵀ + õ·uᵀ + (Σ wᵢ)·õõᵀ.
	offset := make([]float64, size)
	copy(offset, r.offset)
	offset[r.width] = 1
	for j := range size {
		for k := j; k < size; k++ {
			gram[j*size+k] += sum[j]*offset[k] + offset[j]*(sum[k]+total*offset[k])
			gram[k*size+j] = gram[j*size+k]
		}
	}
	return gram
}

// gramDiagonal returns the diagonal of Gram.
func (r Rows) gramDiagonal(weights []float64) []float64 {
	diagonal, sum := make([]float64, r.width+1), make([]float64, len(r.offset))
	for i, weight := range weights {
		row := r.stored(i)
		row.addSquaresTo(diagonal, weight)
		if r.offset != nil {
			row.addTo(sum, weight)
		}
		diagonal[r.width] += weight
	}
	for j, offset := range r.offset {
		diagonal[j] += offset * (2*sum[j] + diagonal[r.width]*offset)
	}
	return diagonal
}
