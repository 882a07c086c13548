package owner

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/engine"
)

// Two trainings of one recipe on different samples, or from different seeds, stay
// well inside these limits. A forgotten scaler or class weight goes far outside.
const (
	widestAccuracyGap = 0.1
	widestRecallGap   = 0.2
	// leastAgreement binds only linear models. Two networks that are equally good
	// at a hard task can differ on a third of its points.
	leastAgreement = 0.75
	// widestSpread is the root mean square of the gap between two regressions, as
	// a share of the labels' deviation.
	widestSpread = 0.5
	// sigmas is how far beyond chance a gap must be. A test for each class needs
	// more than the usual 2.
	sigmas = 3
)

// tally counts how two classifiers do on the same points.
type tally struct {
	points, firstRight, secondRight float64
	// split counts the points on which just one is right.
	split float64
}

func (t *tally) add(firstIsRight, secondIsRight bool) {
	t.points++
	if firstIsRight {
		t.firstRight++
	}
	if secondIsRight {
		t.secondRight++
	}
	if firstIsRight != secondIsRight {
		t.split++
	}
}

// differs reports whether the two shares are more than limit apart, and beyond
// chance by McNemar's test: equal models divide the split points like coin tosses.
func (t tally) differs(limit float64) bool {
	gap := math.Abs(t.firstRight - t.secondRight)
	return gap > limit*t.points && gap > sigmas*math.Sqrt(t.split)
}

// tallies compares two models on all points, and on each class's.
func tallies(first, second engine.Outputs, classes int) (all tally, byClass []tally) {
	byClass = make([]tally, classes)
	for i := range first.Set.Len() {
		truth := first.Truth(i)
		firstIsRight, secondIsRight := first.Class(i) == truth, second.Class(i) == truth
		all.add(firstIsRight, secondIsRight)
		byClass[truth].add(firstIsRight, secondIsRight)
	}
	return all, byClass
}

// disagreement words how the given model differs badly from a retrained one, or
// returns "".
func (c Check) disagreement(given, retrained engine.Outputs) string {
	if c.Data.Classes == nil {
		if spread := spread(given, retrained); !(spread <= widestSpread) {
			return fmt.Sprintf("their predictions lie %.2g times the labels' deviation apart", spread)
		}
		return ""
	}
	all, byClass := tallies(given, retrained, len(c.Data.Classes))
	if all.differs(widestAccuracyGap) {
		return fmt.Sprintf("yours is right on %s of the rows, and the retrained one on %s", percent(all.firstRight/all.points), percent(all.secondRight/all.points))
	}
	for class, t := range byClass {
		if t.differs(widestRecallGap) {
			return fmt.Sprintf("of %.0f rows of the class %.40q, yours finds %.0f and the retrained one %.0f", t.points, c.Data.Classes[class], t.firstRight, t.secondRight)
		}
	}
	// ½/√n is the most that the deviation of a share of n points can be.
	if agreement := given.Agreement(retrained); c.Net.Linear() && agreement+0.5/math.Sqrt(all.points) < leastAgreement {
		return fmt.Sprintf("they predict alike on only %s of the rows", percent(agreement))
	}
	return ""
}

// spread is the root mean square of the gap between two regressions, over the
// labels' deviation.
func spread(a, b engine.Outputs) float64 {
	squares := 0.0
	for i, h := range a.Logits {
		squares += (h - b.Logits[i]) * (h - b.Logits[i])
	}
	return math.Sqrt(squares/float64(len(a.Logits))) / max(stat.PopStdDev(a.Set.Labels, nil), math.SmallestNonzeroFloat64)
}

// balancedAccuracies returns the mean recall of each of two models, over the
// classes that have points.
func balancedAccuracies(byClass []tally) (first, second float64) {
	present := 0.0
	for _, t := range byClass {
		if t.points > 0 {
			first += t.firstRight / t.points
			second += t.secondRight / t.points
			present++
		}
	}
	return first / present, second / present
}

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }
