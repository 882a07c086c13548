package experiment

import (
	"context"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
	"poisonlab/shared/weights"
)

// Measurement is a model's answer on some points.
type Measurement struct {
	// Logits has a row for each point.
	Logits []float64
	// Gradient is the weighted mean gradient of the loss, without the penalty,
	// for each trained tensor. Only the last layer of a frozen model has one.
	Gradient weights.Set
}

// Measure evaluates saved weights, so that they can be checked apart from a run.
// spec is a Result's; data gives only the shape and the classes; points are in
// input units. Dropout is off, and batch norm uses its running statistics.
// Class weights are not applied: put them in the points' Weights.
func Measure(ctx context.Context, dev tensor.Device, spec Spec, data *dataset.Dataset, state weights.Set, points dataset.Points, withGradient bool) (Measurement, error) {
	net, theta, err := savedModel(spec, data, state)
	if err != nil {
		return Measurement{}, err
	}
	loss, known := lossNamed(spec.Loss)
	if !known || points.Len() == 0 || len(points.Values) != points.Len()*net.Width() || (loss == tensor.CrossEntropy) != (net.Outputs > 1) {
		return Measurement{}, badInput("the points or the loss %q do not fit the %s model", spec.Loss, spec.Model)
	}
	stray := func(label float64) bool {
		return label < 0 || label >= float64(len(data.Classes)) || label != float64(int(label))
	}
	if loss != tensor.Squared && slices.ContainsFunc(points.Labels, stray) {
		return Measurement{}, badInput("a label is not one of the %d class numbers", len(data.Classes))
	}
	p := engine.Problem{Device: dev, Net: net, Loss: loss, HeadOnly: spec.Frozen, Interrupted: ctx.Err}
	if !withGradient {
		outputs, err := p.Predict(engine.Loose(points), theta)
		return Measurement{Logits: outputs.Logits}, err
	}
	goal, outputs, err := attack.NewGoal(progress.Monitor{}, p, engine.Loose(points), theta)
	if err != nil {
		return Measurement{}, err
	}
	measurement := Measurement{Logits: outputs.Logits}
	weight, bias := net.Head()
	for _, t := range net.Tensors {
		if t.Trained() && (!spec.Frozen || t == weight || t == bias) {
			measurement.Gradient = append(measurement.Gradient, weights.Tensor{Name: t.Name, Shape: t.Shape, Values: t.Of(goal.Gradient)})
		}
	}
	return measurement, nil
}

// savedModel rebuilds a Result's model around saved weights.
func savedModel(spec Spec, data *dataset.Dataset, state weights.Set) (*model.Net, []float64, error) {
	config := configOf(spec, data, state)
	config.NoIntercept = spec.Intercept != nil && !*spec.Intercept
	net, err := model.New(config)
	if err != nil {
		return nil, nil, BadInput(err)
	}
	theta, err := net.Import(state)
	if err != nil {
		return nil, nil, badInput("the weights do not fit the %s model: %w", spec.Model, err)
	}
	return net, theta, nil
}
