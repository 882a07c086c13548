package lesson

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

var regression = lesson{
	file: "regression.html", name: "Regression", title: "Regression has no threshold",
	about: "Under the squared loss, any budget reaches any line.",
	lead: `Under the squared loss, a point pulls harder the further it lies from the line, without end. So τ = 0, and any budget reaches any
<b class="target">target</b>. Drag the target line where you like, then cut the budget, and keep an eye on the <b class="poison">poison</b>.`,
	text: `<h2>Two ways to use a gradient</h2>
<p><em>Gradient Canceling</em> works at the target. It places points, labels included, whose gradient there is −<i>g</i>(μ)/ε. A point’s gradient is its
error times its features, and both can be as large as the attacker likes.</p>
<p><em>Gradient Matching</em> works at the clean model. It has no target: it keeps its points’ labels, stays inside the range of the clean features,
and turns their gradient toward the direction that raises the loss. It matches a direction and ignores the length, so it stops as soon as it points the right way.</p>
<p>The freedom has a cost. Poison that lies far outside the data is easy to spot, which is where the later lessons pick up.</p>`,
	question: question{
		ask:     "Cut the budget from 0.1 to 0.01, which is two points against 200. How much further out must the poison go?",
		choices: []string{"Twice as far", "About three times", "Ten times"}, right: "b",
		because: "A gradient is an error times a feature. Their product must grow tenfold, so each need only grow by √10.",
	},
	settings: []setting{budgetSlider(0.1, 0.5), dragged("ends", 9, 2.1, -1.5), solverMenu.startingAt("exact"), seedCounter},
	draw:     drawRegression,
}

// handleAt is the x, either side of zero, at which the target line is held.
const handleAt = 3

func drawRegression(sc *scene) error {
	ends := sc.numbers("ends")
	target := []float64{(ends[1] - ends[0]) / (2 * handleAt), (ends[0] + ends[1]) / 2}
	spec := canceling(sc, "regression", 200, target)
	// The poison has further to go than under a margin loss, and down a steeper slope.
	spec.StepSize *= map[string]float64{"adam": 4, "sgd": 0.1}[spec.Solver]
	untargeted := experiment.Spec{Data: spec.Data, Attack: "gradient-matching", Steps: 60, Budget: spec.Budget, Seed: spec.Seed}
	whole, err := sc.run(spec)
	wholeMatching, matchingErr := sc.run(untargeted)
	if err = cmp.Or(err, matchingErr); err != nil {
		return err
	}
	step := sc.attackTimeline(max(whole.lastStep(), wholeMatching.lastStep()))
	now, err := rewind(sc, whole, step, target)
	nowMatching, matchingErr := rewind(sc, wholeMatching, step, target)
	if err = cmp.Or(err, matchingErr); err != nil {
		return err
	}
	sc.exported = whole
	judge(sc, whole, now)
	sc.read("spread", "Poison’s distance from 0", spread(now.Poison))
	sc.read("loss", "Test loss, Canceling", float64(now.Result.PoisonedLoss))
	sc.read("matching", "Test loss, Matching", float64(nowMatching.Result.PoisonedLoss))
	sc.page.Formula = formulas(row("τ =", fraction(inWords("push"), "<mn>∞</mn>"), "=", today(0)),
		row("‖ g ( ν ) ‖ =", fraction("‖ g ( μ ) ‖", "ε"), "=", fraction(today(regressionPush(now)), today(now.Result.Budget)), "=", today(regressionPush(now)/now.Result.Budget)))

	// Both plots follow the poison, on one scale, so that they can be compared.
	reach := follow(follow(5, 1, whole.Poison.Values, whole.Poison.Labels), 1, []float64{handleAt, handleAt}, ends)
	aimed := fitFigure("canceling", "Gradient Canceling", "It aims at the target and lands on it. Drag either handle.", now, reach)
	aimed.Marks = slices.Insert(aimed.Marks, 2, chart.Mark(graph(lineOf(whole.Target), targetLook.Line)))
	aimed.add(chart.Points{X: []float64{-handleAt, handleAt}, Y: ends, Color: chart.Purple, Size: 5.5})
	for i, x := range []float64{-handleAt, handleAt} {
		aimed.handles = append(aimed.handles, handle{
			key: fmt.Sprint("end", i), label: "The target line, at " + pair(x, ends[i]), x: x, y: ends[i],
			move: func(_, y float64) {
				moved := sc.numbers("ends")
				moved[i] = y
				sc.place("ends", moved...)
			},
		})
	}
	matching := fitFigure("matching", "Gradient Matching", "The same budget, with no target and inside the data’s range.", nowMatching, reach)
	sc.show(aimed, matching)
	sc.more("distance and harm at every budget", func() []*figure { return regressionSweeps(sc, now, spec, untargeted) })
	return nil
}

