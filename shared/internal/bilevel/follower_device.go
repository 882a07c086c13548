package bilevel

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// deviceFollower is for large dense rows, where a device's float32 products are far
// quicker. Its preconditioner is made once, for the first poison that it sees.
type deviceFollower struct {
	*train.Convex
	problem engine.Problem
	clean   engine.Set
	// rest, if set, makes up for clean being a sample.
	rest  *remainder
	arena engine.Arena
	b, q  tensor.Buffer
}

// followSteps and solveSteps are a device's effort at each step of a climb. With a
// single step of either, the climb swings about its path.
const followSteps, solveSteps = 2, 2

// sampleSolveSteps is solveSteps on a corrected sample, where they cost less and gain more.
const sampleSolveSteps = 4

func (f *deviceFollower) open(theta []float64, poison dataset.Points) (err error) {
	f.b = f.arena.Wide(len(theta))
	f.q = f.arena.Wide(len(theta))
	tilt := f.arena.Wide(len(theta))
	if err := f.arena.Err(); err != nil {
		return err
	}
	poison.Values = slices.Clone(poison.Values)
	if f.Convex, err = train.OpenConvex(f.problem, f.clean.With(poison)); err != nil {
		return err
	}
	f.Start(theta)
	if f.rest != nil {
		f.Tilt = tilt
	} else {
		f.Follow(followSteps) // a new sample has another minimiser
	}
	return nil
}

func (f *deviceFollower) follow(theta []float64, poison dataset.Points) ([]float64, error) {
	if f.Convex == nil {
		if err := f.open(theta, poison); err != nil {
			return nil, err
		}
	}
	if f.rest != nil {
		f.Device.Write(f.Tilt, f.rest.tilt)
	}
	f.Device.Write(f.Extra, poison.Values)
	f.Arrange(f.clean.With(poison))
	f.Follow(followSteps)
	f.Device.Read(theta, f.Theta)
	return f.Logits()[:f.clean.Len()*f.Net.Outputs], f.Err()
}

func (f *deviceFollower) solve(q, deltas []float64) {
	engine.Zero(f.Device, f.b)
	steps := solveSteps
	if f.rest != nil {
		f.Device.Write(f.b, f.rest.shift)
		steps = sampleSolveSteps
	}
	f.AddPullback(f.b, func(i int, delta, _ []float64) {
		clear(delta)
		if i < f.clean.Len() {
			copy(delta, deltas[i*len(delta):])
		}
	})
	f.Device.Write(f.q, q)
	f.Solve(f.q, f.b, steps)
	f.Device.Read(q, f.q)
}

func (f *deviceFollower) close() {
	if f.Convex != nil {
		f.Close()
	}
	f.arena.Release()
}
