package threshold_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// The values of Lambert's W are SciPy's; the rest follow by calculus.
func TestPull(t *testing.T) {
	for _, c := range []struct {
		loss    tensor.Loss
		classes int
		want    float64
	}{
		{tensor.Logistic, 2, 0.2784645427610738},
		{tensor.CrossEntropy, 10, 1.1010029972769728},
		{tensor.CrossEntropy, 200, 3.1468901223104204},
		{tensor.Hinge, 2, 1},
		{tensor.SquaredHinge, 2, 0.5},
		{tensor.Exponential, 2, 1 / math.E},
		{tensor.Squared, 2, math.Inf(1)},
		{tensor.Dichotomy, 2, 0},
	} {
		Near(t, "Pull", threshold.Pull(c.loss, c.classes), c.want, 1e-15)
	}
}

var marginLosses = []tensor.Loss{tensor.Logistic, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential, tensor.Dichotomy}

func TestMarginLossesAgreeWithTheirDerivativesAndPull(t *testing.T) {
	for _, loss := range marginLosses {
		part := func(i int, at float64) func(float64) float64 {
			return func(by float64) float64 {
				value, slope, _ := loss.Margin(at+by, 0)
				return []float64{value, slope}[i]
			}
		}
		largest := 0.0
		for at := -3.00005; at < 4; at += 1e-3 {
			_, slope, curvature := loss.Margin(at, 0)
			largest = max(largest, -at*slope)
			if math.Abs(slope-Slope(1e-6, part(0, at))) > 1e-6 || math.Abs(curvature-Slope(1e-6, part(1, at))) > 1e-6 {
				t.Fatalf("loss %d at %v: the derivatives disagree with finite differences", loss, at)
			}
		}
		Near(t, "the largest −t·l′(t) on a grid", largest, threshold.Pull(loss, 2), 1e-3)
	}
}

func boundOf(t *testing.T, p engine.Problem, points dataset.Points, theta []float64) threshold.Bound {
	t.Helper()
	return threshold.Of(p, theta, Must(p.Predict(engine.Loose(points), theta))(t))
}

// The expected values are the closed forms for these few points, in float64.
func TestReferenceThresholds(t *testing.T) {
	toy, w := dataset.Synthetic("toy", 0).Train, 2*math.Ln2
	or := dataset.Points{Width: 2, Values: []float64{-0.25, -0.25, 0.75, -0.25, -0.25, 0.75, 0.75, 0.75}, Labels: []float64{0, 1, 1, 1}}
	for _, c := range []struct {
		points dataset.Points
		loss   tensor.Loss
		theta  []float64
		want   float64
	}{
		{toy, tensor.Logistic, []float64{0, w}, 0.6637801937602994},
		{toy, tensor.Logistic, []float64{0, w / 1.1}, 0.508721911532256},
		{toy, tensor.Logistic, []float64{0, w / 2}, 0},
		{toy, tensor.Logistic, []float64{0, w / 4}, 0},
		{or, tensor.Logistic, []float64{-1, -1}, 1.9392511248250726},
		{or, tensor.Hinge, []float64{-1, -1}, 0.75},
		{or, tensor.Exponential, []float64{-1, -1}, 6.249068636640578},
		{or, tensor.Squared, []float64{-1, -1}, 0},
		{or, tensor.Dichotomy, []float64{-1, -1}, math.Inf(1)},
		{or, tensor.Dichotomy, []float64{1, 1}, 0},
	} {
		p := Problem(t, model.Config{Name: "linear", Input: []int{2}, Outputs: 1, NoIntercept: true}, c.loss, 0)
		if got := boundOf(t, p, c.points, c.theta).Tau(); got != c.want && !(math.Abs(got-c.want) < 1e-13) {
			t.Errorf("loss %d at %v: τ = %.16g, want %.16g", c.loss, c.theta, got, c.want)
		}
	}
}

func TestWeightDecayAndTheHeuristic(t *testing.T) {
	// One point, with logits (2, 0, …, 0) and label 1: A = 2·p₀, and ‖W‖² = 1.
	p := Linear(t, 1, 10, tensor.CrossEntropy, 0.1)
	theta := make([]float64, 20)
	theta[0], theta[10] = 1, 1
	bound := boundOf(t, p, dataset.Points{Width: 1, Values: []float64{1}, Labels: []float64{1}}, theta)
	push := 2*math.Exp(2)/(math.Exp(2)+9) + 0.1
	Near(t, "τ", bound.Tau(), push/(1.1010029972769728-0.1), 1e-14)
	Near(t, "the heuristic", bound.Heuristic(), push/(0.2784645427610738-0.1), 1e-14)
	p.Decay = 2
	if !math.IsInf(boundOf(t, p, dataset.Points{Width: 1, Values: []float64{1}, Labels: []float64{1}}, theta).Tau(), 1) {
		t.Error("τ is finite though the penalty outweighs any point's pull")
	}
}

// Random poison would pass easily, so every solver tries its hardest too.
func TestNoPoisonBeatsTheFloor(t *testing.T) {
	tested, touched := 0, 0
	for seed := range uint64(90) {
		random := Random(seed)
		config, loss := model.Config{Name: "linear", Input: []int{3}, Outputs: 1, NoIntercept: seed%2 == 0}, marginLosses[seed%5]
		if seed%3 == 0 {
			config.Outputs, loss = 3, tensor.CrossEntropy
		}
		steps := 40
		if seed%30 == 0 {
			config.Name, config.Input, steps = "cnn", []int{1, 6, 6}, 2
		}
		p := Problem(t, config, loss, []float64{0, 0.02}[random.IntN(2)])
		clean, theta := Stored(p, Blobs(random, p, 24)), p.Net.Initial(seed)
		p.Net.ScaleHead(theta, 3)
		p.Net.CentreHead(theta)
		goal, outputs, err := attack.NewGoal(progress.Monitor{}, p, clean, theta)
		if err != nil {
			t.Fatal(err)
		}
		bound := threshold.Of(p, theta, outputs)
		budget := min(bound.Tau(), 2) * random.Float64()
		if budget == 0 {
			continue
		}
		floor := goal.Relative(bound.Floor(budget))
		s := attack.Setting{Problem: p, Clean: clean, Goal: goal, Steps: steps, FreeLabels: true, Lower: []float64{-3}, Upper: []float64{3}}
		s.Start = attack.Weigh(Blobs(random, p, 6), budget*clean.Mass())
		for _, s.Solver = range attack.Solvers {
			if s.Solver == "exact" && !p.Net.Linear() {
				continue
			}
			poison := Must(attack.Cancel(progress.Monitor{}, s))(t)
			least := floats.Min(append(poison.Residuals, Must(goal.Residual(p, clean, poison.Points(s.Start), budget))(t)))
			tested++
			if least < floor*(1-1e-9) {
				t.Errorf("seed %d, %s: a residual of %v beats the floor %v", seed, s.Solver, least, floor)
			} else if least < floor*1.001 {
				touched++
			}
		}
	}
	if tested < 150 || touched < 20 {
		t.Errorf("only %d attacks ran below τ, and %d of them met the floor: too few to mean much", tested, touched)
	}
}
