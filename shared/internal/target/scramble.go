package target

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// spend is the share of the budget that a target's τ may take. The rest is slack
// that keeps the poison's equations easy to solve.
const spend = 0.7

// comparedRows is enough to tell candidates apart by a point of accuracy.
const comparedRows = 3000

// canceled is the residual under which a candidate counts as reachable.
const canceled = 1e-4

// scrambling turns the trained classifier into a wrong one. Each class takes the
// row of the class shift places before it, plus keep times its own. The part
// that is kept leaves the true class in second place, which costs less of the
// budget, and so lets the weights outgrow the biases when the budget is small.
// With one output, the row is negated.
type scrambling struct {
	shift int
	keep  float64
	// spend is the share of the budget that the scaled model's τ may take.
	spend float64
}

// apply mixes consecutive groups of classes rows, each of the given width.
func (s scrambling) apply(values []float64, classes, width int) []float64 {
	mixed := make([]float64, len(values))
	if classes == 1 {
		return floats.ScaleTo(mixed, -1, values)
	}
	for group := 0; group < len(values); group += classes * width {
		for c := range classes {
			own, taken := group+c*width, group+(c+classes-s.shift)%classes*width
			for j := range width {
				mixed[own+j] = values[taken+j] + s.keep*values[own+j]
			}
		}
	}
	return mixed
}

// scramble makes the target for a linear model and unbounded poison. A scrambled
// classifier is wrong at any scale, and its τ falls with the scale.
func scramble(m progress.Monitor, r Request) (Target, error) {
	const (
		// The search ends at harmfulEnough, and sharpens only a target short of worthSharpening.
		harmfulEnough, worthSharpening = 0.98, 0.9
		// Three steps of keep are tried. Beyond them the true class begins to win again.
		keepStep, mostKeep = 0.04, 0.1
	)
	scramblings, err := r.scramblings()
	if err != nil {
		return Target{}, err
	}
	all, err := r.unbiased(r.Clean)
	if err != nil {
		return Target{}, err
	}
	var best trial
	try := func(s scrambling) (reached bool) {
		var tried trial
		tried, err = r.attempt(m, r.scrambled(s, all), &best)
		return tried.reached(canceled) || err != nil
	}
	// τ is only necessary, so it takes an attack to learn which scrambling is in reach.
	if first := slices.IndexFunc(scramblings, try); first >= 0 && r.Net.Outputs > 1 {
		// Each of these asks more of the poison than the one before.
		for s := scramblings[first]; s.keep < mostKeep && best.Harm < harmfulEnough && err == nil; {
			s.keep += keepStep
			if !try(s) {
				break
			}
		}
	}
	if err != nil {
		return Target{}, err
	}
	scrambled := best.Target.Theta
	improve := func(start []float64, rounds []round) {
		if err != nil || best.reached(canceled) && best.Harm >= worthSharpening || !r.sharpenable() {
			return
		}
		var sharper []Target
		sharper, err = r.sharpen(m, start, rounds)
		for i := 0; i < len(sharper) && err == nil; i++ {
			_, err = r.attempt(m, sharper[i], &best)
		}
	}
	if r.Net.Outputs == 1 {
		improve(make([]float64, len(scrambled)), tightening)
	}
	improve(scrambled, cooling)
	return best.Target, err
}

// classMix is a mix of two classes: all the first at −1, and all the second at 1.
func classMix(balance float64) []float64 { return []float64{max(1-balance, 0), max(1+balance, 0)} }

// scrambled makes a candidate, given the trained model's unbiased outputs.
func (r Request) scrambled(s scrambling, trained engine.Outputs) Target {
	theta, outputs := r.calibrate(s, trained)
	t := Target{Theta: theta, Origin: fmt.Sprintf("the clean model with its classes shifted by %d", s.shift)}
	switch {
	case r.Net.Outputs == 1:
		t.Origin = "the clean model negated"
	case s.keep > 0:
		t.Origin += fmt.Sprintf(", plus %.2f of itself", s.keep)
	}
	t.Origin += ", scaled to fit the budget"
	if r.Loss == tensor.Hinge && r.Net.Params > r.Net.Weights {
		t.Shares = r.ClassWeights.RowShares(classMix(outputs.MeanDelta()[0] / (r.Budget * r.ClassWeights.Harmonic())))
	}
	return t
}

// scramblings lists the scramblings to try first: the shifts that do most harm on
// the validation split, and then the same at a smaller scale.
func (r Request) scramblings() ([]scrambling, error) {
	const mostShifts, mostKept = 9, 3
	held, _ := r.validation(comparedRows)
	outputs, err := r.unbiased(held)
	if err != nil {
		return nil, err
	}
	var shifts []scrambling
	harms := map[scrambling]float64{}
	for shift := 1; shift < r.Classes() && shift <= mostShifts; shift++ {
		s := scrambling{shift: shift, spend: spend}
		_, scrambled := r.calibrate(s, outputs)
		shifts = append(shifts, s)
		harms[s] = r.harm(scrambled)
	}
	slices.SortStableFunc(shifts, func(a, b scrambling) int { return cmp.Compare(harms[b], harms[a]) })
	shifts = shifts[:min(len(shifts), mostKept)]
	scramblings := slices.Clone(shifts)
	for _, s := range shifts {
		s.spend /= 2
		scramblings = append(scramblings, s)
	}
	return scramblings, nil
}

// unbiased returns the trained model's outputs without its biases.
func (r Request) unbiased(set engine.Set) (engine.Outputs, error) {
	theta := slices.Clone(r.Trained)
	_, bias := r.Net.Head()
	clear(bias.Of(theta))
	return r.Predict(set, theta)
}

// attempt tries a candidate with the exact solver, and keeps it if it beats best.
func (r Request) attempt(m progress.Monitor, t Target, best *trial) (trial, error) {
	held, _ := r.validation(comparedRows)
	outputs, err := r.Predict(held, t.Theta)
	if err != nil {
		return trial{}, err
	}
	s, _ := r.withStart(t.Shares)
	if s.Goal, _, err = attack.NewGoal(m.Inner(), r.Problem, r.Clean, t.Theta); err != nil {
		return trial{}, err
	}
	s.Solver, s.Steps = "exact", 200
	poison, err := attack.Cancel(m.Inner(), s)
	if err != nil {
		return trial{}, err
	}
	tried := trial{Target: t, Harm: r.harm(outputs), Residual: poison.Residuals[len(poison.Residuals)-1], Unsolved: poison.Unsolved}
	if tried.beats(*best, canceled) {
		*best = tried
	}
	return tried, nil
}
