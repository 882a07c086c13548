package experiment

import (
	"context"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/tensor"
)

// Screen holds new points against an Outcome's Gate. It returns why each is rejected,
// or "" for one that is admitted. The points are in the data's own units, and shape is
// that of one. Only a frozen network's gate uses the device, which may be nil.
func Screen(ctx context.Context, dev tensor.Device, o *Outcome, shape []int, points dataset.Points) ([]string, error) {
	g := o.Gate
	if g == nil {
		return nil, badInput("there is no gate to screen against")
	}
	if g.Space == gate.FeatureSpace && points.Len() > 0 {
		var err error
		if points, err = Embed(ctx, dev, o, shape, points); err != nil {
			return nil, err
		}
	}
	if points.Len() > 0 && points.Width != g.Width() {
		return nil, badInput("the rows have %d features, and the gate is for %d", points.Width, g.Width())
	}
	reasons, x := make([]string, points.Len()), make([]float64, g.Width())
	for i, label := range points.Labels {
		points.Row(x, i)
		reasons[i] = g.Reason(g.Inputs(x), label)
	}
	return reasons, ctx.Err()
}

// Embed returns points as the last layer of an Outcome's clean network sees them. Its
// arguments are those of Screen. Features that overflow are returned as they are.
func Embed(ctx context.Context, dev tensor.Device, o *Outcome, shape []int, points dataset.Points) (dataset.Points, error) {
	r := &o.Result
	data := &dataset.Dataset{Shape: shape, Train: points, Mean: r.Normalization.Mean, Std: r.Normalization.Std}
	if len(r.Classes) > 0 {
		data.Classes = r.Classes
	}
	net, theta, err := savedModel(r.Spec, data, o.Clean)
	if err != nil {
		return points, err
	}
	if points.Width != net.Width() || len(data.Mean) != shape[0] || len(data.Std) != shape[0] {
		return points, badInput("the rows have %d features, which the saved network and its scaling do not fit", points.Width)
	}
	if dev == nil {
		dev = tensor.NewReference64()
	}
	arena := engine.Arena{Device: dev}
	defer arena.Release()
	set := engine.Store(&arena, data, points)
	if err := arena.Err(); err != nil {
		return points, err
	}
	loss, _ := lossNamed(r.Spec.Loss)
	whole := stage.Learner{Problem: engine.Problem{Device: dev, Net: net, Loss: loss, HeadOnly: true, Interrupted: ctx.Err}}
	features, err := stage.Victim{Whole: whole, Body: theta}.Features(progress.Monitor{}, set)
	return dataset.Points{Width: net.HeadWidth(), Values: features, Labels: points.Labels, Weights: points.Weights}, err
}
