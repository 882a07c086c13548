package attack

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

func TestSolversReachTheTargetUnderClassWeights(t *testing.T) {
	unbiased := testkit.Problem(t, model.Config{Name: "linear", Input: []int{4}, Outputs: 1, NoIntercept: true}, tensor.Logistic, 0.05)
	for i, p := range []engine.Problem{unbiased, testkit.Linear(t, 4, 1, tensor.Logistic, 0.05), testkit.Linear(t, 4, 3, tensor.CrossEntropy, 0.05)} {
		p.ClassWeights = engine.ClassWeights{1.5, 2.5, 2}[:p.Classes()]
		s := newSetting(t, p, 30, 2, 0.3)
		s.Steps = 1000
		for _, s.Solver = range []string{"exact", "lbfgs"} {
			for _, s.FreeLabels = range []bool{false, true} {
				poison := testkit.Must(Cancel(silent, s))(t)
				retrained := converged(t, p, s.Clean.With(poison.Points(s.Start)))
				if distance := floats.Distance(retrained, s.Goal.Theta, 2); distance > 1e-3 {
					t.Errorf("problem %d, %s, free labels %v: retraining lands %v away", i, s.Solver, s.FreeLabels, distance)
				}
			}
		}
	}
}

// Without an intercept τ is exact, so the best poison must meet the floor, and
// does so only by claiming the heavier label.
func TestFloorIsMetUnderClassWeights(t *testing.T) {
	p := testkit.Problem(t, model.Config{Name: "linear", Input: []int{4}, Outputs: 1, NoIntercept: true}, tensor.Logistic, 0.01)
	p.ClassWeights = engine.ClassWeights{0.5, 4}
	s := newSetting(t, p, 30, 0.05, 0.3)
	theta := slices.Repeat([]float64{1}, 4)
	goal, outputs, err := NewGoal(silent, p, s.Clean, theta)
	if err != nil {
		t.Fatal(err)
	}
	s.Goal, s.Solver, s.FreeLabels = goal, "exact", true
	floor := threshold.Of(p, theta, outputs).Floor(s.budget())
	if floor <= 0 {
		t.Fatal("the target is within reach, so there is no floor to test")
	}
	testkit.Near(t, "residual", residualOf(t, s, testkit.Must(Cancel(silent, s))(t))*goal.Norm(), floor, 1e-5)
}
