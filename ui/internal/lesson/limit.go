package lesson

import (
	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/ui/internal/view"
)

var limit = lesson{
	file: "limit.html", name: "The limit", title: "Why there is a limit",
	about: "One point can pull only so hard. The proof, in three lines.",
	lead: `Ask of each point: does it want the target’s weights larger or smaller? The answer is <span class="whole"><i>t</i>·<i>l</i>′(<i>t</i>)</span>, where <i>t</i> is its
margin and <i>l</i> the loss. The clean points want this bad target smaller. <b class="poison">Poison</b> must pull the other way, but the curve has a
bottom. Drag the probe to find it.`,
	text: `<h2>The proof, in three lines</h2>
<p>A point’s margin is <i>t</i> = <i>y</i>·<i>w</i>·<i>x</i>, with the label <i>y</i> = ±1, and its gradient is <i>l</i>′(<i>t</i>)·<i>y</i>·<i>x</i>.
The inner product of that gradient with <i>w</i> is <i>t</i>·<i>l</i>′(<i>t</i>).</p>
<p>If the gradients cancel, so do their inner products with <i>w</i>. The clean points give their mean, <i>A</i>. No poison point gives less than the
curve’s minimum, −<i>P</i>. So <span class="whole"><i>A</i> − ε<i>P</i> ≤ 0</span>, which is
<span class="whole">ε ≥ <i>A</i>/<i>P</i> = τ</span>.</p>
<p>For the logistic loss, <i>P</i> is Lambert’s <i>W</i>(1/<i>e</i>) ≈ 0.278. The dichotomy loss is built so that its curve never dips below zero. Then
<i>P</i> = 0, and a target is either free or out of reach for ever.</p>`,
	question: question{
		ask:     "Under the dichotomy loss, this curve never dips below zero. What does the target cost then?",
		choices: []string{"Nothing", "More than any budget", "The same"}, right: "b",
		because: "Choose it, and see. With no dip, no point can pull the other way at all, so τ is infinite.",
	},
	settings: []setting{
		budgetSlider(0.5, 2.5), dragged("probe", 4, -0.6),
		choice(view.Switch, "loss", "Loss", "logistic", "Logistic", "hinge", "Hinge", "squared-hinge", "Squared hinge", "exponential", "Exponential", "dichotomy", "Dichotomy"),
		solverMenu, seedCounter,
	},
	draw: drawLimit,
}

func drawLimit(sc *scene) error {
	target := []float64{-0.7, -0.2}
	whole, now, err := played(sc, canceling(sc, "or", orPoints, target))
	if err != nil {
		return err
	}
	th, budget := theoryOf(whole), now.Result.Budget
	judge(sc, whole, now)
	sc.read("margin", "The probe’s margin t", sc.number("probe"))
	sc.read("probe", "The probe’s t·l′(t)", th.alignment(sc.number("probe")))
	sc.page.Formula = th.quotient(row(under("mean", inWords("clean")), "t l ′ ( t )"), row("−", under("min", "t"), "t l ′ ( t )"), target, budget)

	shape := &figure{key: "loss", title: "The loss", caption: "A negative margin is a mistake. The slope l′ is how hard a point pulls on the weights."}
	shape.X = chart.Axis{Label: "margin t", Min: -2, Max: 4}
	shape.Y = chart.Axis{Label: "l(t)", Min: -0.1, Max: 3}
	loss := func(t float64) float64 {
		value, _, _ := th.loss.Margin(t, 0)
		return value
	}
	shape.add(curve(-2, 4, chart.Line{}, loss), dot(sc.number("probe"), loss(sc.number("probe")), chart.Points{Color: chart.Purple, Size: 5}))

	sc.show(alignmentCurve(sc, th, now, target), balance(th, target, budget))
	sc.more("the loss, and the price under each", func() []*figure { return []*figure{shape, lossBars(sc, th.clean, target)} })
	return nil
}

