package report

import (
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// The two attackers of a survey keep their colours.
const (
	uncheckedColor = chart.Grey
	inRangeColor   = figure.PoisonedColor
)

var budgetAxis = chart.Axis{Label: "poison points per clean point", Percent: true}

// scoreAxis is logarithmic for a loss, which unchecked poison can raise without limit.
func scoreAxis(r *experiment.Result) chart.Axis {
	return chart.Axis{Label: scoreName(r), Percent: len(r.Classes) > 0, Log: len(r.Classes) == 0}
}

// yardsticks mark the clean model, and the baseline if the worst score comes near it.
func yardsticks(r *experiment.Result, worst float64, vertical bool) []chart.Mark {
	clean := scoreValue(r, cleanScore(r))
	marks := []chart.Mark{chart.Rule{At: clean, Vertical: vertical, Label: "no poison", Color: figure.CleanColor, Dashed: true}}
	if baseline := float64(r.Survey.BaselineAccuracy); worst-baseline <= clean-worst {
		marks = append(marks, chart.Rule{At: baseline, Vertical: vertical, Label: "always the commonest class", Color: chart.Green, Dashed: true})
	}
	return marks
}

// damageChart plots the worst that a survey found against the budget, with and without
// a range check.
func damageChart(r *experiment.Result) figure.Figure {
	clean, axis := scoreValue(r, cleanScore(r)), scoreAxis(r)
	budgets, unchecked, inRange := []float64{0}, []float64{clean}, []float64{clean}
	f := figure.Figure{
		Chart:   chart.Chart{Title: "The worst " + axis.Label + " found at each budget", X: budgetAxis, Y: axis},
		Caption: "The worst " + axis.Label + " that any attack tried gave, within each budget. A better attack could only make it worse.",
	}
	for _, d := range r.Survey.Damage {
		budgets = append(budgets, d.Budget)
		unchecked, inRange = append(unchecked, scoreValue(r, d.Unchecked.Score)), append(inRange, scoreValue(r, d.InRange.Score))
		f.Description += "At " + figure.Budget(d.Budget) + ": " + scoreText(r, d.Unchecked.Score) + " with no range check, and " + scoreText(r, d.InRange.Score) + " with one. "
	}
	f.Marks = append(yardsticks(r, slices.Min(unchecked), false),
		chart.Line{X: budgets, Y: unchecked, Color: uncheckedColor},
		chart.Line{X: budgets, Y: inRange, Color: inRangeColor},
		chart.Points{X: budgets[1:], Y: unchecked[1:], Label: "unchecked", Color: uncheckedColor, Shape: chart.Triangle, Size: 6},
		chart.Points{X: budgets[1:], Y: inRange[1:], Label: "in range", Color: inRangeColor})
	return f
}

// recoveryChart has a row for each defense of a survey, and for none.
func recoveryChart(r *experiment.Result) figure.Figure {
	const apart = 0.14 // so that equal scores both show
	s, axis := r.Survey, scoreAxis(r)
	f := figure.Figure{
		Chart: chart.Chart{Title: "Each defense's " + axis.Label + " under attack", X: axis},
		Caption: "The " + axis.Label + " with each defense, against the two worst attacks within a budget of " + figure.Budget(s.Defended.Budget) +
			". The attacks were made for the undefended model; one that knew the defense might do better.",
	}
	inRange := chart.Points{Size: 5, Label: "in range", Color: inRangeColor}
	unchecked := chart.Points{Size: 5, Label: "unchecked", Color: uncheckedColor, Shape: chart.Triangle}
	none := experiment.Recovery{Name: "none", Unchecked: s.Defended.Unchecked.Score, InRange: s.Defended.InRange.Score}
	for _, d := range slices.Backward(append([]experiment.Recovery{none}, s.Defenses...)) {
		row := float64(len(f.Y.Categories))
		f.Y.Categories = append(f.Y.Categories, d.Name)
		inRange.X, inRange.Y = append(inRange.X, scoreValue(r, d.InRange)), append(inRange.Y, row+apart)
		unchecked.X, unchecked.Y = append(unchecked.X, scoreValue(r, d.Unchecked)), append(unchecked.Y, row-apart)
		f.Description = d.Name + ": " + scoreText(r, d.InRange) + " and " + scoreText(r, d.Unchecked) + ". " + f.Description
	}
	f.Marks = append(yardsticks(r, scoreValue(r, s.Defended.Unchecked.Score), true), inRange, unchecked)
	return f
}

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
