package bilevel

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// Body is a frozen network, whose last layer is the victim.
type Body struct {
	engine.Problem
	Theta []float64
	// Inputs are the clean rows before they are embedded.
	Inputs engine.Set
}

// Embed returns points as the head sees them. A nil Body leaves them as they are.
func (b *Body) Embed(points dataset.Points) (dataset.Points, error) {
	if b == nil {
		return points, nil
	}
	e, err := b.Open(engine.Loose(points), model.Inference)
	if err != nil {
		return points, err
	}
	defer e.Close()
	e.Load(b.Theta)
	points.Width, points.Values = b.Net.HeadWidth(), e.Embed()
	return points, e.Err()
}

// mixed sets each row of dx to ∇ₓ⟨q, ∇ℓ⟩, through the frozen layers, for a head theta.
func (b *Body) mixed(dx []float64, atoms Atoms, q []float64, smoothing float64) error {
	arena := engine.Arena{Device: b.Device}
	defer arena.Release()
	direction := arena.Upload(b.overHead(make([]float64, b.Net.Params), q))
	sum, result := arena.Wide(b.Net.Params), arena.Real(len(dx))
	if err := arena.Err(); err != nil {
		return err
	}
	e, err := b.Open(engine.Loose(dataset.Points{Width: atoms.width(), Values: atoms.Values, Labels: atoms.Labels}), model.Tangents)
	if err != nil {
		return err
	}
	defer e.Close()
	e.Smoothing = smoothing
	e.Load(b.overHead(slices.Clone(b.Theta), atoms.Theta))
	e.AddGradient(sum, 0)
	e.Mixed(result, tensor.Buffer{}, direction)
	b.Device.Read(dx, result)
	return e.Err()
}

// overHead writes a vector over the head's parameters into one over the whole network's.
func (b *Body) overHead(whole, head []float64) []float64 {
	weight, bias := b.Net.Head()
	copy(weight.Of(whole), head)
	copy(bias.Of(whole), head[weight.Len:])
	return whole
}
