package verify

import (
	"fmt"

	"poisonlab/shared/experiment"
)

// verdict checks that the verdict follows from the recorded figures, which the
// other checks vouch for.
func (c *checker) verdict() {
	want := c.impliedVerdict()
	c.require("verdict", c.Result.Verdict == want, fmt.Sprintf("the figures give %s, and not %.40s", want, c.Result.Verdict))
}

func (c *checker) impliedVerdict() experiment.Verdict {
	r := &c.Result
	network, classes, canceled := r.Spec.Model != "linear", len(r.Classes) > 0, experiment.Number(1e-3)
	if network {
		canceled = 0.1
	}
	reached := r.Distance <= 0.05
	if classes && (network || c.Retrained == nil) {
		aimed, lost := r.CleanAccuracy-r.TargetAccuracy, r.CleanAccuracy-r.PoisonedAccuracy
		// The first release, which recorded no reason, went by agreement alone.
		nearerClean := r.Reason != "" && aimed >= 0.01 && lost < aimed/2
		reached = r.Agreement >= 0.95 && !nearerClean
	}
	switch {
	case r.Retraining != nil && r.Retraining.Stopped == "diverged":
		return experiment.TrainingDiverged
	case c.Target == nil && !*r.Spec.Retrain:
		return experiment.Untested
	case c.Target == nil && harmed(r):
		return experiment.Degraded
	case c.Target == nil:
		return experiment.Withstood
	case r.Budget < float64(r.Tau), r.Lower != nil && r.Budget < float64(*r.Lower):
		return experiment.BelowThreshold
	case c.Poison.Len() == 0:
		return experiment.NotRuledOut
	case r.Residual > canceled:
		return experiment.NotCanceled
	case !*r.Spec.Retrain:
		return experiment.Canceled
	case reached:
		return experiment.Reached
	default:
		return experiment.Missed
	}
}

// harmed reports whether the attack cost a point of accuracy, or a tenth more loss,
// beyond what any defense costs by itself and beyond the test set's noise.
func harmed(r *experiment.Result) bool {
	change := r.Change
	accuracy, loss := r.CleanAccuracy, r.CleanLoss
	if r.Defense != nil {
		change = r.Defense.Harm
		accuracy, loss = r.Defense.CleanAccuracy, r.Defense.CleanLoss
	}
	regression := len(r.Classes) == 0
	switch {
	case change == nil && regression: // the first release recorded no interval
		return r.PoisonedLoss >= 1.1*loss
	case change == nil:
		return accuracy-r.PoisonedAccuracy >= 0.01-1e-12
	case regression:
		return change.After >= 1.1*change.Before && change.Low > 0
	default:
		return change.Before-change.After >= 0.01-1e-12 && change.High < 0
	}
}
