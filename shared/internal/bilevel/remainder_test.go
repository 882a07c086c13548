package bilevel

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	. "poisonlab/shared/internal/testkit" //nolint:revive // the tests read as formulas
	"poisonlab/shared/tensor"
)

// settle lets a follower on a sample come to rest, and returns its θ and q.
func settle(t *testing.T, g Game, a Atoms, f follower, drawn sample, rest *remainder) (theta, q []float64) {
	t.Helper()
	defer f.close()
	theta, q = slices.Clone(g.Trained), make([]float64, len(g.Trained))
	deltas := make([]float64, drawn.set.Len()*g.Net.Outputs)
	for range 12 {
		if rest != nil {
			rest.measure(theta, q, testTemperature)
		}
		logits := Must(f.follow(theta, a.points(g.Mass)))(t)
		harmSlopes(deltas, engine.Outputs{Loss: g.Loss, Set: drawn.set, Width: g.Net.Outputs, Logits: logits}, drawn.judge, testTemperature)
		f.solve(q, deltas)
	}
	return theta, q
}

func TestACorrectedSampleEndsWhereAllTheRowsDo(t *testing.T) {
	p := Linear(t, 4, 3, tensor.CrossEntropy, 0.05)
	p.ClassWeights = engine.ClassWeights{1, 2, 0.5}
	g := newGame(t, p, 7000)
	a := g.begin(start{from: -1}, 0)
	outputs, problem, fit := g.retrained(t, a)
	deltas, want := make([]float64, len(outputs.Logits)), make([]float64, len(fit.Theta))
	harmSlopes(deltas, outputs, g.Judge, testTemperature)
	(&hostFollower{clean: g.Linear(g.Clean), poisoned: problem, fit: fit, accuracy: 1e-10}).solve(want, deltas)
	off := func(theta, q []float64) float64 {
		return max(floats.Distance(theta, fit.Theta, 2)/floats.Norm(fit.Theta, 2), floats.Distance(q, want, 2)/floats.Norm(want, 2))
	}

	drawn := Must(g.draw(g.Trained, Random(3)))(t)
	for name, open := range map[string]func(*remainder) follower{
		"host": func(rest *remainder) follower {
			f, _ := g.newFollower(drawn.set, rest, 0).(*hostFollower)
			f.accuracy = 1e-6
			return f
		},
		"device": func(rest *remainder) follower {
			return &deviceFollower{problem: g.Problem, clean: drawn.set, rest: rest, arena: engine.Arena{Device: g.Device}}
		},
	} {
		rest := Must(openRemainder(g, drawn))(t)
		alone, corrected := off(settle(t, g, a, open(nil), drawn, nil)), off(settle(t, g, a, open(rest), drawn, rest))
		rest.close()
		if alone < 5e-3 || corrected > 1e-4 {
			t.Errorf("on the %s the sample is off by %v, and by %v with its remainder", name, alone, corrected)
		}
	}
}

func TestARareCategorysRowsAreAllDrawn(t *testing.T) {
	const rows, width, rare = 7000, 4, 5
	g := newGame(t, Linear(t, width, 1, tensor.Logistic, 0.01), rows)
	points := g.Clean.Points()
	for i := range rows {
		points.Values[i*width] = 0
	}
	for i := range rare {
		points.Values[i*width] = 37 // an indicator over its deviation, √(rows/rare)
	}
	g.Clean = Stored(g.Problem, points)
	if drawn := Must(g.draw(g.Trained, Random(3)))(t); !slices.Equal(drawn.rows[:rare], []int{0, 1, 2, 3, 4}) {
		t.Errorf("the sample begins with the rows %v", drawn.rows[:rare])
	}
}
