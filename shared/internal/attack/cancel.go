package attack

import (
	"math"
	"slices"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// Solvers lists the ways to solve Gradient Canceling.
var Solvers = []string{"exact", "lbfgs", "adam", "sgd"}

// Cancel is Gradient Canceling: it moves the poison to minimise ½‖v‖², where
// v = g(μ) + ε·g(ν), so that the target becomes a stationary point.
func Cancel(m progress.Monitor, s Setting) (Poison, error) {
	solve := cancelByFixedSteps
	switch s.Solver {
	case "exact":
		solve = cancelExactly
	case "lbfgs":
		solve = cancelByLBFGS
	}
	if s.Witnessed && s.Solver == "lbfgs" {
		return cancelFromWitness(m, s)
	}
	poison, err := solve(m, s)
	if err != nil {
		return Poison{}, err
	}
	return s.Finish(poison), nil
}

// Canceled is the residual under which a linear model's gradient counts as canceled.
const Canceled = 1e-3

// cancelFromWitness starts from the poison that made the target. That needs no
// step unless the budget has changed since, and is kept unless steps improve on it.
func cancelFromWitness(m progress.Monitor, s Setting) (Poison, error) {
	witness := s.Finish(Poison{Values: slices.Clone(s.Start.Values), Labels: slices.Clone(s.Start.Labels)})
	before, err := s.Residual(witness)
	witness.Residuals = []float64{before}
	if err != nil || before <= Canceled {
		return witness, err
	}
	poison, err := cancelByLBFGS(m, s)
	if err != nil {
		return Poison{}, err
	}
	poison = s.Finish(poison)
	after, err := s.Residual(poison)
	if after > before {
		return witness, err
	}
	return poison, err
}

// canceler evaluates Gradient Canceling's objective and its gradient.
type canceler struct {
	*mover
	// base is the part of v that the poison's features do not change.
	base                 tensor.Buffer
	cleanMass, cleanNorm float64
	// gain multiplies the objective.
	gain float64
	// residual is that of the latest evaluation.
	residual float64
}

func openCanceler(s Setting, reserve func(*mover)) (*canceler, error) {
	c := &canceler{cleanMass: s.Clean.Mass(), cleanNorm: max(s.Goal.Norm(), 1e-30)}
	var err error
	c.mover, err = openMover(s, s.Goal.Theta, func(m *mover) {
		c.base = m.arena.Wide(s.Net.Params)
		reserve(m)
	})
	if err != nil {
		return nil, err
	}
	s.Device.Write(c.base, s.Goal.Gradient)
	s.Penalize(c.base, c.Theta, s.budget())
	// This brings each point's gradient near 1, far from float32's limits.
	c.gain = c.cleanMass / max(c.cleanNorm*c.cleanNorm, 1e-12)
	return c, nil
}

// measure returns the objective, and leaves the canceled part of v in sum. All
// the poison counts toward v before any point moves.
func (c *canceler) measure() float64 {
	engine.Assign(c.Device, c.sum, 1, c.base)
	c.AddGradient(c.sum, 1/c.cleanMass)
	squared := c.Device.Dot(c.sum, c.sum)
	c.residual = math.Sqrt(squared) / c.cleanNorm
	if only := c.setting.Only; only != nil {
		for _, t := range c.Net.Tensors {
			if t.Trained() && !slices.Contains(only, t.Name) {
				engine.Zero(c.Device, t.In(c.sum))
			}
		}
		squared = c.Device.Dot(c.sum, c.sum)
	}
	return c.gain * squared / 2
}

// evaluate returns the objective and sets dx to its gradient.
func (c *canceler) evaluate(dx tensor.Buffer) float64 {
	value := c.measure()
	engine.Assign(c.Device, c.direction, c.gain/c.cleanMass, c.sum)
	c.pull(dx)
	return value
}

func (c *canceler) report(m progress.Monitor, step int) {
	update := progress.At(step, c.setting.Steps)
	update.Residual = c.residual
	m.Report(update)
	c.show(step)
}

// cancelByFixedSteps takes exactly s.Steps steps on a cosine schedule.
func cancelByFixedSteps(m progress.Monitor, s Setting) (Poison, error) {
	rule := tensor.Adam
	if s.Solver == "sgd" {
		rule = tensor.Momentum
	}
	var stepper *stepper
	c, err := openCanceler(s, func(m *mover) { stepper = newStepper(m, rule) })
	if err != nil {
		return Poison{}, err
	}
	defer c.close()
	if rule == tensor.Momentum {
		c.gain = 1 // the paper's step size is for the plain objective
	}

	state := checkpoint{Residuals: make([]float64, 0, s.Steps+1)}
	if m.Resume(&state) {
		c.restore(&state, stepper.buffers(c.mover))
	}
	snapshot := func() any { return c.save(state, stepper.buffers(c.mover)) }
	for state.Step < s.Steps {
		value := c.evaluate(stepper.dx)
		if c.relabelDue(state.Step) && c.relabel(value) {
			c.evaluate(stepper.dx)
		}
		if state.Step == 0 {
			state.Rate = c.firstRate()
		}
		state.Residuals = append(state.Residuals, c.residual)
		c.report(m, state.Step)
		stepper.advance(c.mover, state.Step, state.Rate*descent.Cosine(state.Step, s.Steps))
		state.Step++
		if err := m.Checkpoint(snapshot); err != nil {
			return Poison{}, err
		}
	}
	c.measure()
	c.report(m, s.Steps)
	poison := c.poison()
	poison.Residuals = append(state.Residuals, c.residual)
	return poison, c.Err()
}

// firstRate is the step size to start from. Adam moves each feature by about
// that much, so it is set by how far the poison has to go: a point's gradient
// grows with its length, and together they must match g(μ)/ε.
func (c *canceler) firstRate() float64 {
	const paperRate = 0.5
	s := c.setting
	if s.Solver == "sgd" && s.StepSize == 0 {
		return paperRate
	}
	// These are shares of the valid range.
	const usualShare, largestShare = 0.04, 0.5
	// fewestSteps keeps a short attack from making up for its length with wild steps.
	const fewestSteps = 100
	share := usualShare
	if !s.Clip {
		engine.Add(c.Device, c.sum, -1, c.base)
		if growth := c.cleanNorm / engine.Norm(c.Device, c.sum); engine.Finite(growth) && s.Only == nil {
			share = min(max(share, growth/float64(max(s.Steps, fewestSteps))), largestShare)
		}
	}
	return s.stepSize(share)
}
