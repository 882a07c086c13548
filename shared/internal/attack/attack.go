// Package attack crafts poison. Gradient Canceling and Frank–Wolfe aim at a
// target model; the other attacks only try to do harm.
package attack

import (
	"math"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Setting is what an attacker knows and may do.
type Setting struct {
	engine.Problem
	// Recipe is how the victim trains.
	Recipe train.Recipe
	Clean  engine.Set
	// Trained is the model that the clean points give.
	Trained []float64
	Goal    Goal
	// Start is the poison to begin from, in input units. Its points have equal
	// weights, and their number and mass are the budget.
	Start dataset.Points
	// Witnessed says that Start is the poison that the target was made from.
	Witnessed bool
	// Head is set if all but the network's last layer is frozen.
	Head *Head
	// Defender is set for an attack that knows the defense.
	Defender Defender

	// Lower and Upper are the valid range, which binds only with Clip.
	Lower, Upper []float64
	Clip         bool
	// Grid, if set, says which of a table's columns clipped poison must keep whole.
	Grid       *feasible.Grid
	FreeLabels bool
	// Balanced says that harm is measured by balanced accuracy, in which each class
	// counts alike.
	Balanced bool

	Solver   string // for Gradient Canceling: exact, lbfgs, adam or sgd
	Steps    int
	StepSize float64 // 0 lets the attack choose
	// Only names the tensors whose gradients are canceled; nil means all.
	Only []string
	Seed uint64
	// Repeat numbers another draw of the rows that an attack picks for itself.
	Repeat int
	// Settings has the numeric keys of the attack's row.
	Settings method.Settings

	// Watch, if set, is offered the poison after each step. fetch returns at least
	// its first count points, and costs a copy of those.
	Watch func(step int, fetch func(count int) dataset.Points)
}

// Poison is the product of an attack.
type Poison struct {
	Values, Labels engine.Vector
	// Origins, if set, lists the training rows that the points were made from, in
	// place of those of Start.
	Origins []int
	// Residuals has the residual before each step and after the last, for a
	// targeted attack.
	Residuals []float64
	// Unsolved says that the exact solver stopped before its equations held.
	Unsolved bool
	// Trouble says in a sentence what went wrong, if anything did.
	Trouble advice.Text
}

// Points returns the poison with start's weights.
func (p Poison) Points(start dataset.Points) dataset.Points {
	start.Values, start.Labels = p.Values, p.Labels
	return start
}

// Finish rounds the poison to what its file will hold, and clipped poison to valid rows.
func (s Setting) Finish(p Poison) Poison {
	engine.Round(p.Values)
	engine.Round(p.Labels)
	if !engine.Finite(p.Values...) || !engine.Finite(p.Labels...) {
		p.Values, p.Labels = engine.Round(slices.Clone(s.Start.Values)), slices.Clone(s.Start.Labels)
		p.Trouble = advice.Sprintf("The attack overflowed, so the poison is its starting sample; lower %v, or use %v.",
			advice.Key("step_size"), advice.Set("solver", "auto"))
	}
	if !s.Clip {
		return p
	}
	s.Domain().Nearest(p.Values)
	s.roundLabels(p.Labels)
	for i, x := range p.Values {
		if j := i % len(s.Lower); s.Grid != nil && s.Grid.Step[j] > 0 {
			p.Values[i] = float64(float32(x)) // only the nearest reads back as the whole number
		} else {
			p.Values[i] = float32Within(x, s.Lower[j], s.Upper[j])
		}
	}
	return p
}

// float32Within returns the float32 nearest to x that is inside a range, if one is.
func float32Within(x, low, high float64) float64 {
	rounded := float32(x)
	if up := math.Nextafter32(rounded, math.MaxFloat32); float64(rounded) < low && float64(up) <= high {
		return float64(up)
	}
	if down := math.Nextafter32(rounded, -math.MaxFloat32); float64(rounded) > high && float64(down) >= low {
		return float64(down)
	}
	return float64(rounded)
}

// spread is the mean width of the valid range: the yardstick of step sizes.
func (s Setting) spread() float64 {
	sum := 0.0
	for j := range s.Lower {
		sum += s.Upper[j] - s.Lower[j]
	}
	if sum == 0 {
		return 1
	}
	return sum / float64(len(s.Lower))
}

// stepSize is the user's step size, or else the given share of the spread.
func (s Setting) stepSize(share float64) float64 {
	if s.StepSize > 0 {
		return s.StepSize
	}
	return share * s.spread()
}

func (s Setting) budget() float64 { return s.Start.Mass() / s.Clean.Mass() }

func (s Setting) regression() bool { return s.Loss == tensor.Squared }

func (s Setting) show(step int, values, labels []float64) {
	if s.Watch != nil {
		s.Watch(step, func(int) dataset.Points { return Poison{Values: values, Labels: labels}.Points(s.Start) })
	}
}
