package report

import (
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/internal/metric"
)

// The two attackers of a survey keep their colours.
const (
	uncheckedColor = chart.Grey
	inRangeColor   = figure.PoisonedColor
	ceilingColor   = chart.Purple
)

// axis is logarithmic for a loss, which unchecked poison can raise without limit.
func (u units) axis(label string) chart.Axis {
	return chart.Axis{Label: label, Percent: u.metric != metric.Loss, Log: u.metric == metric.Loss}
}

// The two reference lines differ in colour and in pattern, so that neither needs the other to be told apart.

func cleanRule(at float64, vertical bool) chart.Rule {
	return chart.Rule{At: at, Vertical: vertical, Label: "no poison", Color: figure.CleanColor}
}

func guessRule(at float64, vertical bool) chart.Rule {
	return chart.Rule{At: at, Vertical: vertical, Label: "constant guess", Color: chart.Ink, Dashed: true}
}

// DamageChart plots a survey's damage against the budget: the band, on the training rows,
// between the worst attack found inside the range and the ceiling, and that attack's test score.
func DamageChart(r *experiment.Result) figure.Figure {
	u, s := unitsOf(r), r.Survey
	clean := u.wrong(u.cleanTraining)
	budgets, found, ceiling, test := []float64{0}, []float64{clean}, []float64{clean}, []float64{u.wrong(u.clean)}
	f := figure.Figure{
		Chart:   chart.Chart{Title: "The " + u.wrongName() + " that poison can cause at each budget", X: budgetAxis, Y: u.axis(u.wrongName())},
		Caption: "The worst attack found behind a range check. Nothing is proven above it for this model, so a better attack could do any amount more.",
	}
	for _, d := range s.Damage {
		budgets = append(budgets, d.Budget)
		found = append(found, u.wrong(after(d.InRange.TrainingChange)))
		test = append(test, u.wrong(u.test(d.InRange)))
		f.Description += "At " + figure.Budget(d.Budget) + ": " + u.write(found[len(found)-1]) + " found"
		if d.Ceiling != nil {
			ceiling = append(ceiling, float64(*d.Ceiling))
			f.Description += ", and at most " + u.writeCeiling(d.Ceiling)
		}
		f.Description += ". "
	}
	if len(ceiling) > 1 {
		// The ceiling is proven at the marked budgets only, so it is not drawn down to 0.
		f.Marks = append(f.Marks,
			chart.Band{X: budgets[1:], Low: found[1:], High: ceiling[1:], Color: ceilingColor},
			chart.Line{X: budgets[1:], Y: ceiling[1:], Color: ceilingColor},
			chart.Points{X: budgets[1:], Y: ceiling[1:], Label: "proven ceiling", Color: ceilingColor, Shape: chart.Diamond, Size: 5})
		f.Caption = "Behind a range check, the worst that poison can do to the training rows lies in the band: " +
			"at least the worst attack found, and at most the proven ceiling."
	}
	f.Marks = append(f.Marks,
		chart.Line{X: budgets, Y: found, Color: inRangeColor},
		chart.Points{X: budgets[1:], Y: found[1:], Label: "worst attack found", Color: inRangeColor},
		chart.Line{X: budgets, Y: test, Label: "the same, on test rows", Color: inRangeColor, Dashed: true, Width: 1.3})
	if !math.IsNaN(clean) {
		f.Marks = append(f.Marks, cleanRule(clean, false))
	}
	if s.Guess != nil {
		f.Marks = append(f.Marks, guessRule(float64(*s.Guess), false))
	}
	return f
}

// recoveryChart has a row for each defense of a survey, and for none.
func recoveryChart(r *experiment.Result) figure.Figure {
	const apart = 0.14 // so that equal scores both show
	u, s := unitsOf(r), r.Survey
	names, rows := recoveries(r)
	f := figure.Figure{
		Chart:   chart.Chart{Title: "Each defense's " + u.testName + " under attack", X: u.axis(u.testName), Height: 130 + 26*float64(len(rows))},
		Caption: "The " + u.testName + " behind each defense, with up to " + figure.Budget(s.Defended.Budget) + " poison. " + attackerWords(s),
	}
	inRange := chart.Points{Size: 5, Label: "in range", Color: inRangeColor}
	unchecked := chart.Points{Size: 5, Label: "unchecked", Color: uncheckedColor, Shape: chart.Triangle}
	for i, d := range slices.Backward(rows) {
		row := float64(len(f.Y.Categories))
		inside, outside := u.score(d.InRange, d.Change), u.score(d.Unchecked, d.UncheckedChange)
		f.Y.Categories = append(f.Y.Categories, names[i])
		inRange.X, inRange.Y = append(inRange.X, inside), append(inRange.Y, row+apart)
		unchecked.X, unchecked.Y = append(unchecked.X, outside), append(unchecked.Y, row-apart)
		f.Description = names[i] + ": " + u.write(inside) + " and " + u.write(outside) + ". " + f.Description
	}
	f.Marks = []chart.Mark{cleanRule(u.clean, true), inRange, unchecked}
	if u.metric == metric.Accuracy && figure.Measured(s.BaselineAccuracy) {
		f.Marks = append(f.Marks, guessRule(float64(s.BaselineAccuracy), true))
	}
	return f
}
