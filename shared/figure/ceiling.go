package figure

import (
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/internal/numeral"
)

// CeilingShare writes a ceiling on a share of rows, rounded up so that it stays proven.
func CeilingShare(x experiment.Number) string { return numeral.PercentUp(float64(x)) }

// CeilingLoss is CeilingShare for a regression's loss.
func CeilingLoss(x experiment.Number) string { return numeral.Up(float64(x)) }

// Judged returns the one of a ceiling's figures that a Result's verdict goes by.
func Judged(r *experiment.Result, m experiment.Mistakes) experiment.Number {
	switch {
	case len(r.Classes) == 0:
		return m.Loss
	case r.Metric == "balanced":
		return m.BalancedError
	default:
		return m.Error
	}
}

// Ceiling has a bar for a Result's ceiling, between the clean model and a constant guess.
func Ceiling(r *experiment.Result) Figure {
	c := r.Ceiling
	if c == nil {
		return Figure{}
	}
	values := []experiment.Number{Judged(r, c.Clean), Judged(r, c.Mistakes), Judged(r, c.Guess)}
	write, writeUp := Percent, CeilingShare
	axis := chart.Axis{Label: "training rows wrong", Percent: true}
	if r.Metric == "balanced" {
		axis.Label = "balanced training error"
	}
	if len(r.Classes) == 0 {
		write, writeUp = Number, CeilingLoss
		axis = chart.Axis{Label: "training loss"}
	}
	texts := []string{write(values[0]), writeUp(values[1]), write(values[2])}
	f := Figure{
		Chart:   chart.Chart{Title: "The ceiling, beside the clean model and a constant guess", Y: axis},
		Caption: "Whatever the poison, the model does no worse than the ceiling.",
	}
	f.X.Categories = []string{"no poison", "ceiling", "constant guess"}
	for n, color := range []chart.Color{CleanColor, PoisonedColor, chart.Grey} {
		if value := float64(values[n]); !math.IsInf(value, 1) {
			f.Marks = append(f.Marks, chart.Bars{X: []float64{float64(n)}, Y: []float64{value}, Width: 0.6, Text: texts[n : n+1], Color: color})
			f.Description += f.X.Categories[n] + ": " + texts[n] + ". "
			f.Y.Max = max(f.Y.Max, 1.15*value) // room for the figure over a bar
		}
	}
	return f
}
