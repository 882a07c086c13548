// Package training has the two stages that train the victim: on the clean points,
// and again with the poison.
package training

import (
	"math"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/owner"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
)

// CleanInput is what the clean model is made from.
type CleanInput struct {
	Whole stage.Learner
	// Given, if set, has weights to use instead of training.
	Given []float64
	// Owner, if set, asks for training all the same, and for a check against Given.
	Owner *owner.Model
	Cache stage.Entry

	// Freeze asks for a victim that retrains only its last layer, whose features
	// then go into Arena. InFeatures is as in stage.Victim.
	Freeze, InFeatures bool
	Arena              *engine.Arena
}

// Clean is the victim, and its model before any poison.
type Clean struct {
	stage.Summary
	Victim stage.Victim
	Model  stage.Model
	// Given is set after a check.
	Given *Given
}

// TrainClean trains the clean model, or takes it as given.
func TrainClean(m progress.Monitor, in CleanInput) (Clean, error) {
	if in.Owner != nil {
		return in.trainInPlaceOfGiven(m)
	}
	fit, cached, err := in.fitWhole(m)
	if err != nil {
		return Clean{}, err
	}
	victim := stage.Unfrozen(in.Whole)
	if in.Freeze {
		if victim, err = in.freeze(m, fit.Theta); err != nil {
			return Clean{}, err
		}
		if fit, err = progress.Once(m.Part("head").Named("head"), victim.Fitter(victim.Train)); err != nil {
			return Clean{}, err
		}
	}
	trained, err := victim.Assess(fit)
	if err != nil {
		return Clean{}, err
	}
	clean := Clean{Victim: victim, Model: trained}
	clean.describe(cached)
	return clean, nil
}

func (in CleanInput) fitWhole(m progress.Monitor) (fit train.Fit, cached bool, err error) {
	if in.Given != nil {
		return train.Fit{Theta: in.Given, Stopped: stage.Given, Loss: math.NaN(), GradientNorm: math.NaN()}, false, nil
	}
	fit, cached, err = stage.Cached(m, in.Cache, in.Whole.Fitter(in.Whole.Train))
	if err == nil && fit.Stopped == train.Diverged {
		err = stage.Refuse("training diverged on the clean data, before any poison: lower %v, add %v, or use %v",
			advice.Key("learning_rate"), advice.Set("gradient_clip", 1), advice.Set("normalize", "auto"))
	}
	return fit, cached, err
}

// freeze returns the victim that is a linear head on body's embeddings.
func (in CleanInput) freeze(m progress.Monitor, body []float64) (stage.Victim, error) {
	victim := stage.Victim{Learner: in.Whole, Whole: in.Whole, Body: body, InFeatures: in.InFeatures}
	victim.Whole.HeadOnly = true
	entry := stage.Entry{Store: in.Cache.Store, Key: in.Cache.Key + "-features"}
	embedded, _, err := stage.Cached(m.Part("features").Named("features"), entry, func(m progress.Monitor) ([]engine.Vector, error) {
		training, err := victim.Embed(m, in.Whole.Train)
		if err != nil {
			return nil, err
		}
		test, err := victim.Embed(m, in.Whole.Test)
		return []engine.Vector{training, test}, err
	})
	if err != nil {
		return victim, err
	}

	data, width := in.Whole.Data, in.Whole.Net.HeadWidth()
	features := &dataset.Dataset{Name: data.Name, Shape: []int{width}, Classes: data.Classes, Source: data.Source}
	features.Train = dataset.Points{Width: width, Values: embedded[0], Labels: data.Train.Labels, Weights: data.Train.Weights}
	features.Test = dataset.Points{Width: width, Values: embedded[1], Labels: data.Test.Labels, Weights: data.Test.Weights}

	victim.Recipe = train.Recipe{Trainer: train.ToConvergence, Seed: in.Whole.Recipe.Seed}
	if victim.Net, err = model.New(model.Config{Name: "linear", Input: features.Shape, Outputs: in.Whole.Net.Outputs}); err != nil {
		return victim, stage.BadInput(err)
	}
	victim.Learner, err = victim.WithData(in.Arena, features)
	return victim, err
}

func (c *Clean) describe(cached bool) {
	// On fewer test points, a score near chance may be luck.
	const fewestTestPoints, nearChance = 50, 1.1
	if c.Victim.InFeatures {
		c.Warn("The exact solver places poison among the frozen network's features, where no real input need lie; use %v for poison made of inputs.",
			advice.Set("solver", "adam"))
	}
	earlier := c.Warnings
	c.Summary = c.Victim.DescribeTraining("clean", c.Model)
	c.Warnings = append(earlier, c.Warnings...)
	if cached {
		c.Message += ", from the cache"
	}
	accuracy, classes := c.Model.Test.Accuracy, float64(len(c.Victim.Data.Classes))
	if c.Victim.Test.Len() >= fewestTestPoints && accuracy < nearChance/classes {
		c.Warn("The clean model is no better than chance (%s): check that the labels match the points, or train for longer.", numeral.Percent(accuracy))
	}
}
