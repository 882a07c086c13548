package experiment

import (
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
)

// balanced is the Spec.ClassWeight that makes every class weigh the same in all.
const balanced = "balanced"

// listedClassWeights reads a Spec.ClassWeight such as "1,4". It returns nil for a word.
func listedClassWeights(setting string) (listed engine.ClassWeights, err error) {
	const lightest, heaviest = 1e-6, 1e6 // float32 sums hold no wider range
	if setting == "" || setting == none || setting == balanced {
		return nil, nil
	}
	for item := range strings.SplitSeq(setting, ",") {
		weight, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil || !(weight >= lightest && weight <= heaviest) {
			return nil, badInput("%v cannot be %.60q: choose none or balanced, or list a weight from %g to %g for each class, such as 1,4",
				advice.Key("class_weight"), setting, lightest, heaviest)
		}
		listed = append(listed, weight)
	}
	return listed, nil
}

// classWeightsOf fixes the weights from the clean training rows.
func classWeightsOf(s Spec, data *dataset.Dataset) (engine.ClassWeights, error) {
	listed, err := listedClassWeights(s.ClassWeight)
	switch {
	case err != nil, listed == nil && s.ClassWeight != balanced:
		return nil, err
	case s.Loss == "squared":
		return nil, badInput("the squared loss takes its labels as numbers, and has no class weights: drop %v, or choose another %v",
			advice.Drop("class_weight"), advice.Key("loss"))
	case s.ClassWeight == balanced:
		return engine.Balanced(engine.Set{Labels: data.Train.Labels, Weights: data.Train.Weights}, len(data.Classes)), nil
	case len(listed) != len(data.Classes):
		return nil, badInput("%v lists %d weights, and %s has %d classes: give one for each", advice.Key("class_weight"), len(listed), data.Name, len(data.Classes))
	default:
		return listed, nil
	}
}
