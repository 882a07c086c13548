package bilevel

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// follower is the attacker's copy of the victim, which trains as the poison moves.
// The poison moves little in a step, so both of its solves start from their last answers.
type follower interface {
	// follow moves theta toward the minimiser, and returns the clean rows' logits.
	follow(theta []float64, poison dataset.Points) ([]float64, error)
	// solve improves q as a solution of H·q = Σ deltasᵢ·x̃ᵢ, over the clean rows.
	solve(q, deltas []float64)
	close()
}

func (g Game) newFollower(clean engine.Set, rest *remainder, smoothing float64) follower {
	if !g.onHost() {
		return &deviceFollower{problem: g.Problem, clean: clean, rest: rest, arena: engine.Arena{Device: g.Device}}
	}
	// One Newton step is usually enough, and this tolerance lets it be.
	f := &hostFollower{clean: g.Linear(clean), options: linear.Options{Tolerance: 0.03, MaxSteps: 10}, accuracy: 0.1}
	f.clean.Smoothing = smoothing
	if rest != nil {
		f.clean.Tilt = rest.tilt
		f.shift = rest.shift
	}
	if g.Loss == tensor.Hinge {
		f.options.Tolerance = 1e-3 // a step stops at each corner, so its gain says little
	}
	if g.wide() {
		f.options.MaxProducts = 20 // there is no factor, and an exact step would cost hundreds
	}
	return f
}

// hostFollower takes Newton steps in float64, and keeps the Hessian's factor for as
// long as it is a good preconditioner.
type hostFollower struct {
	clean, poisoned linear.Problem
	options         linear.Options
	// accuracy is the relative residual of a solve.
	accuracy float64
	fit      linear.Fit
	// shift, if set, joins the right-hand side of a solve.
	shift []float64
}

func (f *hostFollower) follow(theta []float64, poison dataset.Points) ([]float64, error) {
	f.poisoned = f.clean.With(poison)
	f.options.From = linear.Fit{Theta: theta, Factor: f.fit.Factor}
	var err error
	if f.fit, err = f.poisoned.Fit(f.options); err != nil {
		return nil, err
	}
	copy(theta, f.fit.Theta)
	return f.fit.Logits[:len(f.clean.Labels)*f.clean.Outputs], nil
}

func (f *hostFollower) solve(q, deltas []float64) {
	b := make([]float64, len(q))
	copy(b, f.shift)
	f.clean.Rows.AddTransposed(b, deltas)
	h := f.poisoned.Hessian(f.fit)
	h.MaxProducts = f.options.MaxProducts
	h.Solve(q, b, f.accuracy)
}

func (f *hostFollower) close() {}
