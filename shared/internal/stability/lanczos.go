package stability

import (
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// ErrOverflow says that the curvature is too large for the device's numbers.
var ErrOverflow = errors.New("the Hessian's products overflow")

// exhausted is the share of a product's length below which what is left of it, after
// taking out the basis, is rounding: the basis then spans an invariant subspace.
const exhausted = 1e-6

// spectrum is the ends of a symmetric matrix's eigenvalues, as far as they were found.
type spectrum struct {
	Least, Greatest float64
	// Direction is the unit vector whose Rayleigh quotient is Least.
	Direction engine.Vector
}

// lanczos builds an orthonormal basis Q of span{q, Hq, H²q, …} for a random q, and
// returns the ends of the spectrum of the tridiagonal T = QᵀHQ, which lie inside H's
// and approach them (Golub and Van Loan, "Matrix Computations", section 10.1).
func lanczos(m progress.Monitor, h *hessian, steps int, random *rand.Rand) (spectrum, error) {
	dev, size := h.Device, h.Net.Params
	arena := engine.Arena{Device: dev}
	defer arena.Release()
	start := make([]float64, size)
	for i := range start {
		start[i] = random.NormFloat64()
	}
	next := arena.Upload(start)
	basis := make([]tensor.Buffer, min(steps, size))
	for k := range basis {
		basis[k] = arena.Real(size)
	}
	if err := arena.Err(); err != nil {
		return spectrum{}, err
	}

	t := mat.NewSymDense(len(basis), nil)
	length := engine.Norm(dev, next)
	for k, q := range basis {
		engine.Assign(dev, q, 1/length, next)
		if err := h.multiply(next, q); err != nil {
			return spectrum{}, err
		}
		whole := engine.Norm(dev, next)
		if !engine.Finite(whole) {
			return spectrum{}, ErrOverflow
		}
		t.SetSym(k, k, dev.Dot(next, q))
		// In exact arithmetic only the last two need taking out. In float32 all do.
		for j := k; j >= 0; j-- {
			engine.Add(dev, next, -dev.Dot(next, basis[j]), basis[j])
		}
		m.Report(progress.At(k+1, len(basis)))
		length = engine.Norm(dev, next)
		if k+1 == len(basis) || length <= exhausted*whole {
			basis = basis[:k+1]
			break
		}
		t.SetSym(k, k+1, length)
	}
	return ritz(dev, t.SliceSym(0, len(basis)), basis, next)
}

// ritz solves T's eigenproblem, and carries its least eigenvector s back as Q·s.
func ritz(dev tensor.Device, t mat.Symmetric, basis []tensor.Buffer, direction tensor.Buffer) (spectrum, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(t, true) {
		return spectrum{}, ErrOverflow
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	engine.Zero(dev, direction)
	for k, q := range basis {
		engine.Add(dev, direction, vectors.At(k, 0), q)
	}
	values := eigen.Values(nil) // ascending
	return spectrum{Least: values[0], Greatest: values[len(values)-1], Direction: engine.Download(dev, direction)}, dev.Err()
}
