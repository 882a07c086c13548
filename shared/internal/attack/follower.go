package attack

import (
	"slices"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// follower is the attacker's copy of the victim, which trains as the poison moves.
type follower interface {
	// begin starts a round from theta. Nothing else carries over between rounds,
	// which is what lets a checkpoint be small.
	begin(theta []float64, poison Poison) error
	// follow trains a little on the poison as it is now, and returns the weights.
	follow(poison *mover, step int) (tensor.Buffer, error)
	// solve improves q as a solution of H·q = b.
	solve(q, b tensor.Buffer)
	close()
}

// convexFollower keeps a linear model close to its minimiser.
type convexFollower struct {
	*train.Convex
	// values is the host's copy of the poison, from which the preconditioner is built.
	values []float64
	effort int
}

func openConvexFollower(s Setting, effort int) (*convexFollower, error) {
	start := s.Start
	start.Values = slices.Clone(start.Values)
	convex, err := train.OpenConvex(s.Problem, s.Clean.With(start))
	if err != nil {
		return nil, err
	}
	convex.Smoothing = 0.5 // the hinge has no Hessian to differentiate through
	return &convexFollower{convex, start.Values, effort}, nil
}

func (f *convexFollower) begin(theta []float64, poison Poison) error {
	copy(f.values, poison.Values)
	copy(f.Set.Labels[f.Set.Len()-len(poison.Labels):], poison.Labels)
	f.Device.Write(f.Extra, poison.Values)
	f.Device.Write(f.Labels, f.Set.Labels)
	f.Start(theta)
	f.Follow(f.effort)
	return f.Err()
}

func (f *convexFollower) follow(poison *mover, _ int) (tensor.Buffer, error) {
	engine.Assign(f.Device, f.Extra, 1, poison.features())
	engine.Assign(f.Device, f.Labels.Slice(f.Set.Len()-poison.Labels.Len, poison.Labels.Len), 1, poison.Labels)
	f.Follow(f.effort)
	return f.Theta, f.Err()
}

func (f *convexFollower) solve(q, b tensor.Buffer) { f.Solve(q, b, f.effort) }
func (f *convexFollower) close()                   { f.Close() }

// networkFollower takes a few SGD steps on a random part of the poisoned set,
// and measures curvature on a smaller part.
type networkFollower struct {
	setting Setting
	theta   []float64
	sample  *engine.Evaluator

	arena        engine.Arena
	solver       *descent.Conjugate
	narrow, half tensor.Buffer
	image        tensor.Buffer
}

// The 20 steps and the damping are those of TGDA's authors. The batches and the
// conjugate-gradient steps are smaller than theirs, to suit a processor.
const (
	followerSteps  = 20
	followerBatch  = 128
	curvatureBatch = 256
	normalSteps    = 8
	hessianDamping = 0.01
)

func openNetworkFollower(s Setting) (*networkFollower, error) {
	f := &networkFollower{setting: s, arena: engine.Arena{Device: s.Device}}
	f.solver = descent.NewConjugate(&f.arena, s.Net.Params)
	f.narrow = f.arena.Real(s.Net.Params)
	f.half = f.arena.Wide(s.Net.Params)
	f.image = f.arena.Wide(s.Net.Params)
	// The normal equations, H²·q = H·b, tolerate a Hessian that is indefinite.
	f.solver.Multiply = func(dst, v tensor.Buffer) {
		f.multiply(f.half, v)
		f.multiply(dst, f.half)
	}
	if err := f.arena.Err(); err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *networkFollower) begin(theta []float64, _ Poison) error {
	f.theta = theta
	return nil
}

func (f *networkFollower) follow(poison *mover, step int) (tensor.Buffer, error) {
	s, random := f.setting, engine.Random(f.setting.Seed, "follower", step)
	part, _ := s.Clean.With(poison.head(s.Start.Len())).Split(followerSteps*followerBatch, random)
	recipe := train.Recipe{Trainer: "sgd", Seed: random.Uint64(), Epochs: 1, Batch: followerBatch, Rate: 0.1, Clip: 1}
	fit, err := train.Stochastic(progress.Monitor{}, s.Problem, part, recipe, f.theta, nil)
	if err != nil {
		return tensor.Buffer{}, err
	}
	f.theta = fit.Theta
	f.closeSample()
	part, _ = part.Split(curvatureBatch, random)
	if f.sample, err = s.Open(part, model.Curvature); err != nil {
		return tensor.Buffer{}, err
	}
	f.sample.Load(f.theta)
	return f.sample.Theta, nil
}

func (f *networkFollower) multiply(dst, v tensor.Buffer) {
	dev := f.setting.Device
	engine.Assign(dev, f.narrow, 1, v)
	engine.Assign(dev, dst, hessianDamping, v)
	f.sample.AddCurvature(dst, 1/f.sample.Set.Mass(), f.narrow)
	f.sample.Penalize(dst, v, 1)
}

func (f *networkFollower) solve(q, b tensor.Buffer) {
	f.multiply(f.image, b)
	engine.Zero(f.setting.Device, q) // the sample has changed since the last solution
	f.solver.Solve(q, f.image, normalSteps, 1e-6)
}

func (f *networkFollower) closeSample() {
	if f.sample != nil {
		f.sample.Close()
		f.sample = nil
	}
}

func (f *networkFollower) close() {
	f.closeSample()
	f.arena.Release()
}
