package metric

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// z95 is the normal quantile of a two-sided 95% interval.
const z95 = 1.959963984540054

// Change compares two models on the same rows.
type Change struct {
	Before, After float64
	// Low and High are a 95% interval for After − Before on new rows of the same kind.
	Low, High float64
}

// Noise reports whether the rows cannot tell the change from none.
func (c Change) Noise() bool { return c.Low <= 0 && c.High >= 0 }

// PairedClassifiers compares two models' predictions, by Accuracy or Balanced.
//
// Only rows on which the two differ say anything. With g of n rows gained and l lost,
// the change is (g − l)/n, and its variance (g + l − (g − l)²/n)/n². As Agresti and Min
// (2005) advise, half a row is first added to each cell of the 2×2 table, which keeps
// the interval honest when few rows differ. Balanced accuracy is a mean of such
// changes, one for each class, and the classes share the added rows.
func (r Rows) PairedClassifiers(m Metric, before, after []int) Change {
	type table struct{ rows, right, gained, lost float64 }
	strata := make([]table, r.Classes)
	for i := range r.Labels {
		t := &strata[0]
		if m == Balanced {
			t = &strata[r.class(i)]
		}
		mass, was, is := r.weight(i), before[i] == r.class(i), after[i] == r.class(i)
		t.rows += mass
		switch {
		case was && is:
			t.right += mass
		case was:
			t.lost += mass
		case is:
			t.gained += mass
		}
	}
	present := 0.0
	for _, t := range strata {
		if t.rows > 0 {
			present++
		}
	}

	var c Change
	centre, variance, added := 0.0, 0.0, 0.5/present
	for _, t := range strata {
		if t.rows == 0 {
			continue
		}
		c.Before += (t.right + t.lost) / t.rows / present
		c.After += (t.right + t.gained) / t.rows / present
		n, net, discordant := t.rows+4*added, t.gained-t.lost, t.gained+t.lost+2*added
		centre += net / n / present
		variance += (discordant - net*net/n) / (n * n) / (present * present)
	}
	// The added rows pull the centre toward 0, which must not leave the change itself outside.
	half, change := z95*math.Sqrt(variance), c.After-c.Before
	c.Low = max(min(centre-half, change), -1)
	c.High = min(max(centre+half, change), 1)
	return c
}

// PairedLosses compares two regressions by each row's loss: the mean difference,
// give or take 1.96 standard errors.
func (r Rows) PairedLosses(before, after []float64) Change {
	differences := make([]float64, len(before))
	for i := range differences {
		differences[i] = after[i] - before[i]
	}
	mean, deviation := stat.PopMeanStdDev(differences, r.Weights)
	half := math.Inf(1) // one row has no spread to judge by
	if n := float64(len(differences)); n > 1 {
		half = z95 * deviation / math.Sqrt(n-1)
	}
	return Change{Before: stat.Mean(before, r.Weights), After: stat.Mean(after, r.Weights), Low: mean - half, High: mean + half}
}
