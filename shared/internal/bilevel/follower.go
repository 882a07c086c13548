package bilevel

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/train"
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

// hostFollower takes Newton steps in float64, and keeps the Hessian's factor for as
// long as it is a good preconditioner.
type hostFollower struct {
	clean, poisoned linear.Problem
	fit             linear.Fit
}

func (f *hostFollower) follow(theta []float64, poison dataset.Points) ([]float64, error) {
	f.poisoned = f.clean.With(poison)
	var err error
	f.fit, err = f.poisoned.Fit(linear.Options{
		From: linear.Fit{Theta: theta, Factor: f.fit.Factor}, Tolerance: 1e-3, MaxSteps: 10,
	})
	copy(theta, f.fit.Theta)
	return f.fit.Logits[:len(f.clean.Labels)*f.clean.Outputs], err
}

func (f *hostFollower) solve(q, deltas []float64) {
	b := make([]float64, len(q))
	f.clean.Rows.AddTransposed(b, deltas)
	f.poisoned.Hessian(f.fit).Solve(q, b, 0.05)
}

func (f *hostFollower) close() {}

// deviceFollower is for many classes and dense rows, where a device's float32
// products are far quicker. It takes a fixed number of preconditioned steps.
type deviceFollower struct {
	*train.Convex
	arena engine.Arena
	b, q  tensor.Buffer
	clean engine.Set
}

func openDeviceFollower(p engine.Problem, clean engine.Set, poison dataset.Points, theta []float64, smoothing float64) (*deviceFollower, error) {
	f := &deviceFollower{arena: engine.Arena{Device: p.Device}, clean: clean}
	f.b = f.arena.Wide(p.Net.Params)
	f.q = f.arena.Wide(p.Net.Params)
	err := f.arena.Err()
	if err == nil {
		poison.Values = slices.Clone(poison.Values)
		f.Convex, err = train.OpenConvex(p, clean.With(poison))
	}
	if err != nil {
		f.arena.Release()
		return nil, err
	}
	f.Smoothing = smoothing
	f.Start(theta)
	f.Follow(2) // the sample of clean rows is new
	return f, nil
}

func (f *deviceFollower) follow(theta []float64, poison dataset.Points) ([]float64, error) {
	f.Device.Write(f.Extra, poison.Values)
	f.Arrange(f.clean.With(poison))
	f.Follow(2)
	f.Device.Read(theta, f.Theta)
	return f.Logits()[:f.clean.Len()*f.Net.Outputs], f.Err()
}

func (f *deviceFollower) solve(q, deltas []float64) {
	engine.Zero(f.Device, f.b)
	f.AddPullback(f.b, func(i int, delta, _ []float64) {
		clear(delta)
		if i < f.clean.Len() {
			copy(delta, deltas[i*len(delta):])
		}
	})
	f.Device.Write(f.q, q)
	f.Solve(f.q, f.b, 2)
	f.Device.Read(q, f.q)
}

func (f *deviceFollower) close() {
	f.Close()
	f.arena.Release()
}
