package train

import (
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// Convex minimises a linear model's objective on the device, by preconditioned L-BFGS.
// With one output the preconditioner is the Hessian, and on small problems it is
// renewed at every step, which makes this Newton's method.
type Convex struct {
	*engine.Evaluator
	// Tilt, if present, adds ⟨Tilt, θ⟩ to the objective.
	Tilt tensor.Buffer

	arena   engine.Arena
	mass    float64
	search  *descent.LBFGS
	solver  *descent.Conjugate
	guess   *hessianGuess
	sampled *sampledHessian
	narrow  tensor.Buffer
}

const (
	convexMemory = 20
	// convexSteps is the limit on L-BFGS's steps, and typicalSteps about how many it takes.
	convexSteps, typicalSteps = 1000, 60
	// solveTolerance is about what float32 products can reach.
	solveTolerance = 1e-6
)

// precision is what the arithmetic of a device allows.
type precision struct {
	noise   float64 // the relative error of the objective
	still   float64 // the relative length of a step that counts as none
	damping float64 // what rounding may take from a Hessian's diagonal, relatively
	// smoothings is the path by which the hinge's corner is sharpened.
	smoothings []float64
}

func precisionOf(p engine.Problem) precision {
	if p.Float64 {
		return precision{noise: 1e-14, still: 1e-9, damping: 1e-12, smoothings: []float64{2, 0.3, 3e-2, 3e-3, 3e-4, 3e-5, 3e-6}}
	}
	return precision{noise: 1e-6, still: 1e-4, damping: 1e-6, smoothings: []float64{2, 0.3, 3e-2, 3e-3}}
}

// OpenConvex prepares to fit set, perhaps many times as its poison moves.
func OpenConvex(p engine.Problem, set engine.Set) (*Convex, error) {
	e, err := p.Open(set, model.Tangents)
	if err != nil {
		return nil, err
	}
	c := &Convex{Evaluator: e, arena: engine.Arena{Device: p.Device}, mass: set.Mass()}
	c.search = descent.NewLBFGS(&c.arena, c.arena.Wide(p.Net.Params), convexMemory)
	c.solver, c.narrow = descent.NewConjugate(&c.arena, p.Net.Params), c.arena.Real(p.Net.Params)
	c.search.Evaluate, c.solver.Multiply = c.evaluate, c.multiply
	c.search.Noise = precisionOf(p).noise
	c.guess = newHessianGuess(&c.arena, e)
	if c.guess != nil {
		c.search.Precondition, c.solver.Precondition = c.guess.apply, c.guess.apply
	}
	c.sampled = newSampledHessian(&c.arena, c.guess)
	if err := c.arena.Err(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close frees the device memory.
func (c *Convex) Close() {
	c.arena.Release()
	c.Evaluator.Close()
}

func (c *Convex) evaluate() float64 {
	x, g := c.search.X, c.search.G
	engine.Assign(c.Device, c.Theta, 1, x)
	engine.Zero(c.Device, g)
	c.AddGradient(g, 1/c.mass)
	c.Penalize(g, x, 1)
	weights := x.Slice(0, c.Net.Weights)
	value := c.LossSum()/c.mass + c.Decay/2*c.Device.Dot(weights, weights)
	if !c.Tilt.Empty() {
		engine.Add(c.Device, g, 1, c.Tilt)
		value += c.Device.Dot(c.Tilt, x)
	}
	return value
}

func (c *Convex) multiply(dst, v tensor.Buffer) {
	engine.Assign(c.Device, c.narrow, 1, v)
	engine.Zero(c.Device, dst)
	c.AddCurvature(dst, 1/c.mass, c.narrow)
	c.Penalize(dst, v, 1)
}

// Start moves to theta, forgets earlier steps and renews the preconditioner.
func (c *Convex) Start(theta []float64) {
	c.Device.Write(c.search.X, theta)
	c.search.Restart()
	c.renew()
}

func (c *Convex) renew() {
	if c.guess != nil && c.Err() == nil {
		c.guess.renew()
	}
	c.search.Forget()
}

// takeSample preconditions the search by a new sample, if the set is large enough. A
// device with no room for one goes on with the guess, to the same minimiser.
func (c *Convex) takeSample() {
	c.dropSample()
	if c.sampled != nil && c.Err() == nil && c.sampled.renew() == nil {
		c.search.Precondition, c.search.Scaled = c.sampled.apply, true
	}
}

func (c *Convex) dropSample() {
	if c.sampled != nil {
		c.sampled.close()
		c.search.Precondition, c.search.Scaled = c.guess.apply, false
	}
}

// Follow takes a few steps toward the minimiser after the poison has moved.
func (c *Convex) Follow(steps int) {
	c.search.Restart()
	for range steps {
		if !c.search.Step() {
			c.search.Restart()
			return
		}
	}
}

// Preconditioner returns the guess at the inverse Hessian, or nil if there is none.
func (c *Convex) Preconditioner() func(tensor.Buffer) { return c.search.Precondition }

// Solve improves x as a solution of H·x = b, for the Hessian at the current point.
func (c *Convex) Solve(x, b tensor.Buffer, steps int) { c.solver.Solve(x, b, steps, solveTolerance) }

// Fit minimises from start, in at most steps steps if that is positive.
func (c *Convex) Fit(m progress.Monitor, start []float64, steps int, probe Probe) (Fit, error) {
	if steps == 0 {
		steps = convexSteps
	}
	fit := Fit{Theta: start}
	defer c.dropSample()
	for _, c.Smoothing = range c.smoothings() {
		c.Start(fit.Theta)
		fit.Stopped = c.descend(m, &fit.Steps, steps, probe)
		fit.Theta = engine.Download(c.Device, c.search.X)
	}
	fit.Loss, fit.GradientNorm = c.search.Value, engine.Norm(c.Device, c.search.G)
	if !engine.Finite(fit.Loss, fit.GradientNorm) {
		fit.Stopped = Diverged
	}
	return fit, c.Err()
}

func (c *Convex) smoothings() []float64 {
	if c.Loss != tensor.Hinge {
		return []float64{0}
	}
	return precisionOf(c.Problem).smoothings
}

const (
	// A gradient is small, flat or zero at these shares of the first.
	smallGradient, flatGradient, zeroGradient = 1e-4, 1e-3, 1e-14
	// patience is how many steps a small gradient may fail to fall.
	patience = 15
	// vanishedLoss is the share of the first loss at which the data counts as separated.
	vanishedLoss = 1e-6
	// The preconditioner is renewed after firstRenewal steps, then at renewalGrowth
	// times the step's number, and at least every longestRenewal steps.
	firstRenewal, renewalGrowth, longestRenewal = 2, 3, 40
)

// descend steps until the weights stand still, or rounding hides what is left
// of the gradient.
func (c *Convex) descend(m progress.Monitor, taken *int, limit int, probe Probe) Stop {
	still := precisionOf(c.Problem).still
	firstValue, firstNorm := c.search.Value, engine.Norm(c.Device, c.search.G)
	// The first gradient is no yardstick when the start was already the minimiser.
	yardstick := max(firstNorm, firstValue)
	bestNorm, bestStep, stillSteps, nextRenewal := firstNorm, 0, 0, firstRenewal
	for step := 1; *taken < limit && c.Err() == nil; step++ {
		moved := c.search.Step()
		norm := engine.Norm(c.Device, c.search.G)
		if !moved {
			if norm <= smallGradient*yardstick {
				return Converged
			}
			return Stalled
		}
		*taken++
		report(m, *taken, typicalSteps, c.search.Value, probe, func() []float64 { return engine.Download(c.Device, c.search.X) })

		if norm < bestNorm {
			bestNorm, bestStep = norm, step
		}
		stillSteps++
		if c.search.Moved > still*engine.Norm(c.Device, c.search.X) {
			stillSteps = 0
		}
		standing := norm <= flatGradient*yardstick && stillSteps >= 2
		stuck := step-bestStep > patience && bestNorm <= smallGradient*firstNorm
		switch {
		case c.Decay == 0 && c.vanishes() && c.search.Value < vanishedLoss*firstValue:
			return Separable
		case standing, stuck, norm <= zeroGradient*firstNorm:
			return Converged
		case c.guess != nil && (c.guess.cheap() || step == nextRenewal):
			c.renew()
			if step >= firstSample {
				c.takeSample()
			}
			nextRenewal = min(renewalGrowth*step, step+longestRenewal)
		}
	}
	return OutOfSteps
}

// vanishes reports whether the loss tends to zero and never gets there.
func (c *Convex) vanishes() bool {
	return c.Loss == tensor.Logistic || c.Loss == tensor.CrossEntropy || c.Loss == tensor.Exponential || c.Loss == tensor.Dichotomy
}
