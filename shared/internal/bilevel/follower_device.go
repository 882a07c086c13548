package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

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

	q, residual, change tensor.Buffer
	// deltas has a row for each clean row and each atom.
	deltas []float64
}

// followSteps and solveSteps are a device's effort at each step of a climb. With a
// single step of either, the climb swings about its path. On a corrected sample, more
// steps toward q cost less and gain more.
const followSteps, solveSteps, sampleSolveSteps = 2, 2, 4

func (f *deviceFollower) open(theta []float64, poison dataset.Points) (err error) {
	f.deltas = make([]float64, (f.clean.Len()+poison.Len())*f.problem.Net.Outputs)
	f.q = f.arena.Real(len(theta))
	f.residual = f.arena.Wide(len(theta))
	f.change = f.arena.Wide(len(theta))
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

// solve finds the change of q from its residual b − H·q, which takes one pass.
func (f *deviceFollower) solve(q, deltas []float64) {
	steps := solveSteps
	engine.Zero(f.Device, f.residual)
	if f.rest != nil {
		f.Device.Write(f.residual, f.rest.shift)
		steps = sampleSolveSteps
	}
	f.Device.Write(f.q, q)
	copy(f.deltas, deltas) // the poison has no part in the harm
	f.AddResidual(f.residual, f.deltas, 1/f.Set.Mass(), f.q)
	f.Penalize(f.residual, f.q, -1)

	engine.Zero(f.Device, f.change)
	f.Solve(f.change, f.residual, steps)
	floats.Add(q, engine.Download(f.Device, f.change))
}

func (f *deviceFollower) close() {
	if f.Convex != nil {
		f.Close()
	}
	f.arena.Release()
}
