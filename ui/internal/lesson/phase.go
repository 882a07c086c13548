package lesson

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var phase = lesson{
	file: "phase.html", name: "Phase diagram", title: "The phase diagram",
	about: "192 real attacks put the theory to the test.",
	lead: `Theory draws a line; here it is put to the test. Each cell is a real attack, run in your browser as you watch: craft the
<b class="poison">poison</b>, retrain, and measure the distance to the <b class="target">target</b>. The curve ε = τ is drawn over them.`,
	text: `<h2>Necessary, and here sufficient</h2>
<p>The proof says only that nothing below the curve can succeed. That everything above it does succeed is special to a model with one output, no intercept
and unbounded features. With an intercept, more classes or a network, τ remains a lower bound, and the true price may be higher.</p>
<p>Choose a weaker solver, and cells above the curve start to fail. None below it ever succeeds. So a failed attack shows little by itself, while
τ holds against every attacker.</p>
<p>An attack counts as reached if its residual is under 0.001 and the retrained weights are within 5% of the target. That test cannot tell
the sides apart within 0.5% of τ, so those few attacks are marked as on the curve, and counted on neither side.</p>
<p>The targets lie on one ray, pointing away from the clean model. The Gaussian set has ten features, and the picture is the same.</p>`,
	question: question{
		ask:     "Switch from two features to ten. Does the extra room let any attack succeed below the curve?",
		choices: []string{"Yes, a few", "None"}, right: "b",
		because: "The limit comes from one direction only, that of the weights themselves. The other nine cannot help.",
	},
	settings: []setting{
		slider("scale", "Target size", 0.5, 0.02, 1, 0.01), budgetSlider(1.2, phaseHeight),
		choice(view.Switch, "data", "Data", "or", "OR", "gaussian", "10-D Gaussian"), solverMenu, seedCounter,
	},
	draw: drawPhase,
}

const (
	phaseColumns, phaseRows = 16, 12
	phaseCells              = phaseColumns * phaseRows
	phaseHeight             = 1.8
	// phaseStride has no factor in common with the grid, so it sketches all of it early.
	phaseStride = 71
)

// phaseRays are the largest targets. Each has a τ near the top of the diagram.
var phaseRays = map[string][]float64{
	"or":       {-1.4, -0.4},
	"gaussian": {-0.33, 0.26, -0.2, 0.13, -0.07, 0, 0, 0, 0, 0},
}

