package train

import (
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// sampledHessian is a better preconditioner for many rows and classes: a few steps of
// conjugate gradients on the true Hessian of a weighted sample (Byrd, Chin, Neveitt and
// Nocedal, 2011). hessianGuess alone treats all classes alike, though most points
// are torn between just two.
type sampledHessian struct {
	guess  *hessianGuess
	sample *engine.Evaluator // nil until the first renewal
	solver *descent.Conjugate

	wanted, narrow tensor.Buffer
}

const (
	// A sample has about samplePoints, and pays for a set of sampleRatio times as many.
	samplePoints, sampleRatio = 10_000, 4
	// sampleSteps products cost about as much as one gradient, and more save less than they cost.
	sampleSteps = 4
	// firstSample is the step by which the curvature has left that of a model that knows nothing.
	firstSample = 6
)

// newSampledHessian returns nil where the guess alone does as well.
func newSampledHessian(arena *engine.Arena, guess *hessianGuess) *sampledHessian {
	if guess == nil || guess.e.Net.Outputs == 1 || guess.e.Decay == 0 || guess.e.Set.Len() < sampleRatio*samplePoints {
		return nil
	}
	params := guess.e.Net.Params
	s := &sampledHessian{guess: guess, solver: descent.NewConjugate(arena, params), wanted: arena.Wide(params), narrow: arena.Real(params)}
	s.solver.Multiply, s.solver.Precondition = s.multiply, guess.apply
	return s
}

// renew draws a sample at the whole set's latest logits.
func (s *sampledHessian) renew() error {
	s.close()
	whole := s.guess.e
	var rows []int
	var masses []float64
	for i, chance := range s.guess.draw(s.guess.curvatures(), samplePoints) {
		if chance > 0 {
			rows = append(rows, i)
			masses = append(masses, whole.Set.Weight(i)/chance)
		}
	}
	set := whole.Set.Select(rows)
	set.Weights = masses
	var err error
	if s.sample, err = whole.Open(set, model.Tangents); err != nil {
		return err
	}
	engine.Assign(whole.Device, s.sample.Theta, 1, whole.Theta)
	s.sample.Forward()
	return nil
}

func (s *sampledHessian) close() {
	if s.sample != nil {
		s.sample.Close()
		s.sample = nil
	}
}

func (s *sampledHessian) multiply(dst, v tensor.Buffer) {
	engine.Assign(s.sample.Device, s.narrow, 1, v)
	engine.Zero(s.sample.Device, dst)
	s.sample.AddCurvature(dst, 1/s.guess.e.Set.Mass(), s.narrow)
	s.sample.Penalize(dst, v, 1)
}

// apply multiplies v by roughly the inverse of the sample's Hessian.
func (s *sampledHessian) apply(v tensor.Buffer) {
	engine.Assign(s.sample.Device, s.wanted, 1, v)
	engine.Zero(s.sample.Device, v)
	s.solver.Solve(v, s.wanted, sampleSteps, 0)
}
