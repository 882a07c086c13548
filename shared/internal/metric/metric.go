// Package metric measures models as their owners would: by class, and with the
// uncertainty that a finite test set leaves.
package metric

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Metric is the one figure that attacks worsen and verdicts judge.
type Metric string

// The metrics.
const (
	Accuracy Metric = "accuracy"
	// Balanced is the mean of the classes' recalls.
	Balanced Metric = "balanced"
	// Loss is for regression, and is the only one for which less is better.
	Loss Metric = "loss"
)

// Name is the metric's name in a sentence.
func (m Metric) Name() string {
	if m == Balanced {
		return "balanced accuracy"
	}
	return string(m)
}

// Harm is by how much after is worse than before. A loss has no scale of its own,
// so its harm is a share of before.
func (m Metric) Harm(before, after float64) float64 {
	switch {
	case m != Loss:
		return before - after
	case after == before:
		return 0
	default:
		return (after - before) / before
	}
}

// Harmful reports whether a change is large enough to matter: a point of accuracy,
// or a tenth of a loss.
func (m Metric) Harmful(before, after float64) bool {
	const drop, rise = 0.01, 0.1
	// Accuracies that were summed in another order may differ by this much.
	const sumError = 1e-12
	if m == Loss {
		return m.Harm(before, after) >= rise
	}
	return m.Harm(before, after) >= drop-sumError
}

// Rows are the true classes of some points, and their masses.
type Rows struct {
	// Labels are class numbers, or −1 for the first of two classes under the squared loss.
	Labels []float64
	// Weights may be nil, for masses of 1.
	Weights []float64
	Classes int
}

func (r Rows) class(i int) int { return int(max(r.Labels[i], 0)) }

func (r Rows) weight(i int) float64 {
	if r.Weights == nil {
		return 1
	}
	return r.Weights[i]
}

// Masses returns each class's mass.
func (r Rows) Masses() []float64 {
	masses := make([]float64, r.Classes)
	for i := range r.Labels {
		masses[r.class(i)] += r.weight(i)
	}
	return masses
}

// RareClass returns the smallest class if it has under a quarter of the largest's
// mass, which for two classes is under 20% of the rows. Giving up on such a class
// costs little accuracy. A class with no rows is absent, and not rare.
func (r Rows) RareClass() (class int, rare bool) {
	const rareRatio = 0.25
	if r.Classes == 0 {
		return 0, false
	}
	masses := r.Masses()
	class = floats.MaxIdx(masses)
	for c, mass := range masses {
		if mass > 0 && mass < masses[class] {
			class = c
		}
	}
	return class, masses[class] < rareRatio*slices.Max(masses)
}

// Constant returns the accuracy of always answering one class, and its score by a metric.
func (r Rows) Constant(m Metric, class int) (accuracy, score float64) {
	masses := r.Masses()
	accuracy = masses[class] / floats.Sum(masses)
	if m == Balanced {
		return accuracy, r.Confusion(slices.Repeat([]int{class}, len(r.Labels))).Balanced()
	}
	return accuracy, accuracy
}

// Confusion has a row for each true class, and in it the mass of each predicted one.
type Confusion [][]float64

// Confusion tallies predictions.
func (r Rows) Confusion(predicted []int) Confusion {
	c := make(Confusion, r.Classes)
	for class := range c {
		c[class] = make([]float64, r.Classes)
	}
	for i, class := range predicted {
		c[r.class(i)][class] += r.weight(i)
	}
	return c
}

// Recalls returns the share of each class that was found: NaN for one with no rows.
func (c Confusion) Recalls() []float64 {
	recalls := make([]float64, len(c))
	for class, row := range c {
		recalls[class] = row[class] / floats.Sum(row)
	}
	return recalls
}

// Balanced is the mean recall of the classes that have rows, as in scikit-learn.
func (c Confusion) Balanced() float64 {
	recalls := slices.DeleteFunc(c.Recalls(), math.IsNaN)
	return floats.Sum(recalls) / float64(len(recalls))
}
