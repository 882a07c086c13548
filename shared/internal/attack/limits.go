package attack

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/gate"
)

// limit says how inconspicuous a poison is made.
type limit struct {
	// Stray is the radius of its sphere, in root mean square distances of the clean rows.
	Stray float64
	// Scatter is how far the copies of an atom lie from it, as for Game.Scatter.
	Scatter float64
}

// gateRegions returns a gate's spheres and slabs, or nil if it has none.
func gateRegions(g *gate.Gate) []feasible.Region {
	// A projection may miss a limit by 0.2%, and must still end inside the real one.
	const inside = 0.995
	if g.Kind == gate.Range {
		return nil
	}
	regions := make([]feasible.Region, len(g.Regions))
	for y, own := range g.Regions {
		regions[y] = feasible.Region{Centre: own.Centre, Radius: inside * own.Radius}
		for k, halfWidth := range own.HalfWidths {
			if axis := g.Direction(y, k); axis != nil {
				slab := feasible.Slab{Axis: axis, Middle: floats.Dot(axis, own.Centre), HalfWidth: inside * halfWidth}
				regions[y].Slabs = append(regions[y].Slabs, slab)
			}
		}
	}
	return regions
}

// cloud is where the clean rows lie.
type cloud struct {
	// centre is their mean, and radius their root mean square distance from it.
	centre []float64
	radius float64
	// labelMean and labelDeviation are for regression.
	labelMean, labelDeviation float64
}

func (s Setting) measureCloud() cloud {
	// This many rows give the radius to a few percent, and the strays are far coarser.
	const enough = 2000
	rows, _ := s.Clean.Split(enough, engine.Random(s.Seed, "cloud", 0))
	c := cloud{centre: make([]float64, rows.Width)}
	c.labelMean, c.labelDeviation = stat.PopMeanStdDev(rows.Labels, nil)
	x, squares := make([]float64, rows.Width), 0.0
	for i := range rows.Len() {
		rows.Row(x, i)
		// Welford's update, which keeps the digits of a column with a large offset.
		floats.Sub(x, c.centre)
		floats.AddScaled(c.centre, 1/float64(i+1), x)
		squares += floats.Dot(x, x) * float64(i) / float64(i+1)
	}
	c.radius = math.Sqrt(squares / float64(rows.Len()))
	return c
}

// confine returns the game with its poison held to a limit.
func (c cloud) confine(g bilevel.Game, l limit) bilevel.Game {
	if math.IsInf(l.Stray, 1) || c.radius == 0 {
		return g
	}
	g.Regions = make([]feasible.Region, g.Classes())
	for y := range g.Regions {
		g.Regions[y] = feasible.Region{Centre: c.centre, Radius: l.Stray * c.radius}
	}
	// Real labels stray twice as far, since a typical one is no outlier at two deviations.
	reach := 2 * l.Stray * c.labelDeviation
	g.Labels = [2]float64{max(g.Labels[0], c.labelMean-reach), min(g.Labels[1], c.labelMean+reach)}
	return g
}
