package bilevel

import (
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// remainder is what a sample misses: every clean row, with its true weights less those
// that it has in the sample. Its sums change slowly as the model moves, so they are taken
// only every few steps, and added to the sample's (Johnson and Zhang, "Accelerating
// stochastic gradient descent using predictive variance reduction", 2013). The follower
// then has the fixed points of all the rows, at little more than the cost of the sample.
type remainder struct {
	*engine.Evaluator
	judge []float64
	// mass is that of the clean rows and the poison together.
	mass float64

	// With V the harm and H the Hessian, tilt is the remainder's gradient of the
	// victim's objective, and shift its ∇V − H·q.
	tilt, shift []float64

	arena  engine.Arena
	sum, q tensor.Buffer
}

func openRemainder(g Game, drawn sample) (*remainder, error) {
	rest := g.Clean
	rest.Weights = make([]float64, rest.Len())
	r := &remainder{judge: slices.Clone(g.Judge), mass: g.Clean.Mass() + g.Mass, arena: engine.Arena{Device: g.Device}}
	for i := range rest.Len() {
		rest.Weights[i] = g.Clean.Weight(i)
	}
	for k, i := range drawn.rows {
		rest.Weights[i] -= drawn.set.Weight(k)
		r.judge[i] -= drawn.judge[k]
	}
	r.tilt = make([]float64, g.Net.Params)
	r.shift = make([]float64, g.Net.Params)
	r.sum = r.arena.Wide(g.Net.Params)
	r.q = r.arena.Real(g.Net.Params)
	err := r.arena.Err()
	if err == nil {
		r.Evaluator, err = g.Open(rest, model.Tangents)
	}
	if err != nil {
		r.arena.Release()
		return nil, err
	}
	return r, nil
}

// measure takes the sums at theta and q.
func (r *remainder) measure(theta, q []float64, temperature float64) {
	r.Load(theta)
	engine.Zero(r.Device, r.sum)
	r.AddGradient(r.sum, 1/r.mass)
	r.Device.Read(r.tilt, r.sum)

	outputs := r.Outputs()
	deltas := make([]float64, len(outputs.Logits))
	harmSlopes(deltas, outputs, r.judge, temperature)
	r.Device.Write(r.q, q)
	engine.Zero(r.Device, r.sum)
	r.AddResidual(r.sum, deltas, 1/r.mass, r.q)
	r.Device.Read(r.shift, r.sum)
}

func (r *remainder) close() {
	r.Close()
	r.arena.Release()
}
