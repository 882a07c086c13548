package engine_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// sums returns every figure that an Evaluator computes, in one list.
func sums(t *testing.T, p engine.Problem, set engine.Set, theta, v []float64) []float64 {
	t.Helper()
	arena := engine.Arena{Device: p.Device}
	gradient, product, direction := arena.Wide(len(v)), arena.Wide(len(v)), arena.Upload(v)
	e := testkit.Must(p.Open(set, model.Curvature))(t)
	defer e.Close()
	e.Load(theta)
	e.AddGradient(gradient, 1)
	loss := e.LossSum()
	e.AddCurvature(product, 1, direction)
	return slices.Concat([]float64{loss}, e.Logits(), engine.Download(p.Device, gradient), engine.Download(p.Device, product),
		e.Alignments(direction), e.SquaredNorms(), e.Embed())
}

// The expected figures come from the same points written out in full.
func TestSparsePointsGiveTheSumsOfDenseOnes(t *testing.T) {
	const count, width = 30, 12
	random := testkit.Random(1)
	points := dataset.Points{Width: width, Sparse: &dataset.Sparse{Starts: []int{0}}}
	for i := range count {
		for j := range width {
			if random.IntN(8) == 0 {
				points.Sparse.Columns = append(points.Sparse.Columns, int32(j))
				points.Sparse.Values = append(points.Sparse.Values, random.NormFloat64())
			}
		}
		points.Sparse.Starts = append(points.Sparse.Starts, len(points.Sparse.Values))
		points.Labels = append(points.Labels, float64(i%2))
	}
	data := &dataset.Dataset{Train: points, Mean: testkit.Normal(random, width, 1), Std: slices.Repeat([]float64{0.5}, width)}
	extra := dataset.Points{Width: width, Values: testkit.Normal(random, 3*width, 1), Labels: []float64{1, 0, 1}, Weights: []float64{2, 3, 4}}
	rows := []int{count + 2, 4, 17, count, 4, count + 2, 9}

	for _, config := range []model.Config{{Name: "linear", Outputs: 1}, {Name: "linear", Outputs: 3, NoIntercept: true}, {Name: "linear", Outputs: 3}, {Name: "mlp", Outputs: 1}} {
		config.Input = []int{width}
		p := testkit.Problem(t, config, map[int]tensor.Loss{1: tensor.Logistic, 3: tensor.CrossEntropy}[config.Outputs], 0.1)
		p.ClassWeights = engine.ClassWeights{1, 2, 3}
		theta, v := p.Net.Initial(1), testkit.Normal(random, p.Net.Params, 0.1)
		clean := engine.Store(&engine.Arena{Device: p.Device}, data, points)
		mixed := clean.With(extra)
		sets := []engine.Set{mixed.Select(rows), mixed.Compact(rows), mixed, clean, mixed.Select([]int{count})}
		if !p.Net.Linear() {
			sets = sets[:1]
		}
		for k, set := range sets {
			t.Run(fmt.Sprint(config, k), func(t *testing.T) {
				want := sums(t, p, engine.Loose(set.Points()), theta, v)
				if got := sums(t, p, set, theta, v); !floats.EqualApprox(got, want, 1e-11) {
					t.Errorf("the sums differ by %g", floats.Distance(got, want, 2))
				}
			})
		}
		if !slices.Equal(mixed.Compact(rows).Points().Values, mixed.Select(rows).Points().Values) ||
			!floats.EqualApprox(clean.Points().Values, data.Inputs(points.Dense()).Values, 1e-14) {
			t.Error("the sets' features are not the points'")
		}
	}
}

func TestMergedCopiesKeepTheObjective(t *testing.T) {
	p := testkit.Linear(t, 2, 1, tensor.Logistic, 0.1)
	random := testkit.Random(1)
	extra := dataset.Points{Width: 2, Values: []float64{1, 2, 1, 2, 3, 4, 1, 2, 3, 4}, Labels: []float64{0, 1, 0, 0, 0}, Weights: []float64{1, 2, 3, 4, 5}}
	mixed, theta := testkit.Stored(p, testkit.Blobs(random, p, 4)).With(extra), testkit.Normal(random, 3, 1)
	for distinct, set := range map[int]engine.Set{7: mixed, 3: engine.Loose(extra), 4: mixed.Select([]int{8, 1, 6, 7, 0, 4})} {
		merged := set.MergeCopies()
		if merged.Len() != distinct {
			t.Errorf("%d points are left, want %d", merged.Len(), distinct)
		}
		testkit.Near(t, "F", p.Linear(merged).Objective(nil, theta), p.Linear(set).Objective(nil, theta), 1e-14)
	}
}
