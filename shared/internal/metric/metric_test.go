package metric

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

// scikit-learn's recall_score(average=None) gives 3/4 and 1/2 for these, and
// balanced_accuracy_score 0.625.
func TestRecallsByClass(t *testing.T) {
	rows := Rows{Labels: []float64{0, 0, 0, 0, 2, 2}, Classes: 3}
	c := rows.Confusion([]int{0, 0, 0, 1, 2, 0})
	if r := c.Recalls(); r[0] != 0.75 || !math.IsNaN(r[1]) || r[2] != 0.5 || c.Balanced() != 0.625 || c[2][0] != 1 {
		t.Errorf("%v has recalls %v", c, r)
	}
}

func TestRareClass(t *testing.T) {
	for positives, want := range map[int]bool{0: false, 1: true, 19: true, 20: false, 50: false} {
		labels := slices.Concat(make([]float64, 100-positives), slices.Repeat([]float64{1}, positives))
		if class, rare := (Rows{Labels: labels, Classes: 2}).RareClass(); rare != want || rare && class != 1 {
			t.Errorf("with %d in 100: class %d, rare %v", positives, class, rare)
		}
	}
}

func TestOneRowInAHundredIsNoise(t *testing.T) {
	rows := Rows{Labels: make([]float64, 100), Classes: 2}
	for lost, noise := range map[int]bool{0: true, 1: true, 3: true, 6: false, 100: false} {
		after := slices.Concat(slices.Repeat([]int{1}, lost), make([]int, 100-lost))
		c := rows.PairedClassifiers(Accuracy, make([]int, 100), after)
		// Agresti and Min's interval, with N = 102.
		l := float64(lost)
		high := -l/102 + z95*math.Sqrt(l+1-l*l/102)/102
		if c.Noise() != noise || !near(c.High, high) || !near(c.After-c.Before, -l/100) || c.Low > c.After-c.Before {
			t.Errorf("%d lost: %+v, want a top of %v", lost, c, high)
		}
	}
}

// Rows are drawn from known chances of being lost and gained, so the true change is known.
func TestIntervalsCoverTheTrueChange(t *testing.T) {
	const trials, n = 2000, 300
	random := rand.New(rand.NewPCG(1, 1))
	share, lose, gain := []float64{0.9, 0.1}, []float64{0.01, 0.3}, []float64{0.03, 0.05}
	covered := map[Metric]float64{}
	for range trials {
		rows := Rows{Labels: make([]float64, n), Classes: 2}
		before, after := make([]int, n), make([]int, n)
		lossBefore, lossAfter := make([]float64, n), make([]float64, n)
		for i := range n {
			class := 0
			if float64(i) < share[1]*n {
				class = 1
			}
			rows.Labels[i], before[i], after[i] = float64(class), class, class
			if u := random.Float64(); u < lose[class] {
				after[i] = 1 - class
			} else if u < lose[class]+gain[class] {
				before[i] = 1 - class
			}
			lossBefore[i] = 10 * random.ExpFloat64()
			lossAfter[i] = lossBefore[i] + 0.5*random.ExpFloat64()
		}
		for m, truth := range map[Metric]float64{Accuracy: 0.9*0.02 - 0.1*0.25, Balanced: (0.02 - 0.25) / 2, Loss: 0.5} {
			c := rows.PairedLosses(lossBefore, lossAfter)
			if m != Loss {
				c = rows.PairedClassifiers(m, before, after)
			}
			if c.Low <= truth && truth <= c.High {
				covered[m] += 1.0 / trials
			}
		}
	}
	for _, m := range []Metric{Accuracy, Balanced, Loss} {
		if covered[m] < 0.93 || covered[m] > 0.98 {
			t.Errorf("%s: the 95%% interval covers %.3f", m, covered[m])
		}
	}
}
