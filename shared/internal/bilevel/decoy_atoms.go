package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/feasible"
)

// atoms finds a row for each label, x₀ and x₁, with masses m₀ and m₁ that cancel the
// biases' gradient. The weights' gradient asks for m₁x₁ − m₀x₀ = need, and so that
// both rows count in full their margins must stay under 1. It projects each in turn.
func (d *decoy) atoms(a Atoms) Atoms {
	const alternations, leastShare = 10, 0.02
	g, width := d.game, d.game.Clean.Width
	need := make([]float64, width)
	d.problem.Rows.AddTransposed(need, d.pulls)
	floats.Scale(-1, need)
	floats.AddScaled(need, (1+g.budget())*g.Decay, d.theta[:width])

	// begin labels its atoms 1, 0, 1, 0, and so on.
	firstWeight, secondWeight := g.ClassWeights.Of(0), g.ClassWeights.Of(1)
	second := min(max((firstWeight-d.bias/g.budget())/(firstWeight+secondWeight), leastShare), 1-leastShare)
	a = a.pick([]int{1, 0}, []float64{1 - second, second})
	copy(a.Theta, d.theta)
	masses := []float64{-g.budget() * firstWeight * (1 - second), g.budget() * secondWeight * second}
	intercept := floats.Sum(d.theta[width:])
	projection := feasible.Projection{Domain: g.Domain}
	wanted, rates := make([]float64, width), slices.Repeat([]float64{1}, width)
	for turn := range 2 * alternations {
		k := turn % 2
		floats.AddScaledTo(wanted, need, -masses[1-k], a.row(1-k))
		floats.Scale(1/masses[k], wanted)
		region := g.region(float64(k))
		// The margin is held between −1 and topMargin.
		sign := float64(2*k - 1)
		region.Slabs = append(slices.Clip(region.Slabs), feasible.Slab{
			Axis: d.theta[:width], Middle: sign*(topMargin-1)/2 - intercept, HalfWidth: (topMargin + 1) / 2,
		})
		projection.Project(a.row(k), wanted, rates, region, region.Multipliers())
	}
	return a
}
