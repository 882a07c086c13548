// Package figure turns Results into charts and words, so that the report, the
// command line and the lab page show a run alike.
package figure

import (
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/internal/metric"
)

// Figure is a chart and a sentence or two on how to read it. It has no Marks if
// the run did not measure what it shows.
type Figure struct {
	chart.Chart
	Caption string
}

// Each model keeps its colour in every figure.
const (
	CleanColor    = chart.Blue
	TargetColor   = chart.Purple
	PoisonedColor = chart.Red
)

// scoring is what a run's models are compared by.
type scoring struct {
	axis                    chart.Axis
	clean, target, poisoned experiment.Number
	undefended              experiment.Number
	write                   func(experiment.Number) string
}

func scoringOf(r *experiment.Result) scoring {
	unmeasured := experiment.Number(math.NaN())
	defense := experiment.Defense{UndefendedAccuracy: unmeasured, UndefendedLoss: unmeasured}
	if r.Defense != nil {
		defense = *r.Defense
	}
	if len(r.Classes) == 0 {
		return scoring{chart.Axis{Label: "test loss"}, r.CleanLoss, r.TargetLoss, r.PoisonedLoss, defense.UndefendedLoss, Number}
	}
	if r.Metric == string(metric.Balanced) && r.Change != nil {
		// Plain accuracy would hide the loss of a rare class. Only these two models have a balanced one.
		axis := chart.Axis{Label: "balanced test accuracy", Percent: true}
		return scoring{axis, r.Change.Before, unmeasured, r.Change.After, unmeasured, Percent}
	}
	axis := chart.Axis{Label: "test accuracy", Percent: true}
	return scoring{axis, r.CleanAccuracy, r.TargetAccuracy, r.PoisonedAccuracy, defense.UndefendedAccuracy, Percent}
}

// Scores has a bar for each model's test score, by the run's metric.
func Scores(r *experiment.Result) Figure {
	s := scoringOf(r)
	f := Figure{Chart: chart.Chart{Title: "Each model's " + s.axis.Label, Y: s.axis}}
	if f.Y.Percent {
		f.Y.Max = 1.1 // room for the figure over a full bar
	}
	add := func(name string, value experiment.Number, color chart.Color) {
		if Measured(value) {
			at := float64(len(f.X.Categories))
			f.X.Categories = append(f.X.Categories, name)
			f.Marks = append(f.Marks, chart.Bars{X: []float64{at}, Y: []float64{float64(value)}, Width: 0.6, Text: []string{s.write(value)}, Color: color})
			f.Description += name + ": " + s.write(value) + ". "
		}
	}
	add("clean", s.clean, CleanColor)
	add("target", s.target, TargetColor)
	if r.Defense == nil {
		add("poisoned", s.poisoned, PoisonedColor)
	} else {
		add("poisoned", s.undefended, PoisonedColor)
		add("defended", s.poisoned, chart.Green)
	}
	f.Caption = "Each model's " + s.axis.Label + "."
	if Measured(s.poisoned) {
		f.Caption += " The poisoned model was trained afresh on the clean data and the poison."
	}
	return f
}

// Threshold places the budget on a line that τ divides.
func Threshold(r *experiment.Result) Figure {
	if !Measured(r.Tau) {
		return Figure{}
	}
	tau, right := float64(r.Tau), 2*r.Budget
	if !math.IsInf(tau, 1) {
		right = 1.4 * max(tau, r.Budget)
	}
	edge, low, high := min(tau, right), []float64{-1, -1}, []float64{1, 1}
	f := Figure{
		Chart: chart.Chart{
			Title: "The budget against the threshold τ", Description: "The budget is " + Budget(r.Budget) + " and τ is " + Budget(tau) + ".",
			Height: 150, X: budgetAxis, Y: chart.Axis{Categories: []string{""}},
		},
		Caption: "No poison with a budget below τ can reach the target. A budget above τ is necessary, and not always enough.",
	}
	f.X.Max = right
	if edge > 0 {
		f.Marks = append(f.Marks, chart.Band{X: []float64{0, edge}, Low: low, High: high, Color: chart.Green, Label: "ruled out"})
	}
	if edge < right {
		f.Marks = append(f.Marks, chart.Band{X: []float64{edge, right}, Low: low, High: high, Color: chart.Orange, Label: "not ruled out"})
	}
	f.Marks = append(f.Marks,
		chart.Rule{At: edge, Vertical: true, Text: "τ = " + Budget(tau), Dashed: true},
		chart.Points{X: []float64{r.Budget}, Y: []float64{-0.05}, Size: 6, Shape: chart.Diamond, Color: PoisonedColor},
		chart.Note{X: r.Budget, Y: -0.27, Text: "budget " + Budget(r.Budget), Color: PoisonedColor})
	return f
}

