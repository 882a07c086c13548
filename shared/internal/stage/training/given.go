package training

import (
	"fmt"
	"slices"

	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/owner"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
)

// Given is the user's own model, beside the one that was trained in its place.
type Given struct {
	stage.Model
	// Agreement is the share of the test set on which the two predict alike.
	Agreement float64
}

// trainInPlaceOfGiven trains the clean model although the user brought one, and
// refuses to go on unless the two are alike. The checks that need no training come first.
func (in CleanInput) trainInPlaceOfGiven(m progress.Monitor) (Clean, error) {
	whole := in.Whole
	check := owner.Check{Model: *in.Owner, Problem: whole.Problem, Data: whole.Data, Train: whole.Train, Test: whole.Test}
	early, err := check.Inputs()
	if err != nil {
		return Clean{}, err
	}
	in.Given, in.Owner = nil, nil
	clean, err := TrainClean(m, in)
	if err != nil {
		return Clean{}, err
	}
	late, err := check.Training(m, clean.Model.Theta)
	if err != nil {
		return Clean{}, err
	}
	given, err := whole.Assess(train.Fit{Theta: check.Given})
	if err != nil {
		return Clean{}, err
	}
	clean.Given = &Given{Model: given, Agreement: whole.Compare(given, clean.Model).Agreement}
	clean.Warnings = slices.Concat(clean.Warnings, early, late)
	clean.Message += fmt.Sprintf("; %s has %s", check.Name, numeral.Score(whole.Regression(), given.Test.Accuracy, given.Test.Loss))
	return clean, nil
}
