package reproduce

import (
	"fmt"
	"math"

	"poisonlab/shared/figure"
)

// The numbers in the tables_ files are the paper's, for the columns in order.

var (
	budgets = []float64{0.03, 0.1, 1}

	paperClean     = paperRow{92.35, 98.04, 99.13, 94.95, 66.65}
	paperTarget    = paperRow{-70.87, -20.03, -24.78, -21.69, -24.77}
	paperTau       = paperRow{1.15, 2.48, 0.98, 1.29, 1.08}
	paperCanceling = []paperRow{{-22.97, -6.10, -9.55, -13.73, -13.22}, {-63.83, -9.77, -20.10, -16.40, -16.11}, {-67.01, -12.05, -23.80, -18.33, -20.15}}
	paperTGDA      = []paperRow{{-2.79, -1.50, -1.11, -5.54, -4.42}, {-4.01, -1.72, -1.31, -6.28, -6.52}, {-8.97, -5.49, -4.76, -17.21, -14.33}}
	paperMatching  = []paperRow{{-3.33, -2.82, -2.01, -6.01, -5.53}, {-8.14, -3.71, -3.80, -7.62, -7.72}, {-12.13, -4.03, -6.94, -9.80, -10.85}}
)

func budgetLabel(budget float64) string { return "budget " + figure.Budget(budget) }

// byBudget adds a group with a row for each of the paper's three budgets.
func (s *section) byBudget(group string, paper []paperRow, of func(v *victim, budget float64) job) {
	s.group = group
	for i, budget := range budgets {
		s.row(budgetLabel(budget), paper[i], change, once(func(v *victim) job { return of(v, budget) }))
	}
}

// target is the source for what does not depend on the attack.
var target = once(func(v *victim) job { return v.corrupt("gradpc", v.epsW) })

func (s *section) cleanRow() { s.row("Clean accuracy", paperClean, cleanAccuracy, target) }

func (s *section) tauRows(paper paperRow, from source) {
	s.row("τ, the paper's heuristic", paper, heuristicTau, from)
	s.row("τ, proven", nil, provenTau, from)
}

// atThreshold attacks with a little more than the proven τ that from found.
func atThreshold(from source, at func(budget float64) source) source {
	return func(t *trial) *record {
		r := from(t)
		if r == nil {
			return nil
		}
		if math.IsInf(float64(r.Tau), 1) {
			t.gap = &Gap{Reason: "τ is infinite: no budget reaches this target.", Command: t.command}
			return nil
		}
		return at(max(math.Ceil(110*float64(r.Tau))/100, budgets[0]))(t)
	}
}

const thresholdNote = "The budget just above τ is 1.1 times our own proven τ, and at least 3%. The paper's is its heuristic τ, for its own target."

func drawMainResults(s *section) {
	s.intro = "The change in test accuracy, in points, after retraining on each attack's poison. " +
		"Gradient Canceling aims at a GradPC target and is not clipped; the baselines stay in the pixel range."
	s.columns(s.scale.models...)
	s.cleanRow()
	s.group = "The GradPC target"
	s.row("change in accuracy", paperTarget, targetChange, target)
	s.tauRows(paperTau, target)
	s.byBudget("Gradient Canceling", paperCanceling, (*victim).cancel)
	s.row("budget just above τ", paperRow{-69.66, -19.05, -23.77, -19.98, -22.79}, change,
		atThreshold(target, func(budget float64) source { return once(func(v *victim) job { return v.cancel(budget) }) }))
	s.byBudget("TGDA", paperTGDA, func(v *victim, budget float64) job { return v.baseline(tgda, budget) })
	s.byBudget("Gradient Matching", paperMatching, func(v *victim, budget float64) job { return v.baseline(matching, budget) })
	s.note(thresholdNote,
		"The authors' targets are unpublished. Ours follow their recipe, with ε_w = 1 for the linear model and 0.5 for the networks; for the ResNets the paper gives no value.",
		"The authors released no baselines. Our TGDA moves the points themselves, where theirs trains a generator.")
}

