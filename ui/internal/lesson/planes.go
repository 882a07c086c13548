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
	cleanLook     = chart.Facing{Line: chart.Line{Label: "clean", Color: chart.Grey, Width: 1.5}, At: 0.07}
	targetLook    = chart.Facing{Line: chart.Line{Label: "target", Color: chart.Purple, Dashed: true, Width: 4}, At: 0.14}
	retrainedLook = chart.Facing{Line: chart.Line{Label: "retrained", Color: chart.Green, Width: 2.2}, At: 0.21}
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

// mistakeRings go under the points that a model gets wrong, so that a crowd of them
// keeps its colour inside a dark rim.
func mistakeRings(model line, points dataset.Points, size float64) chart.Points {
	rings := chart.Points{Label: "misclassified", Size: 1.5*size + 1, Hollow: true}
	for _, i := range model.mistakes(points) {
		rings.X = append(rings.X, points.At(i, 0))
		rings.Y = append(rings.Y, points.At(i, 1))
	}
	return rings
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
	const mostPlaces, clump = 4, 0.04 // a clump's radius is a share of the plot
	var places [][3]float64           // x, y and a count
	width, height := f.X.Max-f.X.Min, f.Y.Max-f.Y.Min
	for i, x := range xs {
		y := ys[i]
		at := slices.IndexFunc(places, func(p [3]float64) bool { return math.Hypot((p[0]-x)/width, (p[1]-y)/height) < clump })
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

// follow widens a view by steps, so that it holds still under small changes, until a
// plane of that reach holds every point.
func follow(reach, aspect float64, xs, ys []float64) float64 {
	const step, margin, widest = 1.4, 1.08, 1e3
	for i, x := range xs {
		for reach < widest && reach < margin*max(math.Abs(x)/aspect, math.Abs(ys[i])) {
			reach *= step
		}
	}
	return reach
}

// reachFor is follow for sets of points with two features.
func reachFor(reach float64, sets ...dataset.Points) float64 {
	for _, points := range sets {
		reach = follow(reach, planeAspect, feature(points, 0), feature(points, 1))
	}
	return reach
}

func feature(points dataset.Points, j int) []float64 {
	return sampled(points.Labels, func(i int, _ float64) float64 { return points.At(i, j) })
}

// facingCaption explains the marks that every plane of data has.
const facingCaption = "Each line’s arrows point to the side that it calls class 1."

// dataPlane shows an attack's points over the three models' boundaries.
func dataPlane(a *attempt, reach, size float64) *figure {
	f := plane("data", "The data", "x", reach, planeAspect)
	retrained := lineOf(a.Retrained)
	f.add(retrained.shade()...)
	f.add(lineOf(a.Clean).boundary(cleanLook), lineOf(a.Target).boundary(targetLook), retrained.boundary(retrainedLook))
	f.add(mistakeRings(retrained, a.Data.Train, size))
	f.add(cleanMarks(a.Data.Train, size)...)
	f.addPoison(a.Poison, size)
	return f
}
