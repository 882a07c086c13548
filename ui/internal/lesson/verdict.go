package lesson

import (
	"math"
	"strings"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	figures "poisonlab/shared/figure"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/view"
)

var noPoison = view.Verdict{Code: "no-poison", Tone: view.Neutral, Name: "No poison", Reason: "Training gives the clean model. Raise the budget to attack it."}

// verdictOf is the pipeline's verdict, in the words and the colour that it has everywhere.
func verdictOf(r experiment.Result) view.Verdict {
	v := view.Verdict{Code: string(r.Verdict), Tone: string(figures.ToneOf(r.Verdict)), Name: words.Verdict(r.Verdict), Reason: findingOf(r) + "."}
	// Only a reader who drags the target can come upon these.
	switch {
	case r.PoisonCount == 0:
		return noPoison
	case r.Verdict != experiment.BelowThreshold && alreadyThere(r):
		v.Tone, v.Name = view.Neutral, "Already there"
		v.Reason = "This target is the clean model, so there is no gradient to cancel."
	case r.Verdict == experiment.Missed && math.IsInf(float64(r.Distance), 1):
		v.Name = "A target of zero"
		v.Reason = "The gradient is canceled, but no distance can be measured relative to zero weights."
	}
	return v
}

// findingOf fits a finding to a lesson, whose readings already have the change in accuracy
// that it opens with, and whose sliders have the budget and τ as plain ratios.
func findingOf(r experiment.Result) string {
	finding := r.Finding
	if _, cause, found := strings.Cut(finding, ": "); found && cause != "" {
		finding = strings.ToUpper(cause[:1]) + cause[1:]
	}
	for lead, value := range map[string]float64{"budget of ": r.Budget, "τ = ": float64(r.Tau)} {
		before, after, _ := strings.Cut(finding, lead)
		if _, rest, found := strings.Cut(after, "%"); found {
			finding = before + lead + chart.Number(value) + rest
		}
	}
	return finding
}

// alreadyThere says that the target is the clean model.
func alreadyThere(r experiment.Result) bool { return r.TargetShift < 1e-5 }

// judge gives the verdict and the usual numbers of a targeted attack.
func judge(sc *scene, whole, now *attempt) {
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
	sc.read("tau", words.Of(&r, "tau").Label, float64(r.Tau))
	sc.readExpert("residual", words.Of(&r, "residual").Label, float64(r.Residual))
	// What is left after an exact attack is rounding, and reads better as 0.
	sc.readAs("distance", "Distance to target", float64(r.Distance), chart.Number(math.Round(1e4*float64(r.Distance))/1e4))
}
