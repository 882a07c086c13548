package linear

import "gonum.org/v1/gonum/floats"

// precondition sets dst to the best guess at H⁻¹·v that is at hand.
func (h *Hessian) precondition(dst, v []float64) {
	switch {
	case h.factor != nil:
		copy(dst, v)
		h.problem.centre(dst)
		h.factor.Solve(dst)
	case h.heavy != nil:
		h.heavy.solve(dst, v)
	default:
		if h.diagonal == nil {
			h.diagonal = h.inverseDiagonal(h.meanWeights())
		}
		floats.MulTo(dst, v, h.diagonal)
	}
	h.problem.centre(dst)
}

// renewalDue reports whether the products so far have cost as much as a new
// preconditioner. For a wide Hessian it then makes that.
func (h *Hessian) renewalDue() bool {
	if h.problem.Size() <= largestFactor {
		return h.spent >= h.price && (h.MaxProducts == 0 || h.factor == nil)
	}
	if h.spent < cheapPrice || h.renewed {
		return false
	}
	if h.heaviest == nil {
		h.heaviest, h.heavyPrice = h.chooseHeavy()
		h.renewed = h.heaviest == nil
	}
	if h.spent < h.heavyPrice {
		return false
	}
	h.heavy, h.renewed, h.spent = h.newHeavyRows(h.heaviest), true, 0
	return true
}

// inverseDiagonal returns 1 over the diagonal that the rows would give H, with these
// weights for every output.
func (h *Hessian) inverseDiagonal(weights []float64) []float64 {
	p, width := h.problem, h.problem.Rows.width
	diagonal := p.Rows.gramDiagonal(weights)
	floats.AddConst(p.Decay, diagonal)
	diagonal[width] += h.ridge
	inverse := make([]float64, p.Size())
	for c := range p.Outputs {
		for j := range p.Size() / p.Outputs {
			inverse[p.Parameter(c, j)] = 1
			if finite(1/diagonal[j]) && diagonal[j] > 0 {
				inverse[p.Parameter(c, j)] = 1 / diagonal[j]
			}
		}
	}
	return inverse
}

// meanWeights averages blockWeights over the outputs. A preconditioner that treats
// them all alike commutes with centre.
func (h *Hessian) meanWeights() []float64 {
	weights := make([]float64, len(h.shares))
	for c := range h.problem.Outputs {
		floats.AddScaled(weights, 1/float64(h.problem.Outputs), h.blockWeights(c, c))
	}
	return weights
}

// blockWeights returns cᵢ·∂²ℓᵢ/∂h_a∂h_b for every row.
func (h *Hessian) blockWeights(a, b int) []float64 {
	weights, k := make([]float64, len(h.shares)), h.problem.Outputs
	for i, share := range h.shares {
		switch first, second := h.curves[i*k+a], h.curves[i*k+b]; {
		case k == 1:
			weights[i] = share * first
		case a == b:
			weights[i] = share * first * (1 - first)
		default:
			weights[i] = -share * first * second
		}
	}
	return weights
}

// Parameter returns where output c's coefficient of x̃ⱼ is in θ.
func (p Problem) Parameter(c, j int) int {
	if j == p.Rows.width {
		return p.weights() + c
	}
	return c*p.Rows.width + j
}
