package training

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
)

// RetrainInput is what the poisoned model is made from.
type RetrainInput struct {
	Victim stage.Learner
	// Poison is as the victim sees it.
	Poison dataset.Points
}

// Retrained is the model trained with the poison.
type Retrained struct {
	stage.Summary
	Model stage.Model
}

// Retrain trains from the same seed as the clean model did.
func Retrain(m progress.Monitor, in RetrainInput) (Retrained, error) {
	fit, err := progress.Once(m, in.Victim.Fitter(in.Victim.Kept.With(in.Poison)))
	if err != nil {
		return Retrained{}, err
	}
	model, err := in.Victim.AssessPoisoned(fit)
	return Retrained{Summary: in.Victim.DescribeTraining("retrained", model), Model: model}, err
}