func drawPhase(sc *scene) error {
	ray := phaseRays[sc.values["data"]]
	spec := canceling(sc, sc.values["data"], orPoints, ray)
	spec.Limit, spec.TargetScale = orPoints, sc.number("scale")
	probe, err := sc.run(spec)
	if err != nil {
		return err
	}
	scales, budgets := cellCentres(1, phaseColumns), cellCentres(phaseHeight, phaseRows)
	results := make([]*experiment.Result, phaseCells)
	for k := range sc.timeline("Attack", phaseCells, 30) {
		cell := k * phaseStride % phaseCells
		spec.TargetScale, spec.Budget = scales[cell%phaseColumns], new(experiment.Share(budgets[cell/phaseColumns]))
		results[cell] = sc.later(spec)
	}
	sc.page.Timeline.Behind = len(sc.queue)
	th, r := theoryOf(probe), probe.Result
	at := func(scale float64) []float64 { return floats.ScaleTo(make([]float64, len(ray)), scale, ray) }
	sc.exported = probe
	judge(sc, probe, probe)
	tally(sc, results)
	sc.page.Formula = th.formula(at(sc.number("scale")), r.Budget)

	diagram := &figure{key: "diagram", title: "Targets against budgets", caption: "Greener cells ended further from their targets. Drag the ring to try your own."}
	diagram.X = chart.Axis{Label: "size of the target", Max: 1}
	diagram.Y = chart.Axis{Label: "budget ε", Max: phaseHeight}
	diagram.add(chart.Heat{Grid: chart.Grid{X: scales, Y: budgets, Values: column(results, distanceOf)}, Cells: true, Levels: []float64{0.05, 0.25, 0.5, 1, 2, 4}, Color: chart.Green})
	diagram.add(outcomeMarks(results, func(r *experiment.Result) (x, y float64) { return r.Spec.TargetScale, r.Budget })...)
	diagram.add(curve(0, 1, chart.Line{Label: "ε = τ", Width: 2.6}, func(scale float64) float64 { return th.tau(at(scale)) }))
	diagram.add(dot(sc.number("scale"), r.Budget, chart.Points{Color: chart.Purple, Shape: chart.Star, Size: 6.5}))
	diagram.tap = func(scale, budget float64) {
		sc.place("scale", scale)
		sc.place("budget", budget)
	}
	diagram.handles = []handle{{key: "probe", label: "One attack, at " + pair(sc.number("scale"), r.Budget), x: sc.number("scale"), y: r.Budget, move: diagram.tap}}

	collapse := &figure{key: "collapse", title: "The same attacks, in units of τ", caption: "Measured against its own threshold, every target tips at the same place."}
	collapse.X = chart.Axis{Label: "ε / τ", Log: true, Min: 0.03, Max: 50}
	collapse.Y = chart.Axis{Label: "residual", Min: -0.04, Max: 1.04}
	collapse.add(chart.Rule{At: 1, Vertical: true, Text: "ε = τ", Dashed: true})
	collapse.add(outcomeMarks(results, func(r *experiment.Result) (x, y float64) { return r.Budget / float64(r.Tau), float64(r.Residual) })...)
	collapse.add(dot(r.Budget/float64(r.Tau), float64(r.Residual), chart.Points{Label: "yours", Color: chart.Purple, Shape: chart.Star, Size: 6.5, Pin: true}))
	sc.show(diagram, collapse)
	return nil
}

func cellCentres(length float64, count int) []float64 {
	return sampled(make([]float64, count), func(i int, _ float64) float64 {
		return math.Round(1e6*length*(float64(i)+0.5)/float64(count)) / 1e6
	})
}

// canceled goes by what an attack achieved, since a verdict would consult τ.
func canceled(r *experiment.Result) bool { return r.Residual <= 1e-3 && r.Distance <= 0.05 }

// onTheCurve says that a budget is too near τ for canceled to tell the sides apart:
// just below τ, the residual's floor is itself within the tolerance.
func onTheCurve(r *experiment.Result) bool { return math.Abs(r.Budget/float64(r.Tau)-1) < 0.005 }

// outcomeMarks has the verdicts' colours: red where the attack won.
func outcomeMarks(results []*experiment.Result, place func(*experiment.Result) (x, y float64)) []chart.Mark {
	reached := chart.Points{Label: "reached", Color: chart.Red, Size: 4}
	failed := chart.Points{Label: "not reached", Color: chart.Green, Shape: chart.Cross, Size: 3.4}
	level := chart.Points{Label: "on the curve", Color: chart.Grey, Shape: chart.Square}
	for _, r := range results {
		if r == nil {
			continue
		}
		marks := &failed
		if onTheCurve(r) {
			marks = &level
		} else if canceled(r) {
			marks = &reached
		}
		x, y := place(r)
		marks.X, marks.Y = append(marks.X, x), append(marks.Y, y)
	}
	return []chart.Mark{reached, failed, level}
}

// tally counts the attacks that succeeded on each side of the curve.
func tally(sc *scene, results []*experiment.Result) {
	run, won := map[bool]int{}, map[bool]int{}
	for _, r := range results {
		if r != nil && !onTheCurve(r) {
			above := r.Budget >= float64(r.Tau)
			run[above]++
			if canceled(r) {
				won[above]++
			}
		}
	}
	sc.readAs("above", "Reached above τ", float64(won[true]), fmt.Sprint(won[true], " of ", run[true]))
	sc.readAs("below", "Reached below τ", float64(won[false]), fmt.Sprint(won[false], " of ", run[false]))
}
