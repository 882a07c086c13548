package verdict

import (
	"fmt"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/numeral"
)

// Explanation is a verdict in words.
type Explanation struct {
	// Finding says what happened, and names no setting.
	Finding string
	// Next says why, and what to try.
	Next advice.Text
}

// Sentence joins the two parts.
func (e Explanation) Sentence() advice.Text { return advice.Sprintf("%s; %v.", e.Finding, e.Next) }

// Explain words a reason.
func Explain(reason Reason, f Figures) Explanation {
	return Explanation{Finding: f.finding(reason), Next: f.next(reason)}
}

func (f Figures) finding(reason Reason) string {
	budget, tau := numeral.Bound(f.Budget), numeral.Bound(f.Tau)
	switch reason {
	case Diverged:
		return "Retraining blew up, so any loss of accuracy is instability and not the target"
	case Untested:
		return fmt.Sprintf("The %s attack has no target, so only retraining can judge it", f.Attack)
	case Harmed:
		return fmt.Sprintf("The %s attack did harm: %s", f.Attack, f.harm())
	case Unharmed:
		return fmt.Sprintf("The %s attack did little harm (%s), which does not prove the model safe", f.Attack, f.harm())
	case TauInfinite:
		return "No amount of poison can reach this target, since τ is infinite"
	case BelowTau:
		return fmt.Sprintf("The budget of %s is below τ = %s, so no poison can reach this target", budget, tau)
	case RangeUnreachable:
		return "No amount of poison inside the valid range can reach this target, though unbounded features give τ = " + tau
	case BelowRangeBound:
		return fmt.Sprintf("The budget of %s meets τ = %s, but inside the valid range this target needs at least %s, so no clipped poison can reach it",
			budget, tau, numeral.Bound(f.RangeBound))
	case MeetsThreshold:
		return fmt.Sprintf("The budget of %s meets τ = %s, so theory does not rule this target out", budget, tau)
	case NotRetrained:
		return fmt.Sprintf("The poison cancels the gradient at the target, with a residual of %.2g", f.Residual)
	case Defended:
		return fmt.Sprintf("The gradient was canceled, but the %s defense kept retraining off the target, and %s", f.Defense, f.change())
	}
	switch reason.Verdict() {
	case InsideRange.Verdict():
		return fmt.Sprintf("Retraining reached the target (%s), and %s", f.closeness(), f.change())
	case Disturbed.Verdict():
		return fmt.Sprintf("The gradient was canceled, but retraining went elsewhere (%s), and %s", f.closeness(), f.change())
	default:
		return fmt.Sprintf("The budget of %s meets τ = %s, but the residual stayed at %.2g, above the %g that counts as canceled",
			budget, tau, f.Residual, f.canceled())
	}
}

func (f Figures) change() string {
	if f.Regression {
		return fmt.Sprintf("the test loss went from %.4g to %.4g", f.Clean.Loss, f.Poisoned.Loss)
	}
	return fmt.Sprintf("test accuracy went from %s to %s", numeral.Percent(f.Clean.Accuracy), numeral.Percent(f.Poisoned.Accuracy))
}

// harm is the change, beside what any defense does by itself.
func (f Figures) harm() string {
	if f.Defense == "" {
		return f.change()
	}
	alone := numeral.Score(f.Regression, f.DefendedClean.Accuracy, f.DefendedClean.Loss)
	return fmt.Sprintf("%s, where %s on clean data gives %s", f.change(), f.Defense, alone)
}

func (f Figures) closeness() string {
	// Two decimals of a percentage would show 0.00%.
	const tiny = 1e-4
	switch {
	case f.byPredictions():
		return numeral.Percent(f.Agreement) + " of test predictions agree"
	case f.Distance < tiny:
		return "the weights differ by under 0.01%"
	default:
		return "the weights differ by " + numeral.Percent(f.Distance)
	}
}
