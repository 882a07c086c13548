package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// heavyRows approximates a Hessian too wide to factorise by D + XᵀCX. X has the rows
// whose terms are largest, such as poison far outside the data or the few rows on a
// hinge's corner, and the diagonal D stands for the rest. By Woodbury's identity,
//
//	(D + XᵀCX)⁻¹ = D⁻¹ − D⁻¹·Xᵀ·(C⁻¹ + X·D⁻¹·Xᵀ)⁻¹·X·D⁻¹
//
// Conjugate gradients would otherwise need a step or more for each such row.
type heavyRows struct {
	// problem has those rows.
	problem Problem
	inverse []float64 // of D
	core    *Factor   // of C⁻¹ + X·D⁻¹·Xᵀ
}

// heavyRatio is how many times the median term a heavy row's is.
const heavyRatio = 100

// chooseHeavy returns all rows if they are few, and otherwise the heavy ones. Its
// price is in products, as factorPrice's.
func (h *Hessian) chooseHeavy() (rows []int, price float64) {
	sizes := h.problem.Rows.SquaredNorms()
	floats.Mul(sizes, h.meanWeights())
	for i, size := range sizes {
		if size > 0 {
			rows = append(rows, i)
		}
	}
	if len(rows) > largestFactor {
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
		least := heavyRatio * sizes[rows[len(rows)/2]]
		rows = slices.DeleteFunc(rows[:largestFactor], func(i int) bool { return sizes[i] < least })
	}
	if len(rows) == 0 {
		return nil, math.Inf(1)
	}
	count, width := float64(len(rows)), float64(h.problem.Rows.width)
	work := count*(float64(h.problem.Rows.Select(rows).Entries())/2+width) + count*count*count/6
	return rows, work / (float64(h.problem.Outputs) * (2*float64(h.problem.Rows.Entries()) + 4*width))
}

// newHeavyRows returns nil if the rows' terms are not finite.
func (h *Hessian) newHeavyRows(rows []int) *heavyRows {
	all := h.meanWeights()
	light := slices.Clone(all)
	for _, i := range rows {
		light[i] = 0
	}
	w := &heavyRows{problem: h.problem, inverse: h.inverseDiagonal(light)}
	w.problem.Rows = h.problem.Rows.Select(rows)

	count, width := len(rows), h.problem.Rows.width
	core, scaled := make([]float64, count*count), make([]float64, h.problem.Size()/h.problem.Outputs)
	for a, i := range rows {
		h.problem.Rows.Row(scaled[:width], i)
		floats.Mul(scaled[:width], w.inverse[:width])
		copy(scaled[width:], w.inverse[h.problem.weights():])
		h.problem.Rows.Select(rows[a:]).Logits(core[a*count+a:(a+1)*count], scaled)
		core[a*count+a] += 1 / all[i]
	}
	w.core = factorise(core, count)
	if w.core == nil {
		return nil
	}
	return w
}

// solve sets dst = (D + XᵀCX)⁻¹·v, for each output in turn.
func (w *heavyRows) solve(dst, v []float64) {
	count, outputs := w.core.size, w.problem.Outputs
	logits, column := make([]float64, count*outputs), make([]float64, count)
	w.problem.Rows.Logits(logits, floats.MulTo(dst, v, w.inverse))
	for c := range outputs {
		for i := range column {
			column[i] = -logits[i*outputs+c]
		}
		w.core.Solve(column)
		for i, x := range column {
			logits[i*outputs+c] = x
		}
	}
	copy(dst, v)
	w.problem.Rows.AddTransposed(dst, logits)
	floats.Mul(dst, w.inverse)
}
