package attack

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// mostEquations is where forming J·Jᵀ stops paying: about 24 classes.
const mostEquations = 600

// solve moves v to lower the equations' error, until that stops falling or visit,
// which sees every iterate, says that it is done.
func (s *logitSystem) solve(v []float64, steps int, visit func(v []float64) (done bool)) {
	if visit(v) || s.rank == 0 {
		return
	}
	step, size := s.levenbergMarquardt(v), floats.Norm(s.errors(v), 2)
	if len(s.need) > mostEquations {
		step = s.quasiNewton(v)
	}
	// The search ends after patience steps in a row that each gain less than leastGain.
	const patience, leastGain = 6, 1e-3
	for slow := 0; steps > 0 && slow < patience; steps-- {
		next, ok := step()
		if !ok || visit(v) {
			return
		}
		slow++
		if next < (1-leastGain)*size {
			slow = 0
		}
		size = next
	}
}

// levenbergMarquardt returns a function that moves v by one least-norm step,
// −Jᵀ(J·Jᵀ + μI)⁻¹r, and returns the new error.
func (s *logitSystem) levenbergMarquardt(v []float64) func() (float64, bool) {
	var gram, damped mat.SymDense
	var factor mat.Cholesky
	var multipliers, move mat.VecDense
	damping, trial := 1e-2, make([]float64, len(v))
	return func() (float64, bool) {
		r, jacobian := s.errors(v), s.jacobian(v)
		gram.SymOuterK(1, jacobian)
		size, typical := floats.Norm(r, 2), gram.Trace()/float64(len(r))
		for ; damping < 1e8; damping *= 4 {
			damped.Reset()
			damped.ScaleSym(1, &gram)
			for i := range r {
				damped.SetSym(i, i, gram.At(i, i)+damping*typical)
			}
			if !factor.Factorize(&damped) || factor.SolveVecTo(&multipliers, mat.NewVecDense(len(r), r)) != nil {
				continue
			}
			move.MulVec(jacobian.T(), &multipliers)
			if next := floats.Norm(s.errors(floats.SubTo(trial, v, move.RawVector().Data)), 2); next < size {
				copy(v, trial)
				damping = max(damping/6, 1e-14)
				return next, true
			}
		}
		return size, false
	}
}

// jacobian has a row for each equation and a column for each coordinate of v.
func (s *logitSystem) jacobian(v []float64) *mat.Dense {
	jacobian, u := mat.NewDense(len(s.need), len(v), nil), make([]float64, s.columns)
	hessian := mat.NewDense(s.outputs, s.outputs, nil)
	var turn mat.Dense // ∂δ/∂v
	for g, share := range s.shares {
		s.visit(g, v, u)
		engine.Curve(s.loss, hessian.RawMatrix().Data, s.h, s.labels[g], 0)
		turn.Mul(hessian, s.basis)
		for c := range s.outputs {
			for i := range s.columns {
				row := jacobian.RawRowView(c*s.columns + i)[g*s.rank : (g+1)*s.rank]
				floats.ScaleTo(row, share*u[i], turn.RawRowView(c))
				if i < s.rank {
					row[i] += share * s.delta[c] / s.sigma[i]
				}
			}
		}
	}
	return jacobian
}

// quasiNewton is the stepper for many classes, which needs only Jᵀr.
func (s *logitSystem) quasiNewton(v []float64) func() (float64, bool) {
	arena := engine.Arena{Device: tensor.NewReference64()}
	search := descent.NewLBFGS(&arena, arena.Upload(v), 20)
	gradient, size := make([]float64, len(v)), 0.0
	search.Evaluate = func() float64 {
		arena.Device.Read(v, search.X)
		r := s.errors(v)
		s.pullBack(gradient, v, r)
		arena.Device.Write(search.G, gradient)
		size = floats.Norm(r, 2)
		return size * size / 2
	}
	search.Restart()
	return func() (float64, bool) {
		const batch = 5 // its steps are far cheaper and shorter than Newton's
		for range batch {
			if !search.Step() {
				return size, false
			}
		}
		return size, true
	}
}

// pullBack sets dst = Jᵀr for the softmax loss.
func (s *logitSystem) pullBack(dst, v, r []float64) {
	u, p, along := make([]float64, s.columns), make([]float64, s.outputs), make([]float64, s.outputs)
	clear(dst)
	for g, share := range s.shares {
		s.visit(g, v, u)
		engine.Softmax(p, s.h)
		own := dst[g*s.rank : (g+1)*s.rank]
		for c := range s.outputs {
			row := r[c*s.columns : (c+1)*s.columns]
			along[c] = floats.Dot(row, u)
			floats.AddScaled(own, share*s.delta[c], row[:s.rank])
		}
		floats.Div(own, s.sigma)
		mean := floats.Dot(p, along)
		for c := range s.outputs {
			floats.AddScaled(own, share*p[c]*(along[c]-mean), s.basis.RawRowView(c))
		}
	}
}
