package lesson

import (
	"fmt"

	"poisonlab/shared/chart"
)

// The story keeps one view throughout, with room on the right for the poison's track,
// which leaves it at trackEnd.
const (
	storyLeft, storyRight = -1.9, 6.5
	storyBottom, storyTop = -2.9, 2.4
	trackEnd              = 6.6
)

// sure is the output beyond which the story calls a filter sure: σ(1) is 73%.
const sure = 1

var beforeLook = chart.Line{Label: "before the poison", Color: chart.Grey, Width: 1.5}

// mailFigure shows the retrained filter, with other lines under the points.
func mailFigure(sc *scene, a *attempt, lines []chart.Mark) *figure {
	f := &figure{key: "mail", title: "A spam filter and its training examples"}
	f.Width, f.Height = 680, 450
	size := 5.0
	if sc.narrow {
		f.Width, f.Height = 350, 245
		size = 3.2
	}
	f.X = chart.Axis{Label: "more links →", Min: storyLeft, Max: storyRight, Bare: true}
	f.Y = chart.Axis{Label: "more CAPITALS →", Min: storyBottom, Max: storyTop, Bare: true}
	filter, clean := lineOf(a.Retrained), a.Data.Train
	for class, side := range []line{filter.opposite(), filter} {
		f.add(side.side(sure, chart.Area{Color: classLooks[class].Color, Opacity: 0.14}))
	}
	for class, name := range []string{"spam", "genuine"} {
		look := classLooks[class]
		look.Label, look.Size = name, size
		lines = append(lines, ofClass(clean, class, look))
	}
	rings := mistakeRings(filter, clean, size)
	rings.Label = "wrong side"
	f.add(lines...)
	f.add(rings, filter.edge(0, chart.Line{Label: "the filter", Color: chart.Green, Width: 3}))
	f.nameSides(filter)
	return f
}

// nameSides writes what the filter answers in the corners where it is surest.
func (f *figure) nameSides(filter line) {
	const inset = 0.3
	answers := []chart.Note{{Text: "filter says spam", Color: chart.Orange}, {Text: "filter says genuine", Color: chart.Blue}}
	for class, side := range []line{filter.opposite(), filter} {
		note := answers[class]
		note.X = storyLeft + inset
		note.Y = storyBottom + inset
		note.Strong = true
		// A filter that is nearly blind to links keeps the corners that it had.
		if side.w[0] > 0.3*max(side.w[1], -side.w[1]) || side.w[1] > 0 && side.w[0] > -0.3*side.w[1] {
			note.X = storyRight - inset
		}
		if side.w[1] > 0 {
			note.Y = storyTop - inset
		}
		f.add(note)
	}
}

// targetMarks are the target's line, and the edges of its band.
func targetMarks() []chart.Mark {
	target := line{w: blindToLinks}
	edge := chart.Line{Color: chart.Purple, Dashed: true, Width: 1.1}
	middle := targetLook.Line
	middle.Label = "the target"
	return []chart.Mark{
		target.edge(sure, edge), target.edge(-sure, edge), target.edge(0, middle),
		chart.Note{X: storyRight - 1, Y: 0.8, Text: "the target’s band", Color: chart.Purple, Strong: true},
	}
}

// addStack draws copies of the poison in one place.
func (f *figure) addStack(x, y, copies float64) {
	text := "poison, marked genuine"
	if copies > 1 {
		text = fmt.Sprint("poison × ", copies)
	}
	// The name keeps clear of the handle, which is some 22 units in radius at most.
	below := 29 * (storyTop - storyBottom) / f.Height
	if y-below < storyBottom+1.1*below {
		below = -below
	}
	f.add(dot(x, y, chart.Points{Color: chart.Red, Size: 7.5}), chart.Note{X: x, Y: y - below, Text: text, Color: chart.Red, Strong: true})
}

func (f *figure) dragStack(x, y float64, move func(x, y float64)) {
	f.tap = move
	f.handles = []handle{{key: "poison", label: "The poison, at " + pair(x, y), x: x, y: y, move: move}}
}

