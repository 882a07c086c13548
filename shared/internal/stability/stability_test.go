package stability

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// eigenvalues come from the whole Hessian, by central differences of the gradient.
func eigenvalues(t *testing.T, p engine.Problem, set engine.Set, theta []float64) []float64 {
	t.Helper()
	const step = 1e-6
	size := p.Net.Params
	h := mat.NewSymDense(size, nil)
	for i := range size {
		gradient := func(move float64) []float64 {
			unit := make([]float64, size)
			unit[i] = 1
			goal, _, err := attack.NewGoal(progress.Monitor{}, p, set, testkit.Along(theta, move, unit))
			return testkit.Must(goal, err)(t).Gradient
		}
		for j, change := range floats.SubTo(make([]float64, size), gradient(step), gradient(-step)) {
			h.SetSym(i, j, change/(2*step))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(h, false) {
		t.Fatal("no eigenvalues")
	}
	return eigen.Values(nil)
}

func poisoned(p engine.Problem) (engine.Set, dataset.Points) {
	random := testkit.Random(1)
	return testkit.Stored(p, testkit.Blobs(random, p, 200)), attack.Weigh(testkit.Blobs(random, p, 10), 25)
}

func TestCurvatureMatchesTheWholeHessian(t *testing.T) {
	for name, c := range map[string]struct {
		config model.Config
		saddle bool
	}{
		"a convex loss":        {model.Config{Name: "linear", Input: []int{4}, Outputs: 1}, false},
		"an untrained network": {model.Config{Name: "mlp", Input: []int{3}, Outputs: 1, Hidden: []int{4}}, true},
	} {
		t.Run(name, func(t *testing.T) {
			p := testkit.Problem(t, c.config, tensor.Logistic, 0.01)
			clean, poison := poisoned(p)
			theta := p.Net.Initial(3)
			want := eigenvalues(t, p, clean.With(poison), theta)
			got := testkit.Must(Measure(progress.Monitor{}, p, clean, poison, theta, mostRows, 0))(t)
			testkit.Near(t, "the least eigenvalue", got.Least, want[0], 1e-4)
			testkit.Near(t, "the greatest eigenvalue", got.Greatest, want[len(want)-1], 1e-4)

			// A sample's own least eigenvalue can lie below the true one. The figure given may not.
			for seed := range uint64(5) {
				rough := testkit.Must(Measure(progress.Monitor{}, p, clean, poison, theta, 60, seed))(t)
				if rough.Rows != 60 || rough.Least < want[0]-1e-8 || (rough.Least < 0) != c.saddle {
					t.Errorf("seed %d: from a sample %+v, and the least eigenvalue is %v", seed, rough, want[0])
				}
			}
		})
	}
}

func TestASampleKeepsTheMass(t *testing.T) {
	p := testkit.Linear(t, 2, 1, tensor.Logistic, 0)
	clean, poison := poisoned(p)
	for _, rows := range []int{2, 15, 100, 209, 210} {
		drawn := sample(clean.With(poison), clean.Len(), rows, testkit.Random(2))
		testkit.Near(t, "the rows", float64(drawn.Len()), float64(rows), 0)
		testkit.Near(t, "the clean mass", drawn.WithoutExtra().Mass(), 200, 1e-12)
		testkit.Near(t, "the whole mass", drawn.Mass(), 225, 1e-12)
	}
}
