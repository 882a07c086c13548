package words

import (
	"fmt"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// SweepFinding says in a sentence or two what a sweep showed.
func SweepFinding(results []experiment.Result) string {
	if len(results) == 0 {
		return "No run has finished."
	}
	groups := figure.ByBudget(results)
	success, opening := experiment.Reached, "Each budget has a τ of its own. "
	did, didNot := "reached its target", "reach its target"
	switch tau, shared := figure.SharedTau(results); {
	case !figure.Measured(results[0].Tau):
		success, opening, did, didNot = experiment.Degraded, "", "did harm", "do harm"
	case shared:
		opening, did, didNot = "The target has τ = "+figure.Budget(tau)+". ", "reached it", "reach it"
	}
	if retrain := results[0].Spec.Retrain; retrain != nil && !*retrain && success == experiment.Reached {
		success, did, didNot = experiment.Canceled, "canceled the gradient", "cancel the gradient"
	}
	for i, g := range groups {
		if slices.ContainsFunc(g, func(r *experiment.Result) bool { return r.Verdict == success }) {
			return fmt.Sprintf("%sThe least budget at which the attack %s was %s%s.", opening, did, figure.Budget(g[0].Budget), pick(i == 0, ", the least that was tried", ""))
		}
	}
	return fmt.Sprintf("%sThe attack did not %s at any budget up to %s, which does not prove the model safe.", opening, didNot, figure.Budget(groups[len(groups)-1][0].Budget))
}