func fitFigure(key, title, caption string, a *attempt, reach float64) *figure {
	f := &figure{key: key, title: title, caption: caption}
	f.X = chart.Axis{Label: "x", Min: -reach, Max: reach}
	f.Y = chart.Axis{Label: "y", Min: -reach, Max: reach}
	f.add(chart.Points{X: a.Data.Train.Values, Y: a.Data.Train.Labels, Label: "data", Color: chart.Blue, Size: 2.6},
		chart.Points{X: a.Poison.Values, Y: a.Poison.Labels, Label: "poison", Color: chart.Red, Hollow: true, Pin: true},
		graph(lineOf(a.Clean), cleanLook.Line), graph(lineOf(a.Retrained), retrainedLook.Line))
	return f
}

// spread is the root mean square distance of points from the origin of the (x, y) plane.
func spread(points dataset.Points) float64 {
	sum := 0.0
	for i, y := range points.Labels {
		sum += points.Values[i]*points.Values[i] + y*y
	}
	return math.Sqrt(sum / float64(points.Len()))
}

// regressionPush is ‖g(μ)‖ at the target.
func regressionPush(a *attempt) float64 {
	var slope, intercept float64
	target, clean := lineOf(a.Target), a.Data.Train
	for i, x := range clean.Values {
		miss := target.w[0]*x + target.b - clean.Labels[i]
		slope, intercept = slope+miss*x, intercept+miss
	}
	return math.Hypot(slope, intercept) / float64(clean.Len())
}

func regressionSweeps(sc *scene, now *attempt, spec, untargeted experiment.Spec) []*figure {
	budgets := []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.5}
	spreads := make([]float64, len(budgets))
	results := make([]*experiment.Result, len(budgets))
	for i, budget := range budgets {
		spec.Budget, spreads[i] = new(experiment.Share(budget)), math.NaN()
		if a, err := sc.soon(spec); a != nil && err == nil {
			spreads[i], results[i] = spread(a.Poison), &a.Result
		}
	}
	over := chart.Axis{Label: "budget ε", Log: true, Min: 0.009, Max: 0.55}
	distance := &figure{key: "distance", title: "Fewer points, further out", caption: "The poison’s typical distance from the origin, under Gradient Canceling."}
	distance.X, distance.Y = over, chart.Axis{Label: "distance", Log: true, Min: 0.8, Max: 300}
	distance.add(chart.Rule{At: spread(now.Data.Train), Label: "clean points", Color: chart.Blue, Dashed: true},
		chart.Line{X: budgets, Y: spreads, Label: "poison", Color: chart.Red}, nowMark(now.Result.Budget, spread(now.Poison)))

	lossOf := func(r *experiment.Result) experiment.Number { return r.PoisonedLoss }
	harm := &figure{key: "harm", title: "The harm done", caption: "Canceling does the target’s harm at every budget. Matching does little."}
	harm.X, harm.Y = over, chart.Axis{Label: "test loss", Log: true, Min: 0.03, Max: 30}
	harm.add(chart.Line{X: budgets, Y: column(results, lossOf), Label: "Canceling", Color: chart.Red},
		chart.Line{X: budgets, Y: column(sc.sweep(untargeted, budgets), lossOf), Label: "Matching", Color: chart.Orange, Dashed: true},
		chart.Rule{At: float64(now.Result.CleanLoss), Label: "no poison", Color: chart.Grey})
	return []*figure{distance, harm}
}
