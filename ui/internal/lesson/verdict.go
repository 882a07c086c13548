package lesson

import (
	"fmt"
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var noPoison = view.Verdict{Code: "no-poison", Tone: view.Neutral, Name: "No poison", Reason: "Training gives the clean model. Raise the budget to attack it."}

// verdictOf words the pipeline's verdict for a reader who has controls, not flags.
func verdictOf(r experiment.Result) view.Verdict {
	say := func(tone, name, format string, args ...any) view.Verdict {
		return view.Verdict{Code: string(r.Verdict), Tone: tone, Name: name, Reason: fmt.Sprintf(format, args...)}
	}
	budget, tau := chart.Number(r.Budget), chart.Number(float64(r.Tau))
	switch {
	case r.PoisonCount == 0:
		return noPoison
	case r.Verdict == experiment.BelowThreshold && math.IsInf(float64(r.Tau), 1):
		return say(view.Safe, "Out of reach", "τ is infinite, so no amount of poison leads to this target.")
	case r.Verdict == experiment.BelowThreshold:
		return say(view.Safe, "Out of reach", "ε = %s is below τ = %s. No poison can reach this target, wherever it is put.", budget, tau)
	case alreadyThere(r):
		return say(view.Harm, "Already there", "This target is the clean model, so there is no gradient to cancel.")
	case r.Verdict == experiment.Reached:
		return say(view.Harm, "Target reached", "ε = %s is enough. The poison cancels the gradient, and retraining lands on the target.", budget)
	case r.Verdict == experiment.NotCanceled:
		return say(view.Unclear, "Not canceled", "ε = %s meets τ = %s, but this poison leaves a residual of %s.", budget, tau, chart.Number(float64(r.Residual)))
	case r.Verdict == experiment.Missed && math.IsInf(float64(r.Distance), 1):
		return say(view.Unclear, "A target of zero", "The gradient is canceled, but no distance can be measured relative to zero weights.")
	case r.Verdict == experiment.Missed:
		return say(view.Unclear, "Canceled, but missed", "The target is a minimiser now, but not the only one, and retraining found another.")
	default:
		return say(view.Unclear, "Training diverged", "Retraining blew up, so the result says nothing about the target.")
	}
}

// alreadyThere says that the target is the clean model.
func alreadyThere(r experiment.Result) bool { return r.TargetShift < 1e-5 }

// judge gives the verdict and the usual numbers of a targeted attack.
func (sc *scene) judge(whole, now *attempt) {
	r := now.Result
	sc.page.Verdict = verdictOf(r)
	if now != whole && r.Verdict == experiment.NotCanceled {
		sc.page.Verdict.Name = "Still moving"
	}
	if alreadyThere(r) {
		// It would be relative to a gradient that is only rounding error.
		r.Residual = experiment.Number(math.NaN())
	}
	sc.mark("budget", "τ", float64(r.Tau))
	sc.read("tau", "Threshold τ", float64(r.Tau))
	sc.readExpert("residual", "Gradient left over", float64(r.Residual))
	// What is left after an exact attack is rounding, and reads better as 0.
	sc.readAs("distance", "Distance to target", float64(r.Distance), chart.Number(math.Round(1e4*float64(r.Distance))/1e4))
}
