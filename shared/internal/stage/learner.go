package stage

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Learner is a model, the way it trains, and its data on the device.
type Learner struct {
	engine.Problem
	Recipe train.Recipe
	Data   *dataset.Dataset
	// Train is the whole training set, and Kept is Train less the Replaced rows.
	Train, Kept, Test engine.Set
	Replaced          []int
	// Metric is what its owner cares about.
	Metric metric.Metric
	// Watched says that someone sees progress, so training should show its accuracy.
	Watched bool
}

// WithData returns the Learner with data on the arena's device.
func (l Learner) WithData(arena *engine.Arena, data *dataset.Dataset) (Learner, error) {
	l.Data = data
	l.Train = engine.Store(arena, data, l.signed(data.Train))
	l.Test = engine.Store(arena, data, l.signed(data.Test))
	l.Kept = Without(l.Train, l.Replaced)
	if err := arena.Err(); err != nil {
		return l, advice.Errorf("%w for the data set: lower %v", err, advice.Key("limit"))
	}
	return l, nil
}

// signed labels two classes ±1 for the squared loss, which regresses onto them.
func (l Learner) signed(points dataset.Points) dataset.Points {
	if l.Loss == tensor.Squared && !l.Regression() {
		points.Labels = slices.Clone(points.Labels)
		for i, class := range points.Labels {
			points.Labels[i] = 2*class - 1
		}
	}
	return points
}

// Regression reports whether the data has no classes.
func (l Learner) Regression() bool { return l.Data.Classes == nil }

// LabelClasses is the number of values that a poison label can take, or 0 if it is
// a real number.
func (l Learner) LabelClasses() int {
	if l.Loss == tensor.Squared {
		return 0
	}
	return len(l.Data.Classes)
}

// Fitter returns the work of training on a set. The weights are rounded to what
// their file will hold.
func (l Learner) Fitter(set engine.Set) func(progress.Monitor) (train.Fit, error) {
	return func(m progress.Monitor) (train.Fit, error) {
		fit, err := train.Run(m, l.Problem, set, l.Recipe, l.probe())
		engine.Round(fit.Theta)
		return fit, err
	}
}

// probe measures accuracy on part of the test set, for display only.
func (l Learner) probe() train.Probe {
	// A tenth of the training set's size costs little beside a step.
	const fewest, most = 20, 1000
	if !l.Watched || l.Regression() || l.Float64 {
		return nil
	}
	sample, _ := l.Test.Split(min(max(l.Train.Len()/10, fewest), most), engine.Random(0, "probe", 0))
	return func(theta []float64) float64 {
		outputs, err := l.Predict(sample, theta)
		if err != nil {
			return math.NaN()
		}
		return outputs.Accuracy()
	}
}

// Distance is ‖a − b‖ over the trained parameters, less any shift that all classes
// share, which softmax ignores.
func (l Learner) Distance(a, b []float64) float64 {
	difference := slices.Clone(a)
	floats.Sub(difference, b)
	l.Net.CentreHead(difference)
	return floats.Norm(difference[:l.Net.Params], 2)
}
