package verify

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// hugeColumn loads two overlapping classes, whose first feature is unscaled.
func hugeColumn(centre, spread float64) func(context.Context, experiment.Spec) (*dataset.Dataset, error) {
	return func(context.Context, experiment.Spec) (*dataset.Dataset, error) {
		random := rand.New(rand.NewPCG(1, 2))
		draw := func(count int) dataset.Points {
			p := dataset.Points{Width: 2}
			for i := range count {
				label := float64(i % 2)
				p.Labels = append(p.Labels, label)
				p.Values = append(p.Values, centre+spread*(label+random.NormFloat64()), label+random.NormFloat64())
			}
			return p
		}
		return &dataset.Dataset{Name: "huge", Shape: []int{2}, Classes: []string{"no", "yes"}, Train: draw(200), Test: draw(40)}, nil
	}
}

func TestAHugeFeaturePassesOnlyAtItsMinimiser(t *testing.T) {
	for _, column := range []struct{ centre, spread float64 }{{0, 1e9}, {1e9, 1e7}, {1.7e9, 1e5}} {
		b := newBench(t)
		b.env.LoadData = hugeColumn(column.centre, column.spread)
		b.options.LoadData = b.env.LoadData
		outcome := b.run(experiment.Run, `{"data": "huge", "normalize": "none", "attack": "label-flip", "budget": 0.1}`)
		b.expectPass(b.write(outcome), "clean_training.gradient_norm", "retraining.gradient_norm")

		outcome.Clean = slices.Clone(outcome.Clean)
		for i, tensor := range outcome.Clean {
			if tensor.Name == "weight" {
				outcome.Clean[i].Values = []float64{1.01 * tensor.Values[0], tensor.Values[1]}
			}
		}
		b.expectFailure(b.write(outcome), "clean_training.gradient_norm")
	}
}
