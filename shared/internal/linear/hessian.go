package linear

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// Hessian is ∇²F = Σ cᵢ·∂²ℓᵢ/∂h² ⊗ x̃ᵢx̃ᵢᵀ + λ at one point, where x̃ is x followed by
// a 1 for the intercept. It is for one goroutine.
type Hessian struct {
	// MaxProducts, if positive, cuts each Solve short, and leaves it to the caller
	// to renew a factor that it already has.
	MaxProducts int

	// problem has only the rows with some curvature: for a hinge, few.
	problem        Problem
	shares, curves []float64
	// ridge is added to the biases' diagonal, as λ is to the weights'.
	ridge float64

	// factor, if set, is of this Hessian (then it is exact) or of a nearby one.
	factor *Factor
	exact  bool
	// spent counts the products since the factor was made, and price is how many
	// would take as long as making another.
	spent, price float64

	// With too many parameters for a factor, heavy serves instead. heaviest and
	// heavyPrice are chooseHeavy's, and renewed says that heavy is of this Hessian.
	heavy      *heavyRows
	heaviest   []int
	heavyPrice float64
	renewed    bool

	diagonal, tangents []float64
}

const (
	// cheapPrice is the price up to which the first solve begins by factorising.
	// Conjugate gradients hardly ever needs fewer products.
	cheapPrice = 20
	// mostProducts bounds a solve that rounding keeps from its tolerance.
	mostProducts = 2000
)

// Hessian returns the Hessian at fit's Logits, which must then be of this problem's
// rows, or if it has none at its Theta. The hinge needs some Smoothing to have one.
// If no row has any curvature, the biases are given a curvature of 1.
func (p Problem) Hessian(fit Fit) *Hessian {
	logits := fit.Logits
	if len(logits) != len(p.Labels)*p.Outputs {
		logits = p.Logits(fit.Theta)
	}
	shares, curves := p.Shares(), make([]float64, len(logits))
	p.score(make([]float64, len(logits)), curves, logits, shares)
	return p.hessian(shares, curves, fit.Factor)
}

func (p Problem) hessian(shares, curves []float64, nearby *Factor) *Hessian {
	p.Tilt = nil // it has no curvature
	h := &Hessian{problem: p, shares: shares, curves: curves}
	if p.Loss == tensor.Hinge || p.Loss == tensor.SquaredHinge || p.Loss == tensor.Dichotomy {
		h.dropStraightRows()
	}
	if nearby != nil && nearby.size == p.Size() {
		h.factor = nearby
	}
	h.price = h.factorPrice()
	return h
}

func (h *Hessian) dropStraightRows() {
	var rows []int
	var shares, curves []float64
	for i, curve := range h.curves {
		if curve*h.shares[i] > 0 {
			rows = append(rows, i)
			shares = append(shares, h.shares[i])
			curves = append(curves, curve)
		}
	}
	h.problem.Rows, h.shares, h.curves = h.problem.Rows.Select(rows), shares, curves
	if len(rows) == 0 {
		h.ridge = 1 // F is straight along the bias, and any finite step will do
	}
}

// Multiply sets dst = H·v.
func (h *Hessian) Multiply(dst, v []float64) {
	p, k := h.problem, h.problem.Outputs
	if k == 1 {
		h.multiplyOneOutput(dst, v)
		return
	}
	if h.tangents == nil {
		h.tangents = make([]float64, len(h.curves))
	}
	p.Rows.Logits(h.tangents, v)
	for i, share := range h.shares {
		// (diag p − ppᵀ)·ḣ = p ⊙ (ḣ − ⟨p, ḣ⟩)
		tangent, probabilities := h.tangents[i*k:(i+1)*k], h.curves[i*k:(i+1)*k]
		mean := floats.Dot(probabilities, tangent)
		for c, probability := range probabilities {
			tangent[c] = share * probability * (tangent[c] - mean)
		}
	}
	p.gradient(dst, v, h.tangents)
}

// multiplyOneOutput uses each row twice while it is in the cache.
func (h *Hessian) multiplyOneOutput(dst, v []float64) {
	rows := &h.problem.Rows
	weights, sum := v[:rows.width], dst[:rows.width]
	bias, total := rows.offsetDot(weights), 0.0
	if h.problem.Intercept {
		bias += v[rows.width]
	}
	floats.ScaleTo(sum, h.problem.Decay, weights)
	for i, share := range h.shares {
		row := rows.stored(i)
		tangent := share * h.curves[i] * (row.dot(weights) + bias)
		row.addTo(sum, tangent)
		total += tangent
	}
	floats.AddScaled(sum[:len(rows.offset)], total, rows.offset)
	if h.problem.Intercept {
		dst[rows.width] = total + h.ridge*v[rows.width]
	}
}

// Solve improves x as a solution of H·x = b, until the residual is at most
// tolerance times b in the preconditioner's norm. With several outputs it works
// apart from the shift that they all share, of which a loss's gradient has none.
//
// It takes conjugate gradient steps, and factorises H once they have cost as much
// as that would. So it never takes more than twice the time of the better choice.
func (h *Hessian) Solve(x, b []float64, tolerance float64) {
	if h.factor == nil && h.price <= cheapPrice {
		h.Factor()
	}
	for !h.exact {
		if h.conjugateGradients(x, b, tolerance) {
			return
		}
		h.Factor()
	}
	h.precondition(x, b)
}

// conjugateGradients reports false if it stopped because another preconditioner is due.
func (h *Hessian) conjugateGradients(x, b []float64, tolerance float64) bool {
	size := len(b)
	work := make([]float64, 3*size)
	residual, direction, image := work[:size], work[size:2*size], work[2*size:]
	h.precondition(image, b)
	goal := tolerance * tolerance * floats.Dot(b, image)
	copy(residual, b)
	if !allZero(x) {
		h.Multiply(image, x)
		floats.Sub(residual, image)
		h.precondition(image, residual)
	}
	previous := math.Inf(1)
	for range cmp.Or(h.MaxProducts, mostProducts) {
		product := floats.Dot(residual, image)
		if !(product > goal) || h.problem.interrupted() != nil {
			break
		}
		if h.renewalDue() {
			return false
		}
		h.spent++
		floats.AddScaledTo(direction, image, product/previous, direction)
		h.Multiply(image, direction)
		curvature := floats.Dot(direction, image)
		if !(curvature > 0) || !finite(product/curvature) {
			if allZero(x) {
				copy(x, direction)
			}
			break
		}
		floats.AddScaled(x, product/curvature, direction)
		floats.AddScaled(residual, -product/curvature, image)
		h.precondition(image, residual)
		previous = product
	}
	return true
}
