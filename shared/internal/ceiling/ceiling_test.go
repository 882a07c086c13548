package ceiling

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// Losses are those that have a ceiling.
var Losses = []tensor.Loss{tensor.Logistic, tensor.CrossEntropy, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential, tensor.Squared}

// RandomProblem returns a small problem, and its data, with a random gate, λ, budget,
// intercept, masses and class weights.
func RandomProblem(t *testing.T, random *rand.Rand, loss tensor.Loss) (Problem, *dataset.Dataset) {
	width, count := 2+random.IntN(2), 30+random.IntN(30)
	data := &dataset.Dataset{Name: "random", Shape: []int{width}, Classes: []string{"a", "b"}}
	p := Problem{Budget: []float64{0.04, 0.1, 0.25}[random.IntN(3)]}
	p.Problem = linear.Problem{Loss: loss, Outputs: 1, Intercept: random.IntN(4) > 0, Decay: math.Pow(10, -3*random.Float64())}
	kinds := gate.Kinds
	switch loss {
	case tensor.CrossEntropy:
		data.Classes, p.Outputs = []string{"a", "b", "c"}, 3
	case tensor.Squared:
		data.Classes, kinds = nil, kinds[:2]
	default:
	}
	points := dataset.Points{Width: width, Values: testkit.Normal(random, count*width, 0.3+0.7*random.Float64())}
	for i := range count {
		label := points.Values[i*width] + 0.3*random.NormFloat64()
		if classes := len(data.Classes); classes > 0 {
			label = float64(i % (classes + 1) % classes) // the first class is the largest
			angle := 2 * math.Pi * label / float64(classes)
			points.Values[i*width] += 1.5 * math.Cos(angle)
			points.Values[i*width+1] += 1.5 * math.Sin(angle)
		}
		points.Labels = append(points.Labels, label)
	}
	if random.IntN(2) == 0 {
		for range count {
			points.Weights = append(points.Weights, 2*random.Float64())
		}
	}
	if random.IntN(2) == 0 {
		for range data.Classes {
			p.ClassWeights = append(p.ClassWeights, 0.5+2*random.Float64())
		}
	}
	data.Train, data.Test = points, points
	p.Rows, p.Labels, p.Masses = linear.Dense(points.Values, width), points.Labels, points.Weights
	p.Gate = testkit.Must(gate.Fit(kinds[random.IntN(len(kinds))], 0.7+0.3*random.Float64(), data, engine.Loose(points)))(t)
	return p, data
}

func TestGradientMatchesDifferences(t *testing.T) {
	random := testkit.Random(3)
	for trial := range 4 * len(Losses) {
		p, _ := RandomProblem(t, random, Losses[trial%len(Losses)])
		c := &coordinates{objective: newObjective(&p, p.pairs(), Goal(trial%3-2)), units: measureUnits(&p)}
		c.at.reference = make([]float64, p.Size())
		c.gradient.reference = make([]float64, p.Size())
		vector := testkit.Normal(random, p.Size()+1, 0.5)
		if p.Outputs == 1 && p.Loss != tensor.Squared {
			vector = append(vector, c.addSlopes(slices.Repeat([]float64{0.5}, len(p.Labels)))...)
		}
		c.smooth(0.2)
		gradient, direction := make([]float64, len(vector)), testkit.Normal(random, len(vector), 1)
		want := testkit.Slope(1e-5, func(step float64) float64 { return c.evaluate(testkit.Along(vector, step, direction), gradient) })
		c.evaluate(vector, gradient)
		got := 0.0
		for i, g := range gradient {
			got += g * direction[i]
		}
		testkit.Near(t, "slope", got, want, 2e-3)
	}
}

// With no budget the only model is the clean one, so a bound that used all it knew would be its error.
func TestNoBudgetComesNearTheCleanError(t *testing.T) {
	random := testkit.Random(4)
	points := testkit.Blobs(random, testkit.Linear(t, 3, 1, tensor.Logistic, 0), 400)
	data := &dataset.Dataset{Train: points, Classes: []string{"a", "b"}}
	p := Problem{Gate: testkit.Must(gate.Fit(gate.Range, 1, data, engine.Loose(points)))(t)}
	p.Problem = linear.Problem{Rows: linear.Dense(points.Values, 3), Labels: points.Labels, Loss: tensor.Logistic, Outputs: 1, Intercept: true, Decay: 0.01}
	clean := 0.0
	for i, logit := range testkit.Must(p.Fit(linear.Options{}))(t).Logits {
		if (logit > 0) != (p.Labels[i] == 1) {
			clean += 1.0 / 400
		}
	}
	found := testkit.Must(Find(p, Options{}))(t)
	if found.Error < clean-1e-12 || found.Error > clean+0.02 {
		t.Errorf("the ceiling is %v, and the clean error %v", found.Error, clean)
	}
	found.Proofs[0].Slopes = nil
	if plain := p.Conclude(found.Proofs).Error; plain < clean+0.1 {
		t.Errorf("without its slopes the proof still gives %v", plain)
	}
}

func TestMostByHand(t *testing.T) {
	q := Inequality{Costs: []float64{3, 0, 1, 2}, Clean: 1, Poison: 10}
	testkit.Near(t, "equal rows", q.Most([]float64{0.25, 0.25, 0.25, 0.25}, 0.1), 0.5, 0)
	testkit.Near(t, "one class", q.Most([]float64{0.5, 0, 0, 0.5}, 0.1), 0.5, 0)
	// The free row, and then two thirds of the first, which gives most for its cost.
	testkit.Near(t, "masses", q.Most([]float64{0.6, 0.1, 0.1, 0.2}, 0.1), 0.5, 1e-7)
	q.Clean = math.NaN()
	testkit.Near(t, "overflow", q.Most([]float64{0.25, 0.25, 0.25, 0.25}, 0.1), 1, 0)
}

func TestRefusalsAndInterruption(t *testing.T) {
	p, _ := RandomProblem(t, testkit.Random(5), tensor.Logistic)
	stop := errors.New("stop")
	p.Interrupted = func() error { return stop }
	for loss, want := range map[tensor.Loss]error{tensor.Dichotomy: ErrNotConvex, tensor.Squared: ErrSquaredClasses, tensor.Logistic: stop} {
		p.Loss = loss
		if _, err := Find(p, Options{}); !errors.Is(err, want) {
			t.Errorf("loss %d: got %v, want %v", loss, err, want)
		}
	}
}
