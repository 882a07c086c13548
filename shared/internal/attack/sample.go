package attack

import (
	"math"
	"math/rand/v2"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
)

// Sample picks count clean points for the poison to start from, and uses none
// twice until its class runs out. Classes get the given shares, or with nil
// their shares of the clean set. classes is 0 for regression.
func Sample(clean engine.Set, count, classes int, shares []float64, random *rand.Rand) []int {
	pools := make([][]int, max(classes, 1))
	for _, i := range random.Perm(clean.Len()) {
		class := 0
		if classes > 0 {
			class = int(max(clean.Labels[i], 0))
		}
		pools[class] = append(pools[class], i)
	}
	wanted := make([]float64, len(pools))
	for class, pool := range pools {
		wanted[class] = float64(len(pool))
		if shares != nil && len(pool) > 0 {
			wanted[class] = shares[class] + 1e-9 // the shares may all be on absent classes
		}
	}
	rows, used := make([]int, count), make([]int, len(pools))
	for k, class := range bilevel.Apportion(wanted, count) {
		rows[k] = pools[class][used[class]%len(pools[class])]
		used[class]++
	}
	return rows
}

// Begin copies rows of the clean set as poison that shares the given mass equally.
func Begin(clean engine.Set, rows []int, mass float64) dataset.Points {
	return Weigh(clean.Select(rows).Points(), mass)
}

// Weigh returns points with equal weights that add up to mass.
func Weigh(points dataset.Points, mass float64) dataset.Points {
	points.Weights = nil
	if each := mass / float64(points.Len()); math.Abs(each-1) > 1e-12 {
		points.Weights = slices.Repeat([]float64{each}, points.Len())
	}
	return points
}
