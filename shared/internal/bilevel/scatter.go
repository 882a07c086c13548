package bilevel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
)

// Scatter returns every copy of the atoms as a valid row of its own. Each moves by
// amount·(a − b)/√2 for two clean rows a and b, so with an amount of 1 the copies of
// an atom are spread as the clean rows are, and their mean stays where it was.
func (g Game) Scatter(a Atoms, amount float64) Atoms {
	rows, inputs := a.Expand(g.Count), g.Inputs()
	random := engine.Random(g.Seed, "scatter", 0)
	projection := feasible.Projection{Domain: g.Domain}
	other, rates := make([]float64, inputs.Width), slices.Repeat([]float64{1}, inputs.Width)
	for k := range rows.Len() {
		x := rows.row(k)
		for _, sign := range []float64{1, -1} {
			inputs.Row(other, random.IntN(inputs.Len()))
			floats.AddScaled(x, sign*amount/math.Sqrt2, other)
		}
		projection.Project(x, x, rates, feasible.Region{}, feasible.Region{}.Multipliers())
	}
	for stage := 0; stage < feasible.Stages && g.Domain.Grid != nil; stage++ {
		g.Domain.Round(rows.Values, rows.Origins, stage, random)
	}
	return rows
}