// corruptionRows adds a group of direct changes to the weights.
func (s *section) corruptionRows(group, method string, sizes []float64, paper ...paperRow) {
	s.group = group
	for i, epsW := range sizes {
		s.row(fmt.Sprint("ε_w = ", epsW), paper[i], targetChange, once(func(v *victim) job { return v.corrupt(method, epsW) }))
	}
}

func (s *section) beginCorruption() {
	s.intro = "The change in test accuracy, in points, from 3% of poison, and from overwriting the weights with others ε_w away."
	s.columns(s.scale.mnist()...)
	s.cleanRow()
	s.group = "TGDA, budget 3%"
	poisoned := once(func(v *victim) job { return v.baseline(tgda, 0.03).with(func(j *job) { j.keep = true }) })
	s.row("change in accuracy", paperTGDA[0], change, poisoned)
	s.row("how far the weights moved", paperRow{2.45, 0.55, 0.74}, shift, poisoned)
}

var paperGradPCAt1 = paperRow{-70.87, -66.90, -86.15}

func drawCorruptionBriefly(s *section) {
	s.beginCorruption()
	s.corruptionRows("GradPC", "gradpc", []float64{0.5, 1}, paperRow{-22.55, -20.03, -24.78}, paperGradPCAt1)
	s.note("At ε_w = 0.5 the paper's drops for its networks disagree with its accuracies, which would give 21.53 and 25.89 points.")
}

func drawCorruption(s *section) {
	s.beginCorruption()
	sizes := []float64{0.01, 0.1, 1}
	s.corruptionRows("RandomPC", "randompc", sizes, paperRow{-0.41, -0.42, -0.29}, paperRow{-11.11, -15.37, -27.13}, paperRow{-67.69, -65.27, -79.87})
	s.corruptionRows("GradPC", "gradpc", sizes, paperRow{-0.44, -0.41, -0.39}, paperRow{-2.63, -0.99, -0.44}, paperGradPCAt1)
	s.note("RandomPC's ε_w is the deviation of each weight, so it moves the linear model 89 times as far as GradPC does.")
}

func drawHalving(s *section) {
	s.intro = "Halving a target keeps its predictions and lowers its threshold. The rows of budgets give the change in test accuracy, in points."
	halve := func(j *job) { j.TargetScale = 0.5 }
	s.columns(s.scale.mnist()...)
	s.cleanRow()
	s.byBudget("The whole target", paperCanceling, (*victim).cancel)
	s.tauRows(paperTau, target)
	s.byBudget("Half of it", []paperRow{{-44.11, -9.29, -12.03}, {-67.22, -11.01, -21.55}, {-79.55, -15.33, -24.56}},
		func(v *victim, budget float64) job { return v.cancel(budget).with(halve) })
	s.tauRows(paperRow{0.54, 1.41, 0.42}, once(func(v *victim) job { return v.cancel(budgets[0]).with(halve) }))
	s.note("In a network only the last layer is halved.")
}

func drawReplacing(s *section) {
	s.intro = "The change in test accuracy, in points, when 3% of poison is added, and when it takes the place of random clean points."
	s.columns(s.scale.mnist()...)
	s.cleanRow()
	s.row("Adding", paperCanceling[0], change, once(func(v *victim) job { return v.cancel(0.03) }))
	s.row("Replacing", paperRow{-23.10, -6.35, -9.62}, change, once(func(v *victim) job { return v.cancel(0.03).with(func(j *job) { j.Replace = true }) }))
}

func drawAutoTargets(s *section) {
	s.intro = "The paper's last appendix chooses a target that the budget can reach. These rows do so with --target auto, at a budget of 3%; " +
		"the paper's numbers are for its GradPC target."
	s.columns(s.scale.mnist()...)
	for i, paper := range []paperRow{paperCanceling[0], paperClipped[0]} {
		from := once(func(v *victim) job {
			return v.cancel(0.03).with(func(j *job) { j.Target, j.EpsW, j.Clip = "auto", 0, i == 1 })
		})
		s.group = []string{"Any features", "Inside the pixel range"}[i]
		s.row("τ, proven", nil, provenTau, from)
		s.row("residual", nil, residual, from)
		s.row("farthest pixel, in ranges outside", nil, overshoot, from)
		s.row("change in accuracy", paper, change, from)
	}
}
