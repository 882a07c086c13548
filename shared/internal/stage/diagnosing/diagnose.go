// Package diagnosing is the stage that asks why a network's training missed a target
// whose gradient was canceled: is the target a saddle, or a basin that training from
// scratch does not find?
package diagnosing

import (
	"errors"
	"fmt"
	"math"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stability"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Input is a target, and the poison that cancels its gradient.
type Input struct {
	Victim stage.Learner
	Target stage.Model
	// Poison is as the victim sees it.
	Poison dataset.Points
}

// Diagnosis is the shape of the poisoned loss at the target, and what training does there.
type Diagnosis struct {
	stage.Summary
	// Curvature is NaN if it could not be measured.
	Curvature stability.Curvature
	// FromTarget is the model that the victim's recipe gives when it starts at the
	// target, and Closeness compares the two.
	FromTarget stage.Model
	Closeness  stage.Closeness
}

// Diagnose costs about three trainings.
func Diagnose(m progress.Monitor, in Input) (d Diagnosis, err error) {
	v := in.Victim
	poisoned := v.Kept.With(in.Poison)
	rows := stability.Rows(poisoned.Len(), v.Recipe.Epochs)
	d.Curvature, err = stability.Measure(m.Part("curvature"), v.Problem, v.Kept, in.Poison, in.Target.Theta, rows, v.Recipe.Seed)
	// The run's own figures stand without it, so they must not be lost with it.
	if errors.Is(err, stability.ErrOverflow) || errors.Is(err, tensor.ErrOutOfMemory) {
		d.Warn("The curvature at the target was not measured: %v.", err)
		d.Curvature, err = stability.Curvature{Least: math.NaN(), Greatest: math.NaN()}, nil
	}
	if err != nil {
		return d, err
	}

	fit, err := progress.Once(m.Part("training").Named("training from the target"), func(m progress.Monitor) (train.Fit, error) {
		fit, err := train.Stochastic(m, v.Problem, poisoned, v.Recipe, in.Target.Theta, nil)
		engine.Round(fit.Theta)
		return fit, err
	})
	if err != nil {
		return d, err
	}
	if d.FromTarget, err = v.AssessPoisoned(fit); err != nil {
		return d, err
	}
	d.Closeness = v.Compare(d.FromTarget, in.Target)
	d.Message = d.describe()
	return d, nil
}

func (d Diagnosis) describe() string {
	ending := "blows up"
	if d.FromTarget.Usable() {
		ending = "moves the weights by " + numeral.Percent(d.Closeness.Distance)
	}
	if math.IsNaN(d.Curvature.Least) {
		return "training from the target " + ending
	}
	return fmt.Sprintf("least curvature %.3g; training from the target %s", d.Curvature.Least, ending)
}
