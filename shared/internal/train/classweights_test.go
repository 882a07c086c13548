package train

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// A class weight of k is k copies of each of the class's rows, with λ scaled by
// how much the copies add to the mass.
func TestClassWeightsAreRepeatedRows(t *testing.T) {
	for loss, weights := range map[tensor.Loss]engine.ClassWeights{
		tensor.Logistic: {1, 4}, tensor.SquaredHinge: {3, 1}, tensor.CrossEntropy: {2, 1, 5},
	} {
		outputs := 1
		if loss == tensor.CrossEntropy {
			outputs = len(weights)
		}
		p := testkit.Linear(t, 4, outputs, loss, 0.05)
		points := testkit.Blobs(testkit.Random(3), p, 45)
		var rows []int
		for i, label := range points.Labels {
			points.Weights = append(points.Weights, float64(1+i%4))
			for range int(weights.Of(label)) {
				rows = append(rows, i)
			}
		}
		repeated, plain := points.Select(rows), p
		plain.Decay *= points.Mass() / repeated.Mass()
		p.ClassWeights, p.ChunkBytes = weights, 2000
		recipe := Recipe{Trainer: ToConvergence}
		want := testkit.Must(Run(progress.Monitor{}, plain, testkit.Stored(p, repeated), recipe, nil))(t).Theta
		for _, recipe := range []Recipe{recipe, {Trainer: "sgd", Epochs: 400, Batch: 45, Rate: 0.1, Momentum: 0.8}} {
			got := testkit.Must(Run(progress.Monitor{}, p, testkit.Stored(p, points), recipe, nil))(t).Theta
			p.Net.CentreHead(got)
			if distance := floats.Distance(got, want, 2); distance > 1e-6 {
				t.Errorf("loss %d, %s: %v from the model of the repeated rows", loss, recipe.Trainer, distance)
			}
		}
	}
}

// The weights are those of sklearn.utils.class_weight.compute_class_weight.
func TestBalancedWeights(t *testing.T) {
	got := engine.Balanced(engine.Set{Labels: []float64{0, 0, 0, 0, 2, 2}}, 3)
	if !floats.Equal(got, []float64{0.75, 1, 1.5}) {
		t.Errorf("weights %v", got)
	}
}
