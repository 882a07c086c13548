package lesson

import (
	"math"

	"poisonlab/shared/chart"
)

// weightReach bounds any target that is dragged on the weight plane.
const weightReach = 2.5

// weightPlane maps τ over all targets. Dragging or tapping calls aim.
func weightPlane(sc *scene, a *attempt, reach, aspect float64, aim func(x, y float64)) *figure {
	f := plane("weights", "The weights", "w", reach, aspect)
	f.caption = "Every point here is a model. The bluer, the more poison it needs. Drag the target."
	if clean := lineOf(a.Clean).w; math.Abs(clean[0]) > f.X.Max || math.Abs(clean[1]) > f.Y.Max {
		// Separable data has a clean model far from every target, and both must show.
		f.X, f.Y = stretchTo(f.X, clean[0]), stretchTo(f.Y, clean[1])
		f.caption += " The axes are squeezed far from 0."
	}
	grid := tauGrid(sc, theoryOf(a), f)
	f.add(chart.Heat{Grid: grid, Levels: []float64{0.25, 0.5, 1, 2, 4}, Label: "τ", Color: chart.Sky},
		chart.Contour{Grid: grid, Level: a.Result.Budget, Label: "τ = ε"})
	f.markWeights(lineOf(a.Clean), chart.Points{Label: "clean", Color: chart.Grey, Shape: chart.Square, Size: 7})
	f.markWeights(lineOf(a.Retrained), chart.Points{Label: "retrained", Color: chart.Green, Shape: chart.Diamond, Size: 7})
	w := lineOf(a.Target).w
	f.add(dot(w[0], w[1], chart.Points{Label: "target", Color: chart.Purple, Shape: chart.Star, Size: 6.5}))
	f.tap = aim
	f.handles = []handle{{key: "target", label: "The target, at " + pair(w[0], w[1]), x: w[0], y: w[1], move: aim}}
	return f
}

// stretchTo makes an axis hold a distant value, and keep its detail near zero.
func stretchTo(axis chart.Axis, value float64) chart.Axis {
	const margin = 1.5
	axis.Asinh = true
	axis.Min = min(axis.Min, margin*value)
	axis.Max = max(axis.Max, margin*value)
	return axis
}

func (f *figure) markWeights(l line, style chart.Points) {
	style.Pin = true
	if l.w != nil {
		style = dot(l.w[0], l.w[1], style)
	}
	f.add(style)
}

func pair(x, y float64) string { return "(" + chart.Number(x) + ", " + chart.Number(y) + ")" }

// tauGrid leaves τ negative where it would be zero, so that its contours stay smooth.
func tauGrid(sc *scene, th theory, f *figure) chart.Grid {
	const columns, rows = 49, 41
	grid := chart.Grid{X: along(f.X, columns), Y: along(f.Y, rows)}
	key := keyOf([]any{th.loss, th.clean, f.X, f.Y})
	values, found := sc.grids.get(key)
	if !found {
		for _, y := range grid.Y {
			for _, x := range grid.X {
				values = append(values, th.push([]float64{x, y})/th.pull)
			}
		}
		sc.grids.put(key, values)
	}
	grid.Values = values
	return grid
}

// along returns count values that lie evenly on an axis as it is drawn.
func along(axis chart.Axis, count int) []float64 {
	if !axis.Asinh {
		return evenly(axis.Min, axis.Max, count)
	}
	return sampled(evenly(math.Asinh(axis.Min), math.Asinh(axis.Max), count), func(_ int, u float64) float64 { return math.Sinh(u) })
}

func (s *state) aim(x, y float64) { s.place("target", x, y) }
