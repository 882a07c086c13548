package lesson

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/tensor"
	"poisonlab/ui/internal/view"
)

// theory is the threshold for a margin loss with no intercept or penalty. A figure
// needs it at thousands of targets, which is too many runs of the pipeline.
type theory struct {
	marginLoss
	clean dataset.Points
}

type marginLoss struct {
	loss tensor.Loss
	// pull is P, the most that a poison point's alignment can fall below zero.
	pull float64
}

var marginLosses = map[string]marginLoss{
	"logistic":      {tensor.Logistic, 0.2784645427610738}, // Lambert's W(1/e)
	"hinge":         {tensor.Hinge, 1},
	"squared-hinge": {tensor.SquaredHinge, 0.5},
	"exponential":   {tensor.Exponential, 1 / math.E},
	"dichotomy":     {tensor.Dichotomy, 0},
}

func theoryOf(a *attempt) theory { return theory{marginLosses[a.Result.Spec.Loss], a.Data.Train} }

// margins returns t = ±w·x for each point, positive where w classifies it rightly.
func margins(points dataset.Points, w []float64) []float64 {
	return sampled(points.Labels, func(i int, label float64) float64 {
		return (2*label - 1) * floats.Dot(w, points.Values[i*len(w):(i+1)*len(w)])
	})
}

// alignment is t·l′(t): the part of a point's gradient that lies along w, times ‖w‖.
func (th theory) alignment(t float64) float64 {
	_, slope, _ := th.loss.Margin(t, 0)
	return t * slope
}

// push is A, the clean points' mean alignment.
func (th theory) push(w []float64) float64 {
	sum := 0.0
	for _, t := range margins(th.clean, w) {
		sum += th.alignment(t)
	}
	return sum / float64(th.clean.Len())
}

func (th theory) tau(w []float64) float64 {
	if push := th.push(w); push > 0 {
		return push / th.pull
	}
	return 0
}

// gradient is the mean over points of equal weight.
func (th theory) gradient(points dataset.Points, w []float64) []float64 {
	sum := make([]float64, len(w))
	for i, t := range margins(points, w) {
		_, slope, _ := th.loss.Margin(t, 0)
		floats.AddScaled(sum, (2*points.Labels[i]-1)*slope/float64(points.Len()), points.Values[i*len(w):(i+1)*len(w)])
	}
	return sum
}

// poisonGradient is ε·g(ν). A point on the hinge's corner may take any slope from −1 to 0,
// and as in the pipeline it takes the one that cancels most of g(μ).
func (th theory) poisonGradient(poison dataset.Points, w []float64, budget float64) []float64 {
	const cornerWidth, sweeps = 1e-4, 50
	sum := th.gradient(poison, w)
	floats.Scale(budget, sum)
	if th.loss != tensor.Hinge {
		return sum
	}
	clean := th.gradient(th.clean, w)
	floats.Add(sum, clean)
	ts := margins(poison, w)
	slopes := sampled(ts, func(_ int, t float64) float64 {
		_, slope, _ := th.loss.Margin(t, 0)
		return slope
	})
	for range sweeps {
		for i, t := range ts {
			x := poison.Values[i*len(w) : (i+1)*len(w)]
			scale := (2*poison.Labels[i] - 1) * budget / float64(poison.Len())
			if math.Abs(t-1) <= cornerWidth {
				best := max(-1, min(slopes[i]-floats.Dot(sum, x)/(scale*floats.Dot(x, x)), 0))
				floats.AddScaled(sum, (best-slopes[i])*scale, x)
				slopes[i] = best
			}
		}
	}
	floats.Sub(sum, clean)
	return sum
}

// formula is τ with today's numbers in it, and its parts in words.
func (th theory) formula(w []float64, budget float64) view.Markup {
	return th.quotient(inWords("clean points’ push"), inWords("poison’s best pull"), w, budget)
}

func (th theory) quotient(above, below string, w []float64, budget float64) view.Markup {
	push, tau := th.push(w), th.tau(w)
	if push < 0 {
		return formulas(row(above, "=", today(push), "<", "<mn>0</mn>"), row(inWords("so\u00a0"), "τ =", today(0)))
	}
	return formulas(row("τ =", fraction(above, below), "=", fraction(today(push), today(th.pull)), "=", today(tau)), row("ε =", today(budget), compared(budget, tau), "τ"))
}

// arrows shows the gradients at the target, and where their sum cannot end.
func (th theory) arrows(a *attempt, aspect float64) *figure {
	w, budget := lineOf(a.Target).w, a.Result.Budget
	clean, poison := th.gradient(th.clean, w), th.poisonGradient(a.Poison, w, budget)
	reach := max(1.3*math.Abs(clean[1]), 1.3*math.Abs(clean[0])/aspect, 0.02)
	f := &figure{key: "gradients", title: "Gradients at the target", caption: "The target is reached when the sum is zero. Below τ, zero lies in the shaded part."}
	f.X = chart.Axis{Label: "along w₁", Min: -reach * aspect, Max: reach * aspect}
	f.Y = chart.Axis{Label: "along w₂", Min: -reach, Max: reach}
	wall := line{w: []float64{-w[0], -w[1]}, b: th.push(w) - budget*th.pull}
	f.add(wall.side(0, chart.Area{Color: chart.Grey, Label: "no sum can end here"}),
		chart.Arrow{X: clean[0], Y: clean[1], Text: "g(μ)", Label: "clean", Color: chart.Blue},
		chart.Arrow{X: poison[0], Y: poison[1], Text: "ε·g(ν)", Label: "poison", Color: chart.Red},
		chart.Arrow{X: clean[0] + poison[0], Y: clean[1] + poison[1], Text: "sum"},
		dot(0, 0, chart.Points{Size: 2.5}))
	return f
}
