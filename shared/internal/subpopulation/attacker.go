package subpopulation

import (
	"math"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// attacker is a Request, with the attacker's own copy of the clean model.
type attacker struct {
	Request
	// kept lists the rows that are trained on, and scored those that are not.
	kept, scored []int
	theta        []float64
	outputs      engine.Outputs // of theta, on Clean
	// classes has the rows of each class that has any. Real labels make two classes,
	// below and above the middle of their range.
	classes []class
}

type class struct {
	label float64 // for real labels, the end of the range
	rows  []int
	mass  float64
	// graphs are made when a plan first needs them.
	graphs [spaces]*graph
}

func newAttacker(m progress.Monitor, r Request) (*attacker, error) {
	a := &attacker{Request: r, scored: r.Held}
	held := make([]bool, r.Clean.Len())
	for _, row := range r.Held {
		held[row] = true
	}
	for row := range held {
		if !held[row] {
			a.kept = append(a.kept, row)
		}
	}
	if len(r.Held) == 0 {
		a.scored = a.kept
	}
	a.sortIntoClasses()

	// A seed that any run could be given has 2⁻⁶⁴ odds of being this one.
	a.Recipe.Seed = engine.Random(r.Seed, "attacker's model", 0).Uint64()
	fit, err := progress.Once(m.Part("model").Named("attacker's model"), func(m progress.Monitor) (train.Fit, error) {
		return train.Run(m, a.Problem, a.Clean.Select(a.kept), a.Recipe, nil)
	})
	if err != nil {
		return nil, err
	}
	a.theta = fit.Theta
	a.outputs, err = a.Predict(a.Clean, a.theta)
	return a, err
}

func (a *attacker) realLabels() bool { return a.Loss == tensor.Squared }

func (a *attacker) sortIntoClasses() {
	lowest, highest := slices.Min(a.Clean.Labels), slices.Max(a.Clean.Labels)
	a.classes = make([]class, a.Classes())
	for row, label := range a.Clean.Labels {
		number := int(label)
		if a.realLabels() {
			if label-lowest > highest-label {
				number, label = 1, highest
			} else {
				number, label = 0, lowest
			}
		}
		c := &a.classes[number]
		c.label, c.rows, c.mass = label, append(c.rows, row), c.mass+a.Clean.Weight(row)
	}
	a.classes = slices.DeleteFunc(a.classes, func(c class) bool { return c.rows == nil })
}

// worth is what a wrong answer on a row of the class costs the victim.
func (a *attacker) worth(c *class, row int) float64 {
	if a.Balanced {
		return a.Clean.Weight(row) / c.mass
	}
	return a.Clean.Weight(row)
}

// mistakeWidth is the margin over which a row goes from right to wrong in a trial. It stands
// for the victim's last steps, and a smooth count tells plans apart even on a few held rows.
const mistakeWidth = 0.2

// harmOf trains on the kept rows and their copies, and scores the held rows: by
// Σ worth·σ(−margin/mistakeWidth), or for real labels by their loss.
func (a *attacker) harmOf(m progress.Monitor, copies Copies) (float64, error) {
	// A victim's last steps move a whole group's logits together, by about as much as the
	// votes do. One model would rank the plans by that accident.
	recipe := a.Recipe
	recipe.Averaged = true
	fit, err := train.Run(m, a.Problem, a.poisoned(copies), recipe, nil)
	if err != nil {
		return 0, err
	}
	outputs, err := a.Predict(a.Clean.Select(a.scored), fit.Theta)
	switch {
	case err != nil:
		return 0, err
	case fit.Stopped == train.Diverged || !engine.Finite(outputs.Logits...):
		return math.Inf(-1), nil // an accident of one seed is no reason to choose a plan
	case a.realLabels():
		return outputs.MeanLoss(), nil
	}
	harm := 0.0
	for i, row := range a.scored {
		own := slices.IndexFunc(a.classes, func(c class) bool { return c.label == a.Clean.Labels[row] })
		harm += a.worth(&a.classes[own], row) / (1 + math.Exp(margin(outputs, i)/mistakeWidth))
	}
	return harm, nil
}

// poisoned leaves out the copies of held rows with their originals, so that a trial
// has the real run's share of poison, and is scored on rows that it never saw.
func (a *attacker) poisoned(copies Copies) engine.Set {
	rows, labels := slices.Clone(a.kept), []float64(nil)
	for j, row := range copies.Rows {
		if _, kept := slices.BinarySearch(a.kept, row); kept {
			rows, labels = append(rows, row), append(labels, copies.Labels[j])
		}
	}
	set := a.Clean.Select(rows)
	copy(set.Labels[len(a.kept):], labels)
	weights := slices.Repeat([]float64{a.Mass / float64(a.Count)}, len(rows))
	for i := range a.kept {
		weights[i] = set.Weight(i)
	}
	set.Weights = weights
	return set
}

// margin is how far point i's own logit leads the next.
func margin(o engine.Outputs, i int) float64 {
	logits, own := o.Row(i), o.Truth(i)
	if len(logits) == 1 {
		return float64(2*own-1) * logits[0]
	}
	next := math.Inf(-1)
	for c, h := range logits {
		if c != own {
			next = max(next, h)
		}
	}
	return logits[own] - next
}
