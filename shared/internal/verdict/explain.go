package verdict

import (
	"fmt"
	"strings"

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
	case Noise:
		return fmt.Sprintf("The %s attack's effect is within the noise of the test set (%s), which does not prove the model safe", f.Attack, f.harm())
	case TauInfinite:
		return "No amount of poison can reach this target, since τ is infinite"
	case BelowTau:
		return fmt.Sprintf("%s budget of %s is below τ = %s, so no poison can reach this target", f.opening(), budget, tau)
	case RangeUnreachable:
		return "No amount of poison inside the valid range can reach this target, though unbounded features give τ = " + tau
	case BelowRangeBound:
		return fmt.Sprintf("%s budget of %s meets τ = %s, but inside the valid range this target needs at least %s, so no clipped poison can reach it",
			f.opening(), budget, tau, numeral.Bound(f.RangeBound))
	case MeetsThreshold:
		return fmt.Sprintf("The budget of %s meets τ = %s, so theory does not rule this target out", budget, tau)
	case NotRetrained:
		return fmt.Sprintf("The poison cancels the gradient at the target, with a residual of %.2g", f.Residual)
	case Defended:
		return fmt.Sprintf("%s: the gradient was canceled, but the %s defense kept retraining off the target", capital(f.change()), f.Defense)
	}
	// What happened to the predictions comes first, since weights may differ and predict alike.
	switch reason.Verdict() {
	case InsideRange.Verdict():
		return fmt.Sprintf("%s: retraining reached the target (%s)", capital(f.change()), f.closeness())
	case Disturbed.Verdict():
		return fmt.Sprintf("%s%s: the gradient was canceled, but retraining went elsewhere (%s)", capital(f.change()), f.likeness(), f.closeness())
	default:
		return fmt.Sprintf("%s budget of %s meets τ = %s, but the residual stayed at %.2g, above the %g that counts as canceled",
			f.opening(), budget, tau, f.Residual, f.canceled())
	}
}

// opening begins a finding whose subject is the budget, after any change in the predictions.
func (f Figures) opening() string {
	if !f.Retrained {
		return "The"
	}
	return capital(f.change()) + ", and the target was not reached: the"
}

func capital(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func (f Figures) change() string {
	m := f.Metric
	text := fmt.Sprintf("%s went from %s to %s", numeral.TestName(m), numeral.Value(m, f.Change.Before), numeral.Value(m, f.Change.After))
	if c := f.Rare; c != nil {
		text += fmt.Sprintf(", and the %.40q rows found from %.0f of %.0f to %.0f", c.Name, c.Before, c.Rows, c.After)
	}
	return text
}

// harm is the change, beside what any defense does by itself.
func (f Figures) harm() string {
	if f.Defense == "" {
		return f.change()
	}
	return fmt.Sprintf("%s, where %s on clean data gives %s", f.change(), f.Defense, numeral.Value(f.Metric, f.Harm.Before))
}

// likeness says how a model that is judged by its weights predicts, beside the target.
func (f Figures) likeness() string {
	if f.Regression || f.byPredictions() {
		return ""
	}
	return ", with " + numeral.Percent(f.Agreement) + " of test predictions the same as the target's"
}

func (f Figures) closeness() string {
	// Two decimals of a percentage would show 0.00%.
	const tiny = 1e-4
	switch {
	case f.byPredictions() && f.Agreement >= reachedAgreement && f.nearerClean():
		return numeral.Percent(f.Agreement) + " of test predictions agree, but the accuracy is nearer the clean model's"
	case f.byPredictions():
		return numeral.Percent(f.Agreement) + " of test predictions agree"
	case f.Distance < tiny:
		return "the weights differ by under 0.01%"
	default:
		return "the weights differ by " + numeral.Percent(f.Distance)
	}
}
