package attack

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
)

// Goal is a target, and the gradient that poison must cancel there.
type Goal struct {
	Theta engine.Vector
	// Gradient is g(μ): the mean clean gradient, with the penalty's.
	Gradient engine.Vector
}

// NewGoal measures a target on the clean points, and returns its outputs too.
func NewGoal(m progress.Monitor, p engine.Problem, clean engine.Set, theta []float64) (Goal, engine.Outputs, error) {
	e, err := p.Open(clean, model.Gradients)
	if err != nil {
		return Goal{}, engine.Outputs{}, err
	}
	defer e.Close()
	arena := engine.Arena{Device: p.Device}
	defer arena.Release()
	sum := arena.Wide(p.Net.Params)
	if err := arena.Err(); err != nil {
		return Goal{}, engine.Outputs{}, err
	}
	e.AfterChunk = func(done int) { m.Report(progress.At(done, clean.Len())) }
	e.Load(theta)
	e.AddGradient(sum, 1/clean.Mass())
	p.Penalize(sum, e.Theta, 1)
	goal := Goal{Theta: theta, Gradient: engine.Download(p.Device, sum)}
	if kinked(p) {
		goal.Gradient, _ = hingeGradient(p, clean, theta, 1)
	}
	return goal, e.Outputs(), e.Err()
}

// Norm returns ‖g(μ)‖.
func (g Goal) Norm() float64 { return floats.Norm(g.Gradient, 2) }

// Relative divides by ‖g(μ)‖. A target that is stationary already has nothing
// to compare with: then only zero is small.
func (g Goal) Relative(size float64) float64 {
	if size == 0 {
		return 0
	}
	return size / g.Norm()
}

// Residual returns ‖g(μ) + ε·g(ν)‖/‖g(μ)‖ over all parameters. For the hinge it is
// the least over the slopes that points on the kink may take.
func (g Goal) Residual(p engine.Problem, clean engine.Set, poison dataset.Points, budget float64) (float64, error) {
	if kinked(p) && engine.Finite(poison.Values...) {
		const negligible = 1e-7 // what rounding the target to float32 leaves
		v, kinks := hingeGradient(p, clean, g.Theta, 1)
		theirs, more := hingeGradient(p, engine.Loose(poison), g.Theta, budget)
		floats.AddScaled(v, budget, theirs)
		return g.Relative(leastNorm(v, append(kinks, more...), negligible*g.Norm())), nil
	}
	theirs, _, err := NewGoal(progress.Monitor{}, p, engine.Loose(poison), g.Theta)
	if err != nil {
		return 0, err
	}
	size := floats.Norm(floats.AddScaledTo(theirs.Gradient, g.Gradient, budget, theirs.Gradient), 2)
	if math.IsNaN(size) {
		return math.Inf(1), nil
	}
	return g.Relative(size), nil
}

// Residual returns the goal's residual with a poison of this setting.
func (s Setting) Residual(poison Poison) (float64, error) {
	return s.Goal.Residual(s.Problem, s.Clean, poison.Points(s.Start), s.budget())
}
