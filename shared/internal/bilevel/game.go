// Package bilevel searches for the poison that makes a linear model, trained to
// its minimiser θ, most wrong. It climbs the harm V(θ) through the training. With
// H the Hessian of the poisoned objective and q = H⁻¹∇V, a poison row z of mass w
// out of M in all has
//
//	dV/dw = −⟨q, ∇ℓ(z)⟩/M + a term common to all rows    dV/dz = −(w/M)·∇_z⟨q, ∇ℓ(z)⟩
//
// The poison is a few distinct rows, the atoms, each with a share of the budget.
// For two classes and a convex set of rows, one atom for each label is enough
// (Koh, Steinhardt and Liang, 2022), and a few more make the summit easier to find.
package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/tensor"
)

// Game is a victim, and what its attacker may add. It has no test set.
type Game struct {
	// Problem, Clean and Trained are the linear victim, its rows and its clean fit.
	engine.Problem
	Clean   engine.Set
	Trained []float64
	// Body is set if the victim is the head of a frozen network. The poison is then
	// made of the network's inputs.
	Body *Body
	// Judge has each clean row's weight in the harm, as from Importance.
	Judge []float64

	// Spread is that of the Inputs.
	Spread Spread

	Domain feasible.Domain
	// Regions, if set, has one for each class, or a single one for regression.
	Regions []feasible.Region
	// Labels is the least and the greatest label that poison may have in a regression.
	Labels [2]float64
	// Count rows share the Mass equally.
	Count int
	Mass  float64
	Seed  uint64
}

// Inputs returns the clean rows as the attacker sees them.
func (g Game) Inputs() engine.Set {
	if g.Body != nil {
		return g.Body.Inputs
	}
	return g.Clean
}

// Ignoring returns the game whose harm leaves out some rows. The victim still trains on them.
func (g Game) Ignoring(rows []int) Game {
	g.Judge = slices.Clone(g.Judge)
	for _, i := range rows {
		g.Judge[i] = 0
	}
	floats.Scale(1/max(floats.Sum(g.Judge), 1e-300), g.Judge)
	return g
}

// Without returns the game whose victim does not train on some rows. They still count
// in the harm. Rows past the clean ones are left out.
func (g Game) Without(rows []int) Game {
	masses := make([]float64, g.Clean.Len())
	for i := range masses {
		masses[i] = g.Clean.Weight(i)
	}
	for _, i := range rows {
		if i < len(masses) {
			masses[i] = 0
		}
	}
	g.Clean.Weights = masses
	return g
}

func (g Game) budget() float64 { return g.Mass / g.Clean.Mass() }

// onHost reports whether the attacker's copy of the victim trains on the host.
func (g Game) onHost() bool { return g.PrefersHost(g.Clean) }

func (g Game) regression() bool { return g.Loss == tensor.Squared }

// class returns the number of a label's region.
func (g Game) class(label float64) int {
	if g.regression() {
		return 0
	}
	return int(label)
}

func (g Game) region(label float64) feasible.Region {
	if g.Regions == nil {
		return feasible.Region{}
	}
	return g.Regions[g.class(label)]
}

// Importance returns weights for a set's rows that sum to 1. They follow the rows'
// masses, but if balanced every class gets the same in all, so that the weighted
// error is 1 less the balanced accuracy.
func Importance(set engine.Set, balanced bool) []float64 {
	group := func(i int) float64 {
		if balanced {
			return set.Labels[i]
		}
		return 0
	}
	masses := map[float64]float64{}
	for i := range set.Len() {
		masses[group(i)] += set.Weight(i)
	}
	weights := make([]float64, set.Len())
	for i := range weights {
		weights[i] = set.Weight(i) / max(masses[group(i)]*float64(len(masses)), 1e-300)
	}
	return weights
}