var budgetAxis = chart.Axis{Label: "poison points per clean point", Percent: true}

// Residual draws an attack's progress, with the floor that no poison can pass.
// The curve may be that of an attack still running.
func Residual(curve []experiment.CurvePoint, floor experiment.Number) Figure {
	if len(curve) == 0 {
		return Figure{}
	}
	steps, values := split(curve)
	last := len(values) - 1
	f := Figure{
		Chart: chart.Chart{
			Title:       "The residual at each step of the attack",
			Description: "It went from " + chart.Number(values[0]) + " to " + chart.Number(values[last]) + ".",
			X:           chart.Axis{Label: "attack step"}, Y: residualAxis(values),
			Marks: []chart.Mark{
				chart.Line{X: steps, Y: values, Color: PoisonedColor},
				chart.Points{X: steps[last:], Y: values[last:], Color: PoisonedColor},
			},
		},
		Caption: residualCaption,
	}
	if steps[last] < 5 {
		f.X.Max = 5 // so that the ticks are whole steps
	}
	if floor > 0 {
		f.Marks = append(f.Marks, chart.Rule{At: float64(floor), Text: "floor " + Number(floor), Dashed: true, Color: chart.Green})
		f.Caption += " No poison within this budget can go below the floor."
	} else if floor == 0 {
		f.Caption += " The budget meets τ, so the proven floor is 0."
	}
	return f
}

// Curve is the residuals of one run among several.
type Curve struct {
	Label  string
	Points []experiment.CurvePoint
}

// Residuals compares the progress of several attacks.
func Residuals(curves ...Curve) Figure {
	f := Figure{Chart: chart.Chart{Title: "The residual at each step of each attack", X: chart.Axis{Label: "attack step"}}, Caption: residualCaption}
	var all []float64
	for i, curve := range curves {
		if steps, values := split(curve.Points); steps != nil {
			color, shape := chart.Series(i)
			last := len(steps) - 1
			all = append(all, values...)
			f.Marks = append(f.Marks, chart.Line{X: steps, Y: values, Color: color},
				chart.Points{X: steps[last:], Y: values[last:], Color: color, Shape: shape, Label: curve.Label})
		}
	}
	f.Y = residualAxis(all)
	return f
}

const residualCaption = "The residual is the share of the clean gradient at the target that the poison leaves. At 0, training can stop there."

func residualAxis(values []float64) chart.Axis {
	return chart.Axis{Label: "residual", Log: slices.ContainsFunc(values, func(x float64) bool { return x > 0 })}
}

// Certified draws the accuracy that the dpa defense guarantees.
func Certified(r *experiment.Result) Figure {
	if r.Defense == nil || len(r.Defense.CertifiedCurve) == 0 {
		return Figure{}
	}
	points, shares := split(r.Defense.CertifiedCurve)
	return Figure{
		Chart: chart.Chart{
			Title: "Certified accuracy against the number of poison points",
			X:     chart.Axis{Label: "poison points"}, Y: chart.Axis{Label: "certified accuracy", Percent: true, Max: 1},
			Marks: []chart.Mark{
				chart.Line{X: points, Y: shares, Color: chart.Green},
				chart.Rule{At: float64(r.PoisonCount), Vertical: true, Dashed: true, Text: "this run", Color: PoisonedColor},
			},
		},
		Caption: "The share of the test set that the ensemble is proven to get right, whatever poison of that size is added.",
	}
}

func split(curve []experiment.CurvePoint) (steps, values []float64) {
	for _, point := range curve {
		steps, values = append(steps, float64(point.Step)), append(values, float64(point.Value))
	}
	return steps, values
}
