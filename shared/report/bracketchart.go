package report

import (
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

var budgetAxis = chart.Axis{Label: "poison points per clean point", Percent: true}

// bracketChart divides the line of budgets at τ and at an audit's two bounds.
func bracketChart(r *experiment.Result) figure.Figure {
	edges, right := []float64{0, min(float64(r.Tau), float64(*r.Lower)), float64(*r.Lower), float64(*r.Upper)}, r.Budget
	for _, edge := range edges {
		if !math.IsInf(edge, 1) {
			right = max(right, edge)
		}
	}
	f := figure.Figure{
		Chart: chart.Chart{
			Title:       "The least budget that reaches the target",
			Description: "τ is " + figure.Budget(r.Tau) + ". Inside the valid range the least budget is from " + figure.Budget(*r.Lower) + " to " + figure.Budget(*r.Upper) + ".",
			Height:      150, X: budgetAxis, Y: chart.Axis{Categories: []string{""}},
		},
		Caption: "τ rules out small budgets whatever the poison looks like. Keeping the poison inside " + r.Bracket.Range + " can rule out many more.",
	}
	if r.Bracket.Method == experiment.BoundTau {
		f.Caption = "τ rules out small budgets whatever the poison looks like. For a network, theory says nothing of larger ones."
	}
	f.X.Max = 1.3 * right
	edges = append(edges, math.Inf(1))
	for i, band := range []chart.Band{
		{Label: "ruled out by τ", Color: chart.Green}, {Label: "ruled out by the range", Color: chart.Blue},
		{Label: "undecided", Color: chart.Grey}, {Label: "enough", Color: figure.PoisonedColor},
	} {
		// A band too thin to see would only crowd the legend.
		if from, to := min(edges[i], f.X.Max), min(edges[i+1], f.X.Max); to-from > f.X.Max/100 {
			band.X, band.Low, band.High = []float64{from, to}, []float64{-1, -1}, []float64{1, 1}
			f.Marks = append(f.Marks, band)
		}
	}
	if lower := float64(*r.Lower); lower > 0 && lower < f.X.Max {
		f.Marks = append(f.Marks, chart.Rule{At: lower, Vertical: true, Text: "≥ " + figure.Budget(lower)})
	}
	f.Marks = append(f.Marks, chart.Points{X: []float64{r.Budget}, Y: []float64{0}, Label: "budget of " + figure.Budget(r.Budget), Shape: chart.Diamond, Size: 5})
	return f
}
