package experiment

import (
	"context"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/stage/certifying"
)

// StageCertify is the search for a ceiling's proofs.
const StageCertify Stage = "certify"

// The verdicts of Certify.
const (
	// Certified: no poison within the budget and the gate can make the model as bad as a constant guess.
	Certified Verdict = "certified"
	// NotCertified: the ceiling holds, and is too high to rule that out.
	NotCertified Verdict = "not-certified"
)

// Certify proves a Ceiling for a linear model or a frozen network's head. The Spec's
// Defense is the gate, by default range, and its target and attack play no part. The
// Outcome has the clean model, the Gate, the Reference weights and the Proof.
func Certify(ctx context.Context, spec Spec, env Env) (*Outcome, error) {
	return certify(ctx, spec, env, false)
}

// certify is Certify, with brief as in certifying.Input.
func certify(ctx context.Context, spec Spec, env Env, brief bool) (*Outcome, error) {
	spec, err := certifySpec(spec)
	if err != nil {
		return nil, err
	}
	r := newRecorder(ctx, env)
	var arena engine.Arena
	defer arena.Release()
	in, err := load(r, spec, upToCeiling, &arena)
	if err != nil {
		return nil, err
	}
	made, err := runStages(r, in)
	if err != nil {
		return nil, err
	}
	certified, err := perform(r, StageCertify, certifying.Certify, certifyInput(in, made, brief))
	if err != nil {
		return nil, err
	}
	outcome := outcomeOf(in.setup, made)
	recordCeiling(outcome, certified)
	outcome.Result.conclude(certified.Judge(), certified.Explain(outcome.Result.Ceiling.Rows))
	r.sign(&outcome.Result)
	return outcome, nil
}

// certifySpec chooses the gate, and drops the keys of a target and an attack, so that
// a run's Spec can be certified as it is.
func certifySpec(s Spec) (Spec, error) {
	if s.Defense == "" || s.Defense == none {
		s.Defense = gate.Range
	}
	if s.defenseMethod().Gate == "" {
		return s, badInput("a ceiling needs a gate that is fixed before any poison, and %q is none: give %v one of %s",
			s.Defense, advice.Key("defense"), strings.Join(gate.Kinds, ", "))
	}
	for _, key := range Keys() {
		if !CertifyTakes(key.Name) && key.Name != "replace" { // which is refused, and not ignored
			key.Set(&s, nil)
		}
	}
	return s, nil
}

// CertifyTakes reports whether a Spec key has any effect on Certify.
func CertifyTakes(key string) bool {
	attacker := false
	for _, k := range allKeys() {
		// The keys from the target up to the defense are the attacker's.
		attacker = (attacker || k.Name == "target") && k.Name != "defense"
		switch {
		case k.Name != key:
		case k.Of == "defense":
			return key == "keep"
		default:
			return key == "budget" || key == "metric" || !attacker && key != "retrain" && key != "repeat" && key != "adaptive"
		}
	}
	return false
}

func certifyInput(in loaded, p products, brief bool) certifying.Input {
	return certifying.Input{
		Victim: p.victim, Clean: p.clean.Theta,
		Kind: in.spec.defenseMethod().Gate, Keep: valueOf(in.spec.Keep), Budget: in.budget(),
		Balanced: in.whole.Metric == metric.Balanced, Brief: brief,
	}
}
