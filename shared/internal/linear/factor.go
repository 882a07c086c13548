package linear

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Factor is the Cholesky factor U of a Hessian, H = UᵀU.
type Factor struct {
	size  int
	upper []float64
}

const (
	// largestFactor keeps a factor and its matrix within 36 MB.
	largestFactor = 1500
	// leastDamping, relative to the diagonal, is what rounding may have taken from a
	// singular Hessian. It grows until the matrix is positive definite.
	leastDamping = 1e-13
	// emptyColumn, relative to the largest, is the diagonal that a column with no
	// curvature is damped as if it had.
	emptyColumn = 1e-6
)

// Solve replaces v with H⁻¹·v.
func (f *Factor) Solve(v []float64) {
	u := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: f.size, Stride: f.size, Data: f.upper}
	x := blas64.Vector{N: f.size, Inc: 1, Data: v}
	blas64.Trsv(blas.Trans, u, x)
	blas64.Trsv(blas.NoTrans, u, x)
}

// factorPrice returns the arithmetic of forming and factorising H, over that of a product.
func (h *Hessian) factorPrice() float64 {
	if h.problem.Size() > largestFactor {
		return math.Inf(1)
	}
	var entries, pairs float64
	for i := range h.shares {
		count := float64(h.problem.Rows.stored(i).len() + 1)
		entries += count
		pairs += count * (count + 1) / 2
	}
	size, k := float64(h.problem.Size()), float64(h.problem.Outputs)
	return (pairs*k*(k+1)/2 + size*size*size/6) / (2*entries*k + 4*size)
}

// Factor returns the factor of this very Hessian, making it if need be. That is
// nil if there are too many parameters, or the Hessian is not finite.
func (h *Hessian) Factor() *Factor {
	if h.exact {
		return h.factor
	}
	if math.IsInf(h.price, 1) {
		return nil
	}
	factor := factorise(h.Matrix(), h.problem.Size())
	if factor == nil {
		h.price = math.Inf(1)
		return nil
	}
	h.factor, h.exact, h.spent = factor, true, 0
	return factor
}

// Matrix returns H in full, row-major.
func (h *Hessian) Matrix() []float64 {
	p, size := h.problem, h.problem.Size()
	matrix, block, stride := make([]float64, size*size), size/p.Outputs, p.Rows.width+1
	for a := range p.Outputs {
		for b := a; b < p.Outputs; b++ {
			gram := p.Rows.Gram(h.blockWeights(a, b))
			for j := range block {
				for k := range block {
					row, column := p.Parameter(a, j), p.Parameter(b, k)
					matrix[row*size+column] = gram[j*stride+k]
					matrix[column*size+row] = gram[j*stride+k]
				}
			}
		}
	}
	for j := range size {
		if j < p.weights() {
			matrix[j*size+j] += p.Decay
		} else {
			matrix[j*size+j] += h.ridge
		}
	}
	return matrix
}

func factorise(matrix []float64, size int) *Factor {
	largest := 0.0
	for j := range size {
		largest = max(largest, matrix[j*size+j])
	}
	upper := make([]float64, len(matrix))
	for damping := leastDamping; damping < 1 && largest > 0 && finite(largest); damping *= 100 {
		copy(upper, matrix)
		for j := range size {
			diagonal := matrix[j*size+j]
			if diagonal <= 0 {
				diagonal = emptyColumn * largest
			}
			upper[j*size+j] += damping * diagonal
		}
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: size, Stride: size, Data: upper}); ok {
			return &Factor{size, upper}
		}
	}
	return nil
}
