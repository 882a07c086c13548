package attack

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/gate"
)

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

// confined returns the game with its poison held to a sphere about the clean rows'
// mean, whose radius is stray times their root mean square distance from it.
func (a *adapter) confined(stray float64) bilevel.Game {
	g := a.game
	if math.IsInf(stray, 1) || g.Spread.Radius == 0 {
		return g
	}
	g.Regions = slices.Repeat([]feasible.Region{{Centre: g.Spread.Centre, Radius: stray * g.Spread.Radius}}, g.Classes())
	// Real labels stray twice as far, since a typical one is no outlier at two deviations.
	mean, deviation := stat.PopMeanStdDev(g.Clean.Labels, nil)
	reach := 2 * stray * deviation
	g.Labels = [2]float64{max(g.Labels[0], mean-reach), min(g.Labels[1], mean+reach)}
	return g
}