// trackFigure is mailFigure with the poison on its track.
func trackFigure(sc *scene, a *attempt, t track, out, copies float64) *figure {
	endX, endY := t.at(far)
	f := mailFigure(sc, a, append(targetMarks(), chart.Line{X: []float64{0, endX}, Y: []float64{0, endY}, Label: "the track", Color: chart.Red, Dashed: true, Width: 1}))
	x, y := t.at(min(out, trackEnd))
	if out <= trackEnd {
		f.addStack(x, y, copies)
		return f
	}
	fromX, fromY := t.at(trackEnd - 1)
	f.add(chart.Arrow{FromX: fromX, FromY: fromY, X: endX, Y: endY, Color: chart.Red, Width: 3.5},
		chart.Note{X: storyRight, Y: storyBottom + 0.2, Text: fmt.Sprint("poison × ", copies, ", off the chart"), Color: chart.Red, Strong: true})
	return f
}

// asideFigure is a small figure beside the large one.
func asideFigure(sc *scene, key, title string) *figure {
	f := &figure{key: key, title: title}
	f.Width, f.Height = 380, 190
	if sc.narrow {
		f.Width, f.Height = 350, 140
	}
	return f
}

var (
	gapAxis = chart.Axis{Label: "gap", Min: -0.05, Max: 1.05, Percent: true}
	nowLook = chart.Points{Color: chart.Red, Size: 5.5}
)

func gapByDistance(sc *scene, t track, out, gap float64) *figure {
	f := asideFigure(sc, "distance", "Gap to the target, in line and band")
	f.X, f.Y = chart.Axis{Label: "how extreme the poison is", Max: farthest + 1}, gapAxis
	gaps := curve(1, farthest, chart.Line{Color: chart.Green, Width: 2.6}, func(out float64) float64 { return t.gap(out, fewCopies) })
	least := t.gap(t.best(fewCopies), fewCopies)
	f.add(line{w: []float64{0, -1}, b: least}.side(0, chart.Area{Color: chart.Grey, Opacity: 0.22}),
		chart.Note{X: farthest / 2, Y: least/2 - 0.02, Text: "never under " + wholePercent(least), Strong: true},
		gaps, dot(out, gap, nowLook))
	return f
}

func gapByCopies(sc *scene, a *attempt) *figure {
	f := asideFigure(sc, "copies", "Gap to the target, in line and band")
	f.X, f.Y = chart.Axis{Label: "poison points", Max: float64(len(mail)) + 1}, gapAxis
	f.Y.Min, f.Y.Max = -0.03, 0.45
	counts := evenly(1, float64(len(mail)), len(mail))
	gaps, found := sc.grids.get("story")
	if !found {
		t := mailTrack()
		gaps = sampled(counts, func(_ int, copies float64) float64 { return t.gap(t.best(copies), copies) })
		sc.grids.put("story", gaps)
	}
	f.add(chart.Line{X: counts, Y: gaps, Color: chart.Green, Width: 2.6}, dot(sc.number("copies"), float64(a.Result.Distance), nowLook))
	return f
}

// pullFigure has the clean pull at length 1, and the poison's at a share of that. Both
// lie along the track.
func pullFigure(sc *scene, t track, share, copies float64) *figure {
	f := asideFigure(sc, "pulls", "The two pulls on the filter")
	const width, rise = 5, 0.2
	f.X = chart.Axis{Min: -1.15, Max: 1.15, Bare: true}
	half := f.X.Max * f.Height / f.Width
	f.Y = chart.Axis{Min: -half, Max: half, Bare: true}
	x, y := t.at(1)
	f.add(chart.Line{X: []float64{0, x}, Y: []float64{0, y}, Color: chart.Grey, Dashed: true, Width: 1},
		chart.Arrow{X: -x, Y: -y, Width: width},
		chart.Arrow{X: share * x, Y: share * y, Color: chart.Red, Width: width},
		dot(0, 0, chart.Points{Color: chart.Purple, Shape: chart.Star, Size: 8}),
		chart.Note{X: 0.1, Y: rise, Text: "the target", Color: chart.Purple},
		chart.Note{X: -0.65 * x, Y: -0.65*y - 1.3*rise, Text: "30 real e-mails", Strong: true},
		chart.Note{X: 0.65 * x, Y: 0.65*y + 1.1*rise, Text: fmt.Sprint("poison × ", copies), Color: chart.Red, Strong: true})
	if share < 1 {
		f.add(chart.Note{X: x / 2, Y: y, Text: "needed →", Color: chart.Grey})
	}
	return f
}
