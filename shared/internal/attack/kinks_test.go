package attack

import (
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// With w = 1 and λ = 0, the clean points 1 and 2 are labelled + and −. The first is on
// the kink, so g(μ) is anything from (2 − 1)/2 to 2/2, and ¾ in the middle. Poison at
// ½, labelled +, has the gradient −½.
func TestTheHingeMayTakeAnySlopeAtItsKink(t *testing.T) {
	p := testkit.Problem(t, model.Config{Name: "linear", Input: []int{1}, Outputs: 1, NoIntercept: true}, tensor.Hinge, 0)
	clean := engine.Loose(dataset.Points{Width: 1, Values: []float64{1, 2}, Labels: []float64{1, 0}})
	poison := dataset.Points{Width: 1, Values: []float64{0.5}, Labels: []float64{1}}
	goal, outputs, err := NewGoal(silent, p, clean, []float64{1})
	if err != nil {
		t.Fatal(err)
	}
	testkit.Near(t, "τ", threshold.Of(p, goal.Theta, outputs).Tau(), 0.5, 1e-12)
	for budget, want := range map[float64]float64{0.5: 0.25 / 0.75, 1: 0, 1.7: 0, 2: 0, 3: 0.5 / 0.75} {
		if got := testkit.Must(goal.Residual(p, clean, poison, budget))(t); got < want-1e-9 || got > want+1e-9 {
			t.Errorf("at a budget of %v the residual is %v, want %v", budget, got, want)
		}
	}
}
