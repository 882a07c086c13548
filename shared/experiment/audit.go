package experiment

import (
	"context"
	"math"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// StageAudit is the work that only Audit does.
const StageAudit Stage = "audit"

// AuditOptions say how to audit. A zero field asks for its default.
type AuditOptions struct {
	// Gap is how far the upper bound may lie above the lower, as a share of it,
	// when the search stops. The default is 0.01.
	Gap float64 `json:"gap,omitempty"`
	// Seconds limits that search, whose bounds hold whenever it stops. The default is 60.
	Seconds float64 `json:"seconds,omitempty"`

	// Budgets are those to try when there is no target: by default 1, 3, 5 and 10%.
	// The defenses are tried at the Spec's Budget if it has one, and else at the largest.
	Budgets []float64 `json:"budgets,omitempty"`
	// Defenses are those to try: by default the Spec's, or else all that suit the
	// data. List only "none" to try none.
	Defenses []string `json:"defenses,omitempty"`

	// Lower and Upper, with one number for each feature in the data's own units,
	// replace the valid range. They serve sets that Env.LoadData does not load.
	Lower []float64 `json:"lower,omitempty"`
	Upper []float64 `json:"upper,omitempty"`
}

// Audit allows for the valid range of the features, which τ does not.
//
// If the Spec names a target, it brackets the least budget that reaches it from
// inside the range. The Outcome is that of RunThreshold, with Lower, Upper, a
// Bracket, a Certificate for Lower and the weighted Poison behind Upper.
//
// If the Spec's Target is empty, it attacks the model in several ways, tries each
// defense, and proves what it can. The Outcome is that of Run for the most harmful
// attack inside the range, with a Survey, and the recommended gate with its Ceiling.
func Audit(ctx context.Context, spec Spec, options AuditOptions, env Env) (*Outcome, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	if spec.Target == "" && spec.TargetWeights == nil {
		return auditModel(ctx, spec, options, env)
	}
	return auditTarget(ctx, spec, options, env)
}

func (o AuditOptions) check() error {
	const finestGap = 1e-3
	switch {
	case o.Gap != 0 && !(o.Gap >= finestGap && o.Gap <= 1):
		return badInput("%v is %v: give a share from %v to 1, such as 0.01 or 1%%", advice.Key("gap"), o.Gap, finestGap)
	case !(o.Seconds >= 0) || math.IsInf(o.Seconds, 1):
		return badInput("%v is %v seconds: give a time above 0, such as 30s", advice.Key("time_limit"), o.Seconds)
	default:
		return checkRange(o.Lower, o.Upper)
	}
}

// restrict returns the Spec with the options' valid range, if they give one.
func (o AuditOptions) restrict(spec Spec) Spec {
	if len(o.Lower) > 0 {
		spec.Lower, spec.Upper = o.Lower, o.Upper
	}
	return spec
}

// rangeWords names the valid range of some data, or of a frozen network's embeddings.
func rangeWords(data *dataset.Dataset, embeddings bool) string {
	switch {
	case embeddings:
		return "each embedding feature's training range"
	case data.Lower != nil:
		return "the bounds given"
	case data.Train.Pixels != nil:
		return "the valid pixel range"
	default:
		return "each column's training range"
	}
}
