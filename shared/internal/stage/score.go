package stage

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/train"
)

// Score is how a model does on a set of points. What it lacks is NaN: a regression
// has no accuracy, an ensemble no loss, and a model whose outputs overflow neither.
type Score struct {
	Accuracy, Loss float64
	// Predicted has each point's class, or in a regression Losses has its loss.
	Predicted []int
	Losses    []float64
	// Finite says that the outputs did not overflow.
	Finite bool
}

// Unscored is the Score of a model that was not made.
func Unscored() Score { return Score{Accuracy: math.NaN(), Loss: math.NaN()} }

// Score scores weights on a set.
func (l Learner) Score(set engine.Set, theta []float64) (Score, error) {
	score := Unscored()
	outputs, err := l.Predict(set, theta)
	if err != nil || !engine.Finite(outputs.Logits...) {
		return score, err
	}
	score.Finite = true
	score.Loss = outputs.MeanLoss()
	if l.Regression() {
		score.Losses = make([]float64, set.Len())
		delta := make([]float64, 1)
		for i := range score.Losses {
			score.Losses[i] = engine.Derive(l.Loss, delta, outputs.Row(i), set.Labels[i])
		}
		return score, nil
	}
	score.Accuracy = outputs.Accuracy()
	score.Predicted = make([]int, set.Len())
	for i := range score.Predicted {
		score.Predicted[i] = outputs.Class(i)
	}
	return score, nil
}

// ShareOf returns the share of a set's mass in the points for which holds is true.
func ShareOf(set engine.Set, holds func(i int) bool) float64 {
	mass := 0.0
	for i := range set.Len() {
		if holds(i) {
			mass += set.Weight(i)
		}
	}
	return mass / set.Mass()
}

// Model is a set of weights, and its Scores. An ensemble has no weights.
type Model struct {
	train.Fit
	// Test is on the test set, and Own on the Learner's OwnRows.
	Test, Own Score
}

// NoModel stands for a model that was not made.
func NoModel() Model { return Model{Test: Unscored(), Own: Unscored()} }

// Given is how weights that nobody here trained count as having stopped.
const Given train.Stop = "given"

// Assess scores a fit.
func (l Learner) Assess(fit train.Fit) (Model, error) {
	model := Model{Fit: fit}
	var err error
	if model.Test, err = l.Score(l.Test, fit.Theta); err != nil {
		return model, err
	}
	model.Own, err = l.Score(l.OwnRows(), fit.Theta)
	return model, err
}

// OwnRows are the clean training rows, on which one attack can be preferred to another
// without a look at the test set. A network is scored on a sample of them.
func (l Learner) OwnRows() engine.Set {
	const networkRows = 5000
	if l.Net.Linear() || l.Train.Len() <= networkRows {
		return l.Train
	}
	sample, _ := l.Train.Split(networkRows, engine.Random(0, "own rows", 0))
	return sample
}

// RowsOf returns a set's classes and masses.
func (l Learner) RowsOf(set engine.Set) metric.Rows {
	return metric.Rows{Labels: set.Labels, Weights: set.Weights, Classes: len(l.Data.Classes)}
}

// Change compares two Scores on a set by the Learner's Metric. It is nil if either
// model was not made, or overflowed.
func (l Learner) Change(set engine.Set, before, after Score) *metric.Change {
	switch {
	case !before.Finite || !after.Finite:
		return nil
	case l.Regression():
		return new(l.RowsOf(set).PairedLosses(before.Losses, after.Losses))
	default:
		return new(l.RowsOf(set).PairedClassifiers(l.Metric, before.Predicted, after.Predicted))
	}
}

// AssessPoisoned is Assess for a fit that may have blown up without its trainer noticing.
func (l Learner) AssessPoisoned(fit train.Fit) (Model, error) {
	model, err := l.Assess(fit)
	if !model.Test.Finite {
		model.Stopped = train.Diverged
	}
	return model, err
}

// Usable reports whether the model has weights that can be saved and compared.
func (m Model) Usable() bool { return m.Theta != nil && m.Test.Finite && engine.Finite(m.Theta...) }

// Closeness compares a model with the target. What cannot be compared is NaN.
type Closeness struct {
	// Distance is ‖θ − target‖/‖target‖.
	Distance float64
	// Agreement is the share of the test set on which the two predict alike.
	Agreement float64
}

// Compare returns a model's Closeness to the target, which may be NoModel.
func (l Learner) Compare(model, target Model) Closeness {
	c := Closeness{math.NaN(), math.NaN()}
	ensemble := model.Theta == nil
	if target.Theta == nil || !ensemble && !model.Usable() {
		return c
	}
	if !ensemble {
		c.Distance = l.Distance(model.Theta, target.Theta)
		if c.Distance != 0 { // 0/0 would lose an exact hit on a target of zero
			c.Distance /= floats.Norm(target.Theta[:l.Net.Params], 2)
		}
	}
	if model.Test.Predicted != nil {
		c.Agreement = ShareOf(l.Test, func(i int) bool { return model.Test.Predicted[i] == target.Test.Predicted[i] })
	}
	return c
}

// Describe is the Summary of a stage that ends with a Score.
func (l Learner) Describe(score Score) Summary {
	summary := Summary{Message: numeral.Score(l.Regression(), score.Accuracy, score.Loss), Accuracy: &score.Accuracy}
	if l.Metric == metric.Balanced && score.Finite {
		summary.Message += " (balanced " + numeral.Percent(l.RowsOf(l.Test).Confusion(score.Predicted).Balanced()) + ")"
	}
	return summary
}

// DescribeTraining is the Summary of a stage that trained the model called which.
func (l Learner) DescribeTraining(which string, model Model) Summary {
	summary := l.Describe(model.Test)
	switch ending := fmt.Sprintf("%s after %d steps", model.Stopped, model.Steps); model.Stopped {
	case Given:
		summary.Message += ", as given"
	case train.EpochsDone:
		summary.Message += fmt.Sprintf(", after %d steps", model.Steps)
	case train.Diverged:
		summary = Summary{Message: ending}
	default:
		summary.Message += ", " + ending
	}
	if model.Stopped == train.Stalled || model.Stopped == train.OutOfSteps {
		summary.Warn("The %s model did not converge (%s, with a gradient of %.2g): raise %v, or use %v.",
			which, model.Stopped, model.GradientNorm, advice.Key("weight_decay"), advice.Set("normalize", "auto"))
	}
	return summary
}
