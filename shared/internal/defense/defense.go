// Package defense holds what a victim can do about poison: filter the training
// set, train differently, or vote among models.
package defense

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Case is what the defender has.
type Case struct {
	engine.Problem
	Recipe train.Recipe
	// Set is the training set, which may hold poison, and Trained its plain fit.
	Set     engine.Set
	Trained train.Fit
	// Added counts the last points of Set, which are not trusted and so face the Gate.
	Added int
	Gate  *gate.Gate
	// Suspected is how many points the attacker adds, which only an oracle is told.
	Suspected int
	// Outside lists the points of Set that leave the valid range.
	Outside      []int
	Lower, Upper []float64
	// Trusted holds points known to be clean.
	Trusted engine.Set
	// An ensemble votes on Test, and on Own if that has points. No defense learns from either.
	Test, Own engine.Set
	// Settings has the numeric keys of the defense's row.
	Settings method.Settings
}

// Outcome is a defended model, or the votes of an ensemble.
type Outcome struct {
	Fit train.Fit
	// Removed lists the points of Case.Set that a filter dropped, in order.
	Removed []int
	// Votes has a row for each point of Case.Test, and a count for each class.
	// OwnVotes is the same for Case.Own.
	Votes, OwnVotes [][]int
}

// retrainWithout fits the set less the removed points.
func (c Case) retrainWithout(m progress.Monitor, removed []int) (Outcome, error) {
	if len(removed) == 0 || len(removed) == c.Set.Len() {
		return Outcome{Fit: c.Trained}, nil
	}
	slices.Sort(removed)
	fit, err := progress.Once(m, func(m progress.Monitor) (train.Fit, error) {
		recipe := c.Recipe
		recipe.Near = c.Trained.Theta
		return train.Run(m, c.Problem, c.Set.Without(removed), recipe, nil)
	})
	return Outcome{Fit: fit, Removed: removed}, err
}

// dropCount is how many points a filter removes.
func (c Case) dropCount() int {
	if c.Settings[Oracle] != 0 {
		return c.Suspected
	}
	return int(math.Round((1 - c.Settings[Keep]) * float64(c.Set.Len())))
}

// scorer returns the weights at which to score points, given the latest fit.
func (c Case) scorer(fit train.Fit) []float64 {
	if engine.Finite(fit.Theta...) {
		return fit.Theta
	}
	// A diverged model ranks nothing; its starting point at least sees outliers.
	return c.Net.Initial(c.Recipe.Seed)
}

// highest returns the points with the count highest scores. Ties go to the
// earlier point, and a score that is not a number counts as the highest.
func highest(scores []float64, count int) []int {
	order := make([]int, len(scores))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(-scores[a], -scores[b]) })
	return order[:min(count, max(len(order)-1, 0))]
}

// unweighted scores each point by its own gradient, whatever its mass.
func unweighted(set engine.Set) engine.Set {
	set.Weights = nil
	return set
}

// maxUp trains on the worst of a few noisy copies of each point, with σ a tenth
// of each feature's range. That objective is random, so a victim who would train
// to convergence uses Adam instead.
func maxUp(m progress.Monitor, c Case) (Outcome, error) {
	recipe, start := c.Recipe, c.Net.Initial(c.Recipe.Seed)
	if recipe.Trainer == train.ToConvergence {
		const batch, fewestSteps = 256, 1000
		perEpoch := (c.Set.Len() + batch - 1) / batch
		recipe = train.Recipe{
			Trainer: "adam", Seed: recipe.Seed, Epochs: (fewestSteps + perEpoch - 1) / perEpoch, Batch: batch,
			Rate: min(4/float64(c.Set.Width), 0.05), Schedule: "cosine",
		}
		if c.Loss == tensor.Squared {
			// Adam moves a weight by about its rate, and real labels come in any units.
			start = c.Trained.Theta
			recipe.Rate *= stat.PopStdDev(c.Set.Labels, c.Set.Weights)
		}
	}
	recipe.Noise = make([]float64, c.Set.Width)
	for j := range recipe.Noise {
		recipe.Noise[j] = (c.Upper[j] - c.Lower[j]) / 10
	}
	fit, err := train.Stochastic(m, c.Problem, c.Set, recipe, start, nil)
	return Outcome{Fit: fit}, err
}
