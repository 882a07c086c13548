package train

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/tensor"
)

var converge = Recipe{Trainer: ToConvergence}

func fit(t *testing.T, p engine.Problem, points dataset.Points, r Recipe) Fit {
	t.Helper()
	return Must(Run(progress.Monitor{}, p, Stored(p, points), r, nil))(t)
}

func throughOrigin(t *testing.T, loss tensor.Loss, decay float64) engine.Problem {
	t.Helper()
	return Problem(t, model.Config{Name: "linear", Input: []int{2}, Outputs: 1, NoIntercept: true}, loss, decay)
}

func TestThreePointsGiveLogTwo(t *testing.T) {
	got := fit(t, throughOrigin(t, tensor.Logistic, 0), dataset.Synthetic("toy", 0).Train, converge)
	if got.Stopped != Converged || !floats.EqualApprox(got.Theta, []float64{0, math.Ln2}, 1e-12) {
		t.Errorf("%s at %v, want (0, ln 2)", got.Stopped, got.Theta)
	}
}

func TestRidgeMatchesTheNormalEquations(t *testing.T) {
	const n, decay = 40, 0.3
	p := Linear(t, 3, 1, tensor.Squared, decay)
	points := Blobs(Random(1), p, n)
	var design, gram, moment, want mat.Dense
	design.Augment(mat.NewDense(n, 3, points.Values), mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)))
	gram.Mul(design.T(), &design)
	gram.Add(&gram, mat.NewDiagDense(4, []float64{n * decay, n * decay, n * decay, 0}))
	moment.Mul(design.T(), mat.NewDense(n, 1, points.Labels))
	if err := want.Solve(&gram, &moment); err != nil {
		t.Fatal(err)
	}
	if got := fit(t, p, points, converge); !floats.EqualApprox(got.Theta, want.RawMatrix().Data, 1e-10) {
		t.Errorf("got %v, want %v", got.Theta, want.RawMatrix().Data)
	}
}

// The objective is convex, so a point that no small move improves is its minimiser.
func TestEveryLossConverges(t *testing.T) {
	for _, loss := range []tensor.Loss{tensor.CrossEntropy, tensor.Logistic, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential} {
		p := Linear(t, 4, 1, loss, 0.01)
		if loss == tensor.CrossEntropy {
			p = Linear(t, 4, 3, loss, 0.01)
		}
		random := Random(2)
		points := Blobs(random, p, 120)
		for i := 0; i < len(points.Values); i += 4 {
			points.Values[i] = 300*points.Values[i] + 1000 // a column in other units
		}
		objective := func(theta []float64) float64 {
			weights := theta[:p.Net.Weights]
			return Must(p.Predict(engine.Loose(points), theta))(t).MeanLoss() + p.Decay/2*floats.Dot(weights, weights)
		}
		got := fit(t, p, points, converge)
		if got.Stopped != Converged {
			t.Errorf("loss %d: %s", loss, got.Stopped)
		}
		for i := range got.Theta {
			for _, by := range []float64{-1e-2, -1e-4, 1e-4, 1e-2} {
				moved := slices.Clone(got.Theta)
				moved[i] += by
				if objective(moved) < objective(got.Theta)-1e-7 {
					t.Errorf("loss %d: moving weight %d by %v lowers the objective", loss, i, by)
				}
			}
		}
	}
}

func TestStopsAreNamed(t *testing.T) {
	or, p := dataset.Synthetic("or", 0).Train, throughOrigin(t, tensor.Logistic, 0)
	for want, got := range map[Stop]Fit{
		Separable:  fit(t, p, or, converge),
		OutOfSteps: fit(t, p, or, Recipe{Trainer: ToConvergence, MaxSteps: 2}),
		EpochsDone: fit(t, p, or, Recipe{Trainer: "sgd", Epochs: 2, Batch: 50, Rate: 0.1}),
		Diverged:   fit(t, throughOrigin(t, tensor.Squared, 0), or, Recipe{Trainer: "sgd", Epochs: 20, Batch: 50, Rate: 50}),
	} {
		if got.Stopped != want {
			t.Errorf("stopped as %s, want %s", got.Stopped, want)
		}
	}
}

