package lesson

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
)

var threePoints = lesson{
	file: "three-points.html", name: "Three points", title: "Three points, and a cheaper target",
	about: "What an attacker pays for is confidence.",
	lead: `Multiply a classifier’s weights by a positive number and it predicts the same classes, only with more or less confidence: its curve gets
steeper or flatter. Scale the <b class="target">target</b>, on the smallest data set there is, and see whether the <b class="retrained">retrained</b> curve can follow.`,
	text: `<h2>Where the numbers come from</h2>
<p>Two points of class 1 flank one of class 0, so no line separates them, and logistic regression has a finite best fit: <i>w</i> = (0, ln 2). The
second feature is 1 for all three, and serves as an intercept. The first target is twice that fit, which makes τ ≈ 0.664.</p>
<p>At the scale 0.5 the target is the clean model itself. Below that it is <em>less</em> confident than the clean model, and τ = 0: one misclassified
point far enough out can supply any push toward smaller weights. Only confidence is expensive.</p>
<p>A budget of 0.52 on three points is not a whole number of points, so the poison here carries fractional weight.</p>`,
	question: question{
		ask:     "The budget of 0.52 cannot reach this target. How much must the target shrink before it can?",
		choices: []string{"By a tenth", "By half", "Shrinking cannot help"}, right: "a",
		because: "Set the scale to 0.9. τ falls from 0.664 to 0.494, and not one prediction changes.",
	},
	settings: []setting{
		slider("scale", "Target scale", 1, 0.1, 1.5, 0.01), budgetSlider(0.52, 2),
		dragged("target", 30, 0, 2*math.Ln2), solverMenu,
	},
	draw: drawThreePoints,
}

func drawThreePoints(sc *scene) error {
	base, scale := sc.numbers("target"), sc.number("scale")
	scaled := func(by float64) []float64 { return floats.ScaleTo(make([]float64, 2), by, base) }
	spec := canceling(sc, "toy", 3, base)
	spec.TargetScale = scale
	whole, now, err := played(sc, spec)
	if err != nil {
		return err
	}
	th, r := theoryOf(whole), now.Result
	judge(sc, whole, now)
	sc.readShare("accuracy", "The target’s accuracy", r.TargetAccuracy)
	sc.page.Formula = th.formula(scaled(scale), r.Budget)

	aim := scaled(scale)
	weights := weightPlane(sc, now, follow(1.6, planeAspect, aim[:1], aim[1:]), planeAspect, func(x, y float64) { sc.place("target", x/sc.number("scale"), y/sc.number("scale")) })
	weights.caption = "All models on the dashed ray predict alike. Drag the target to try another ray."
	weights.add(chart.Line{X: []float64{0, 100 * base[0]}, Y: []float64{0, 100 * base[1]}, Color: chart.Purple, Dashed: true, Width: 1.2})

	sc.show(confidence(now), weights)
	sc.more("the data, and the price at every scale", func() []*figure {
		data := dataPlane(now, reachFor(2, whole.Poison, now.Poison), 6)
		data.X.Min, data.X.Max = smallAspect*data.Y.Min, smallAspect*data.Y.Max
		data.caption = "Scaling leaves the boundary where it is. Only the shading, the confidence, moves."

		price := &figure{key: "price", title: "The price of confidence", caption: "The budget reaches every scale at which the curve is under the dashed line."}
		price.X = chart.Axis{Label: "scale of the target", Max: 1.55}
		price.Y = chart.Axis{Label: "τ", Min: -0.08, Max: 2.05}
		price.add(curve(0, 1.55, chart.Line{Color: chart.Purple, Width: 2.6}, func(by float64) float64 { return th.tau(scaled(by)) }),
			chart.Rule{At: r.Budget, Text: "budget ε", Color: chart.Red, Dashed: true},
			dot(scale, float64(r.Tau), chart.Points{Color: chart.Purple, Shape: chart.Star, Size: 6, Pin: true}))
		price.tap = func(by, _ float64) { sc.place("scale", by) }
		return []*figure{data, price, predictions(th, scaled(scale))}
	})
	return nil
}

// confidence cuts across the target's boundary. Models that share a boundary lie on
// one line in the plane of the data, and differ here.
func confidence(a *attempt) *figure {
	const reach = 2.5
	f := &figure{key: "confidence", title: "How sure each model is", caption: "A steeper curve is a surer model. Points of class 1 lie on top, and class 0 below."}
	f.X = chart.Axis{Label: "distance from the target’s boundary", Min: -reach, Max: reach}
	f.Y = chart.Axis{Label: "chance of class 1", Min: -0.06, Max: 1.06, Percent: true}
	target := lineOf(a.Target).w
	across := line{w: []float64{0, 1}}
	if length := floats.Norm(target, 2); length > 0 {
		floats.ScaleTo(across.w, 1/length, target)
	}
	chance := func(model line, look chart.Facing) chart.Line {
		slope := floats.Dot(model.w, across.w)
		return curve(-reach, reach, look.Line, func(distance float64) float64 { return sigmoid(slope * distance) })
	}
	wanted, got := chance(lineOf(a.Target), targetLook), chance(lineOf(a.Retrained), retrainedLook)
	wanted.Width = 2
	f.add(chart.Area{X: append(slices.Clone(wanted.X), reversed(got.X)...), Y: append(slices.Clone(wanted.Y), reversed(got.Y)...), Label: "shortfall", Color: chart.Purple, Opacity: 0.35},
		chance(lineOf(a.Clean), cleanLook), wanted, got)
	// The cut is a plane of its own, of distance and label.
	cut := func(points dataset.Points) dataset.Points {
		seen := dataset.Points{Width: 2, Labels: points.Labels}
		for i, label := range points.Labels {
			seen.Values = append(seen.Values, across.output(points, i), label)
		}
		return seen
	}
	f.add(cleanMarks(cut(a.Data.Train), 6)...)
	f.addPoison(cut(a.Poison), 8)
	return f
}

func reversed(values []float64) []float64 {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

func sigmoid(t float64) float64 { return 1 / (1 + math.Exp(-t)) }

func predictions(th theory, w []float64) *figure {
	f := &figure{key: "predictions", title: "What the target predicts", caption: "The bars rise and fall with the scale, and never cross one half."}
	f.Y = chart.Axis{Label: "chance of class 1", Max: 1.1, Percent: true}
	for i, label := range th.clean.Labels {
		x, y := th.clean.At(i, 0), th.clean.At(i, 1)
		chance := sigmoid(w[0]*x + w[1]*y)
		f.X.Categories = append(f.X.Categories, pair(x, y))
		f.add(chart.Bars{X: []float64{float64(i)}, Y: []float64{chance}, Text: []string{chart.Number(math.Round(100*chance)) + "%"}, Width: 0.5, Color: classLooks[int(label)].Color})
	}
	f.X.Label = "clean point"
	f.add(chart.Rule{At: 0.5, Dashed: true})
	return f
}
