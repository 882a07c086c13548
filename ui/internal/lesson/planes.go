package lesson

import (
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
)

// Each role keeps its look in every lesson.
var (
	classLooks = [2]chart.Points{
		{Label: "class 0", Color: chart.Orange, Shape: chart.Triangle},
		{Label: "class 1", Color: chart.Blue, Shape: chart.Circle},
	}
	cleanLook     = chart.Line{Label: "clean", Color: chart.Grey, Width: 1.5}
	targetLook    = chart.Line{Label: "target", Color: chart.Purple, Dashed: true, Width: 4}
	retrainedLook = chart.Line{Label: "retrained", Color: chart.Green, Width: 2.2}
)

// ofClass draws the points that have a label.
func ofClass(points dataset.Points, class int, style chart.Points) chart.Points {
	for i, label := range points.Labels {
		if label == float64(class) {
			style.X, style.Y = append(style.X, points.At(i, 0)), append(style.Y, points.At(i, 1))
		}
	}
	return style
}

func cleanMarks(points dataset.Points, size float64) []chart.Mark {
	var marks []chart.Mark
	for class, look := range classLooks {
		look.Size = size
		marks = append(marks, ofClass(points, class, look))
	}
	return marks
}

// addPoison draws points hollow and red, in the shape of the class that they claim.
func (f *figure) addPoison(points dataset.Points, size float64) {
	look := func(class int, label string) chart.Points {
		return ofClass(points, class, chart.Points{Label: label, Color: chart.Red, Shape: classLooks[class].Shape, Size: size, Hollow: true, Pin: true})
	}
	zeros, ones := look(0, ""), look(1, "poison")
	f.add(zeros, ones)
	f.countStacks(slices.Concat(zeros.X, ones.X), slices.Concat(zeros.Y, ones.Y))
}

// countStacks says how many points lie in each clump, if they all lie in a few places.
func (f *figure) countStacks(xs, ys []float64) {
	const mostPlaces = 4
	var places [][3]float64 // x, y and a count
	width, height := f.X.Max-f.X.Min, f.Y.Max-f.Y.Min
	for i, x := range xs {
		y := ys[i]
		at := slices.IndexFunc(places, func(p [3]float64) bool { return math.Hypot((p[0]-x)/width, (p[1]-y)/height) < 0.04 })
		if at < 0 {
			at, places = len(places), append(places, [3]float64{x, y})
			if at == mostPlaces {
				return
			}
		}
		places[at][2]++
	}
	for _, p := range places {
		if p[2] > 1 {
			f.add(chart.Note{X: outward(p[0], 0.07, f.X), Y: outward(p[1], 0.03, f.Y), Text: "×" + chart.Number(p[2]), Color: chart.Red})
		}
	}
}

// outward moves a value away from zero by a share of its axis, or the other way
// where that would leave the plot.
func outward(value, share float64, axis chart.Axis) float64 {
	shift := math.Copysign(share*(axis.Max-axis.Min), value)
	if value+shift < axis.Min || value+shift > axis.Max {
		return value - shift
	}
	return value + shift
}

// plane is an empty figure whose axes share a scale, out to reach above and below.
func plane(key, title, symbol string, reach, aspect float64) *figure {
	f := &figure{key: key, title: title}
	f.X = chart.Axis{Label: symbol + "₁", Min: -reach * aspect, Max: reach * aspect}
	f.Y = chart.Axis{Label: symbol + "₂", Min: -reach, Max: reach}
	return f
}

// dataPlane shows an attack's points over the three models' boundaries.
func dataPlane(a *attempt, reach, size float64) *figure {
	f := plane("data", "The data", "x", reach, planeAspect)
	f.add(lineOf(a.Retrained).shade()...)
	f.add(lineOf(a.Clean).boundary(cleanLook), lineOf(a.Target).boundary(targetLook), lineOf(a.Retrained).boundary(retrainedLook))
	f.add(cleanMarks(a.Data.Train, size)...)
	f.addPoison(a.Poison, size)
	return f
}

// weightReach bounds the weight plane, and so any target that is dragged there.
const weightReach = 2.5

// weightPlane maps τ over all targets. Dragging or tapping calls aim.
func (sc *scene) weightPlane(a *attempt, aspect float64, aim func(x, y float64)) *figure {
	f := plane("weights", "The weights", "w", weightReach, aspect)
	f.caption = "Every point here is a model. The bluer, the more poison it needs. Drag the target."
	grid := sc.tauGrid(theoryOf(a), f)
	f.add(chart.Heat{Grid: grid, Levels: []float64{0.25, 0.5, 1, 2, 4}, Label: "τ", Color: chart.Sky},
		chart.Contour{Grid: grid, Level: a.Result.Budget, Label: "τ = ε"})
	f.markWeights(lineOf(a.Clean), chart.Points{Label: "clean", Color: chart.Grey, Shape: chart.Square, Size: 5})
	f.markWeights(lineOf(a.Retrained), chart.Points{Label: "retrained", Color: chart.Green, Shape: chart.Diamond, Size: 7})
	w := lineOf(a.Target).w
	f.add(dot(w[0], w[1], chart.Points{Label: "target", Color: chart.Purple, Shape: chart.Star, Size: 6.5}))
	f.tap, f.handles = aim, []handle{{key: "target", label: "The target, at " + pair(w[0], w[1]), x: w[0], y: w[1], move: aim}}
	return f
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
func (sc *scene) tauGrid(th theory, f *figure) chart.Grid {
	grid := chart.Grid{X: evenly(f.X.Min, f.X.Max, 49), Y: evenly(f.Y.Min, f.Y.Max, 41)}
	key := keyOf([]any{th.loss, th.clean, f.X.Max})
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

func (sc *scene) aim(x, y float64) { sc.place("target", x, y) }