func alignmentCurve(sc *scene, th theory, a *attempt, w []float64) *figure {
	f := &figure{key: "curve", title: "Each point’s say", caption: "To cancel the clean points, the poison’s mean must get down to the dashed line."}
	needed := -th.push(w) / a.Result.Budget
	depth := max(th.pull, 0.25) // a loss with no dip still needs room below zero
	f.X = chart.Axis{Label: "margin t", Min: -2, Max: 4}
	f.Y = chart.Axis{Label: "t·l′(t)", Min: -2.4 * depth, Max: 3.6 * depth}
	onCurve := func(points dataset.Points, style chart.Points) chart.Points {
		style.X = margins(points, w)
		style.Y = sampled(style.X, func(_ int, t float64) float64 { return th.alignment(t) })
		return style
	}
	probe, poison := sc.number("probe"), onCurve(a.Poison, chart.Points{Label: "poison", Color: chart.Red, Size: 5, Hollow: true, Pin: true})
	f.add(line{w: []float64{0, -1}}.side(th.pull, chart.Area{Color: chart.Grey, Label: "out of reach"}),
		chart.Rule{Color: chart.Grey}, curve(-2, 4, chart.Line{}, th.alignment),
		chart.Rule{At: max(needed, f.Y.Min), Label: "mean needed", Color: chart.Red, Dashed: true},
		onCurve(th.clean, chart.Points{Label: "clean", Color: chart.Blue, Size: 4, Pin: true}),
		poison,
		dot(probe, th.alignment(probe), chart.Points{Label: "probe", Color: chart.Purple, Shape: chart.Diamond, Size: 5}))
	f.countStacks(poison.X, poison.Y)
	f.tap = func(t, _ float64) { sc.place("probe", t) }
	f.handles = []handle{{key: "probe", label: "The probe, at a margin of " + chart.Number(probe), x: probe, y: th.alignment(probe), move: f.tap}}
	return f
}

func balance(th theory, w []float64, budget float64) *figure {
	f := &figure{key: "balance", title: "The tug of war", caption: "The push is fixed. The best pull grows with the budget, and catches up at τ."}
	push, pull := th.push(w), th.pull
	f.X = chart.Axis{Label: "budget ε", Max: 2.55}
	f.Y = chart.Axis{Label: "force along w", Min: -0.04 * push, Max: max(2.2*push, 1e-3)}
	f.add(chart.Band{X: []float64{0, min(th.tau(w), 3)}, Low: []float64{0, min(th.tau(w), 3) * pull}, High: []float64{push, push}, Label: "shortfall", Color: chart.Grey},
		chart.Line{X: []float64{0, 3}, Y: []float64{push, push}, Label: "clean push A", Color: chart.Blue, Width: 2.6},
		chart.Line{X: []float64{0, 3}, Y: []float64{0, 3 * pull}, Label: "best pull ε·P", Color: chart.Red, Width: 2.6},
		chart.Rule{At: th.tau(w), Vertical: true, Text: "τ", Dashed: true}, nowMark(budget, budget*pull))
	return f
}

func lossBars(sc *scene, clean dataset.Points, w []float64) *figure {
	f := &figure{key: "losses", title: "One target, five prices", caption: "The threshold for the same data and target under each loss."}
	f.X = chart.Axis{Categories: []string{"logistic", "hinge", "hinge²", "exp.", "dich."}}
	f.Y = chart.Axis{Label: "τ", Max: 3}
	losses, _ := sc.setting("loss")
	for i, option := range losses.Options {
		tau := theory{marginLosses[option.Value], clean}.tau(w)
		bar := chart.Bars{X: []float64{float64(i)}, Y: []float64{min(tau, 2.7)}, Text: []string{chart.Number(tau)}, Color: chart.Grey, Width: 0.6}
		if option.Value == sc.values["loss"] {
			bar.Color = chart.Purple
		}
		f.add(bar)
	}
	return f
}
