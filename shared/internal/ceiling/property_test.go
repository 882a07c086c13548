package ceiling_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/internal/ceiling"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

var lossNames = map[tensor.Loss]string{
	tensor.Logistic: "logistic", tensor.CrossEntropy: "cross-entropy", tensor.Hinge: "hinge",
	tensor.SquaredHinge: "squared-hinge", tensor.Exponential: "exponential", tensor.Squared: "squared",
}

// trial is a problem, and the highest figures that any poison has reached on it:
// the balanced error, the error and each class's, or else the loss alone.
type trial struct {
	ceiling.Problem
	t       *testing.T
	random  *rand.Rand
	reached []float64
}

func figuresOf(c ceiling.Ceiling) []float64 {
	if c.ByClass == nil {
		return []float64{c.Loss}
	}
	return append([]float64{c.Balanced, c.Error}, c.ByClass...)
}

// throw moves poison into the gate and the budget, trains on it, and records what
// it did. It returns the clean loss, which guides the search.
func (r *trial) throw(poison dataset.Points) float64 {
	clean := dataset.Points{Labels: r.Labels, Weights: r.Masses}
	projector := r.Gate.Projector()
	for i := range poison.Len() {
		if ends := r.Gate.Labels; ends != nil {
			poison.Labels[i] = min(max(poison.Labels[i], ends[0]), ends[1])
		}
		x := poison.Values[i*poison.Width : (i+1)*poison.Width]
		projector.Project(x, poison.Labels[i])
		if reason := r.Gate.Reason(x, poison.Labels[i]); reason != "" {
			r.t.Fatal(reason)
		}
	}
	if poison.Weights == nil {
		poison.Weights = slices.Repeat([]float64{1}, poison.Len())
	}
	floats.Scale(r.Budget*clean.Mass()/poison.Mass(), poison.Weights)
	fit := testkit.Must(r.With(poison).Fit(linear.Options{}))(r.t)

	outputs := engine.Outputs{Loss: r.Loss, Set: engine.Loose(clean), Width: r.Outputs, Logits: r.Logits(fit.Theta)}
	figures := []float64{outputs.MeanLoss()}
	if r.Loss != tensor.Squared {
		wrong, masses := make([]float64, len(r.Gate.Regions)), make([]float64, len(r.Gate.Regions))
		for i, label := range r.Labels {
			masses[int(label)] += clean.Weight(i)
			if outputs.Class(i) != int(label) {
				wrong[int(label)] += clean.Weight(i)
			}
		}
		floats.Div(wrong, masses)
		figures = append([]float64{floats.Sum(wrong) / float64(len(wrong)), 1 - outputs.Accuracy()}, wrong...)
	}
	for n, figure := range figures {
		r.reached[n] = max(r.reached[n], figure)
	}
	return outputs.MeanLoss()
}

// throwAttacks throws the poison of every attack that suits the data, and returns their names.
func (r *trial) throwAttacks(data *dataset.Dataset) (thrown []string) {
	env := experiment.Env{LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) { return data, nil }}
	for _, attack := range experiment.Choices("attack") {
		spec := experiment.Spec{
			Data: data.Name, Loss: lossNames[r.Loss], WeightDecay: &r.Decay, Intercept: &r.Intercept,
			Attack: attack, Budget: new(experiment.Share(r.Budget)), Clip: true, Steps: 10, TargetSteps: 5, Retrain: new(false),
		}
		if outcome, err := experiment.Run(context.Background(), spec, env); err == nil {
			r.throw(outcome.Poison)
			thrown = append(thrown, attack)
		}
	}
	return thrown
}

// search climbs the clean loss by random moves of three weighted points.
func (r *trial) search() {
	const points, moves = 3, 120
	width := r.Rows.Width()
	best := dataset.Points{Width: width, Values: make([]float64, points*width), Labels: make([]float64, points), Weights: []float64{1, 1, 1}}
	highest := math.Inf(-1)
	for move := range moves {
		next, i := best.Select([]int{0, 1, 2}), r.random.IntN(points)
		floats.Add(next.Values[i*width:(i+1)*width], testkit.Normal(r.random, width, 5*(1-float64(move)/moves)))
		next.Weights[i] *= math.Exp(r.random.NormFloat64())
		if move%3 == 0 {
			next.Labels[i] = r.Labels[r.random.IntN(len(r.Labels))]
		}
		if loss := r.throw(next); loss > highest {
			best, highest = next, loss
		}
	}
}

// passes reports whether any poison did more than some ceilings allow.
func (r *trial) passes(ceilings []float64) bool {
	for n, most := range ceilings {
		if r.reached[n] > most+1e-12 {
			return true
		}
	}
	return false
}

func TestNoPoisonPassesTheCeiling(t *testing.T) {
	const problems = 5
	thrown := map[string]bool{}
	for _, loss := range ceiling.Losses {
		caught := 0
		for seed := range problems {
			r := &trial{t: t, random: testkit.Random(uint64(100*int(loss) + seed))}
			var data *dataset.Dataset
			r.Problem, data = ceiling.RandomProblem(t, r.random, loss)
			found := testkit.Must(ceiling.Find(r.Problem, ceiling.Options{Goals: []ceiling.Goal{ceiling.Overall, ceiling.Balanced, 0, 1}}))(t)
			r.reached = make([]float64, len(figuresOf(found)))
			for _, attack := range r.throwAttacks(data) {
				thrown[attack] = true
			}
			r.search()
			report := fmt.Sprintf("%s, seed %d: poison reached %.3f, and the ceilings are %.3f", lossNames[loss], seed, r.reached, figuresOf(found))
			t.Log(report)
			if r.passes(figuresOf(found)) {
				t.Error(report)
			}

			// Cut the poison's part of the allowance to a tenth.
			cut := r.Problem
			cut.Budget /= 10
			if r.passes(figuresOf(testkit.Must(ceiling.Find(cut, ceiling.Options{}))(t))) {
				caught++
			}
		}
		if caught == 0 {
			t.Errorf("%s: no poison passes a ceiling whose allowance is cut, so this test could not catch a wrong one", lossNames[loss])
		}
	}
	for _, attack := range experiment.Choices("attack") {
		if !thrown[attack] && attack != "given" {
			t.Errorf("the %s attack ran on no problem", attack)
		}
	}
}
