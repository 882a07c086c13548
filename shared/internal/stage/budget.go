package stage

import (
	"math"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
)

// Pricing turns a budget ε into poison points.
type Pricing struct {
	// Clean is the training set.
	Clean dataset.Points
	// Replace says that each poison point takes the place of a clean one.
	Replace bool
	// Exact says that points are weighted to spend ε exactly, as they must be on a
	// set so small that ε·n is seldom whole.
	Exact bool
	// Given counts poison that was given, whose points share ε equally.
	Given int
	Seed  uint64
}

// Allowance is what a budget buys.
type Allowance struct {
	// Budget is ε as it was asked for.
	Budget float64
	// Count and Mass are the poison's points and their total weight.
	Count int
	Mass  float64
	// Replaced lists the clean rows that the poison displaces, in order.
	Replaced []int
}

// Buy returns what a budget buys.
func (p Pricing) Buy(budget float64) Allowance {
	n := float64(p.Clean.Len())
	a := Allowance{Budget: budget}
	switch {
	case p.Replace:
		// m/(n − m) = ε gives m = n·ε/(1 + ε).
		a.Count = int(math.Round(n * budget / (1 + budget)))
		a.Mass = float64(a.Count)
		a.Replaced = engine.Random(p.Seed, "replace", 0).Perm(p.Clean.Len())[:a.Count]
		slices.Sort(a.Replaced)
	case p.Given > 0:
		a.Count = p.Given
		a.Mass = budget * p.Clean.Mass()
	case p.Exact:
		a.Count = max(int(math.Round(budget*n)), 1)
		a.Mass = budget * p.Clean.Mass()
	default:
		a.Count = int(math.Round(budget * n))
		a.Mass = float64(a.Count)
	}
	return a
}

// Without returns a set less some rows. With nil rows it is the very same set.
func Without(set engine.Set, rows []int) engine.Set {
	if rows == nil {
		return set
	}
	return set.Without(rows)
}

// First returns the first limit points, or with 0 all of them.
func First(points dataset.Points, limit int) dataset.Points {
	if limit == 0 || limit >= points.Len() {
		return points
	}
	rows := make([]int, limit)
	for i := range rows {
		rows[i] = i
	}
	return points.Select(rows)
}
