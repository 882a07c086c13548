package experiment

import "poisonlab/shared/internal/stage/training"

// GivenModel is how the Spec's Clean weights do on the test set. The Result's clean
// figures are then those of the model that the run trained in their place.
type GivenModel struct {
	Accuracy Number `json:"accuracy"`
	Loss     Number `json:"loss"`
	// Agreement is the share of test points on which the two predict alike.
	Agreement Number `json:"agreement"`
}

func givenModelOf(g *training.Given) *GivenModel {
	if g == nil {
		return nil
	}
	return &GivenModel{Accuracy: Number(g.Test.Accuracy), Loss: Number(g.Test.Loss), Agreement: Number(g.Agreement)}
}