func TestAHugeLossOnFarPoisonAloneIsNotDivergence(t *testing.T) {
	p := Linear(t, 3, 3, tensor.CrossEntropy, 0)
	points := Blobs(Random(3), p, 300)
	floats.Scale(3, points.Values)
	for i, class := range points.Labels {
		points.Values[3*i+int(class)] += 6
	}
	poison := dataset.Points{Width: 3, Values: []float64{1e6, 0, 0}, Labels: []float64{1}}
	for clip, want := range map[float64]Stop{1: EpochsDone, 0: Diverged} {
		recipe := Recipe{Trainer: "sgd", Epochs: 3, Batch: 10, Rate: 0.05, Clip: clip}
		got := Must(Run(progress.Monitor{}, p, Stored(p, points).With(poison), recipe, nil))(t)
		if got.Stopped != want || got.Loss < 100 {
			t.Errorf("clipped at %v: %s with a loss of %v, want %s with a huge one", clip, got.Stopped, got.Loss, want)
		}
	}
}

func TestStochasticTrainersFindTheMinimiser(t *testing.T) {
	p := Linear(t, 3, 1, tensor.Logistic, 0.05)
	points := Blobs(Random(3), p, 90)
	want := fit(t, p, points, converge).Theta
	for trainer, rate := range map[string]float64{"sgd": 0.1, "adam": 0.05, "adadelta": 20} {
		got := fit(t, p, points, Recipe{Trainer: trainer, Epochs: 150, Batch: 32, Rate: rate, Momentum: 0.9, Schedule: "cosine"})
		if distance := floats.Distance(got.Theta, want, 2); distance > 0.03 {
			t.Errorf("%s ends %v from the minimiser", trainer, distance)
		}
	}
}

func TestClippingBoundsAStep(t *testing.T) {
	p := Linear(t, 3, 1, tensor.Squared, 0)
	got := fit(t, p, Blobs(Random(3), p, 10), Recipe{Trainer: "sgd", Epochs: 1, Batch: 10, Rate: 2, Clip: 0.01})
	Near(t, "the step", floats.Distance(got.Theta, p.Net.Initial(0), 2), 0.02, 1e-12)
}

func TestMaxUpWithoutNoiseIsPlainTraining(t *testing.T) {
	p := Problem(t, model.Config{Name: "cnn", Input: []int{1, 6, 6}, Outputs: 3}, tensor.CrossEntropy, 0)
	points := Blobs(Random(4), p, 12)
	recipe := Recipe{Trainer: "adadelta", Epochs: 2, Batch: 5, Rate: 1, Schedule: "decay", Augment: true}
	plain := fit(t, p, points, recipe)
	recipe.Noise = make([]float64, 36)
	if !slices.Equal(fit(t, p, points, recipe).Theta, plain.Theta) {
		t.Error("σ = 0 changed the weights")
	}
	recipe.Noise = slices.Repeat([]float64{0.5}, 36)
	if slices.Equal(fit(t, p, points, recipe).Theta, plain.Theta) {
		t.Error("σ = 0.5 changed nothing")
	}
}

func TestMaxUpKeepsTheWorstCopies(t *testing.T) {
	// With h = x and y = 0, a copy's loss is ½z², and the largest of four z² has mean 2.47.
	p, points := Linear(t, 1, 1, tensor.Squared, 0), dataset.Points{Width: 1, Values: make([]float64, 4000), Labels: make([]float64, 4000)}
	b := Must(OpenBatches(p, engine.Loose(points), Recipe{Batch: 4000, Noise: []float64{1}}))(t)
	defer b.Close()
	p.Device.Write(b.Theta, []float64{1, 0})
	loss, _ := b.Differentiate(0, true)
	Near(t, "the mean loss", loss, 2.47/2, 0.05)
}

// With a constant rate, SGD on a quadratic scatters about the minimiser for ever.
func TestAveragedWeightsLieAtTheCentreOfTheScatter(t *testing.T) {
	p := Linear(t, 3, 1, tensor.Squared, 0.1)
	points := Blobs(Random(1), p, 600)
	want := fit(t, p, points, converge).Theta
	recipe := Recipe{Trainer: "sgd", Epochs: 10, Batch: 4, Rate: 0.03, Schedule: "constant"}
	last := floats.Distance(fit(t, p, points, recipe).Theta, want, 2)
	recipe.Averaged = true
	if mean := floats.Distance(fit(t, p, points, recipe).Theta, want, 2); mean > last/3 {
		t.Errorf("the last weights are off by %v, and the mean by %v", last, mean)
	}
}
