package bilevel

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
)

// correction is what a sample's gradients lack of those over all the clean rows, at
// the start of a round. Added to the sample's for the whole round, as in SVRG (Johnson
// and Zhang, 2013), it leaves an error that grows only with the distance moved. A
// model with thousands of weights would otherwise fit each sample's accidents.
type correction struct {
	// objective is for the victim's training, and harm for ∇V.
	objective, harm []float64
}

func (g Game) correct(drawn sample, theta []float64, temperature float64) (correction, error) {
	all, err := g.gradients(sample{g.Clean, g.Judge}, theta, temperature)
	if err != nil {
		return all, err
	}
	part, err := g.gradients(drawn, theta, temperature)
	if err != nil {
		return all, err
	}
	floats.Sub(all.objective, part.objective)
	floats.Sub(all.harm, part.harm)
	return all, nil
}

// gradients returns some clean rows' terms in the two gradients, from the device.
func (g Game) gradients(rows sample, theta []float64, temperature float64) (correction, error) {
	e, err := g.Open(rows.set, model.Gradients)
	if err != nil {
		return correction{}, err
	}
	defer e.Close()
	arena := engine.Arena{Device: g.Device}
	defer arena.Release()
	objective, harm := arena.Wide(len(theta)), arena.Wide(len(theta))
	if err := arena.Err(); err != nil {
		return correction{}, err
	}
	e.Load(theta)
	e.AddGradient(objective, 1/(g.Clean.Mass()+g.Mass))
	deltas := make([]float64, rows.set.Len()*g.Net.Outputs)
	harmSlopes(deltas, e.Outputs(), rows.judge, temperature)
	e.AddPullback(harm, func(i int, delta, _ []float64) { copy(delta, deltas[i*len(delta):]) })
	return correction{engine.Download(g.Device, objective), engine.Download(g.Device, harm)}, e.Err()
}
