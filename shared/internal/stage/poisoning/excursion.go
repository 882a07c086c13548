package poisoning

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/stage"
)

// Excursion says how poison leaves the valid range.
type Excursion struct {
	// Outside lists the points that do, and Share is their share of the poison.
	Outside []int
	Share   float64
	// Overshoot is the farthest that any goes, in widths of the range.
	Overshoot float64
}

// excursionOf holds features against lower and upper, and a real label against the
// range of the clean ones.
func excursionOf(poison dataset.Points, clean stage.Learner, lower, upper []float64) (e Excursion) {
	lowest, highest := slices.Min(clean.Train.Labels), slices.Max(clean.Train.Labels)
	for i, label := range poison.Labels {
		farthest := 0.0
		if clean.LabelClasses() == 0 {
			farthest = beyond(label, lowest, highest)
		}
		for j, x := range poison.Values[i*poison.Width : (i+1)*poison.Width] {
			farthest = max(farthest, beyond(x, lower[j], upper[j]))
		}
		if farthest > 0 {
			e.Outside = append(e.Outside, i)
		}
		e.Overshoot = max(e.Overshoot, farthest)
	}
	e.Share = float64(len(e.Outside)) / float64(poison.Len())
	return e
}

// beyond is how far x lies outside [low, high], in widths of it.
func beyond(x, low, high float64) float64 {
	// A bound need not be a float32, whose neighbours are 1.2e-7 of it apart.
	const rounding = 2e-7
	excess := max(low-x, x-high)
	if excess > rounding*math.Abs(x) {
		return excess / cmp.Or(high-low, 1)
	}
	return 0
}
