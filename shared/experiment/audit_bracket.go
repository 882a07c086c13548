package experiment

import (
	"cmp"
	"context"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/audit"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/stage/bracketing"
	"poisonlab/shared/internal/verdict"
)

// The defaults of AuditOptions.Gap and Seconds.
const (
	usualGap     = 0.01
	usualSeconds = 60
)

// auditTarget runs up to the threshold, and then brackets the least budget.
func auditTarget(ctx context.Context, spec Spec, options AuditOptions, env Env) (*Outcome, error) {
	drop := advice.Drop
	switch {
	case options.Budgets != nil || options.Defenses != nil || spec.Defense != "" && spec.Defense != none:
		return nil, badInput("budgets and defenses are tried by an audit without a target: drop %v, or drop %v, %v and %v",
			drop("target"), drop("budgets"), drop("defenses"), drop("defense"))
	case spec.Replace:
		return nil, badInput("the bracket is for poison that is added to the clean points: drop %v", drop("replace"))
	}
	options.Gap = cmp.Or(options.Gap, usualGap)
	options.Seconds = cmp.Or(options.Seconds, usualSeconds)

	r := newRecorder(ctx, env)
	var arena engine.Arena
	defer arena.Release()
	in, err := load(r, options.restrict(spec), upToThreshold, &arena)
	if err != nil {
		return nil, err
	}
	made, err := runStages(r, in)
	if err != nil {
		return nil, err
	}
	bracket, err := perform(r, StageAudit, bracketing.Search, bracketing.Input{
		Victim: made.victim, Target: made.target.Target, Tau: made.threshold.Tau, WitnessMass: in.targetAllowance.Mass,
		Gap: options.Gap, Seconds: options.Seconds, Retrain: *in.spec.Retrain,
	})
	if err != nil {
		return nil, err
	}
	outcome := outcomeOf(in.setup, made)
	// The options keep the range that they gave.
	outcome.Result.Spec.Lower, outcome.Result.Spec.Upper = spec.Lower, spec.Upper
	recordBracket(outcome, bracket, made, options)
	r.sign(&outcome.Result)
	return outcome, nil
}

func recordBracket(o *Outcome, found bracketing.Bracket, p products, options AuditOptions) {
	r, victim := &o.Result, p.victim
	r.Lower, r.Upper = new(Number(found.Proof.Budget)), new(Number(found.Witness.Budget))
	r.Bracket = &Bracket{
		Options: options, Method: BoundTau, Stopped: string(found.Stopped), Rounds: found.Rounds,
		Range:  rangeWords(victim.Data, victim.Frozen()),
		Points: found.Witness.Points.Len(), Residual: Number(found.Witness.Residual), Distance: Number(found.Distance),
	}
	if found.Searched {
		recordProof(o, found.Proof, victim)
		o.Poison, o.Data = found.Witness.Points, victim.Data
		r.Bracket.Method = BoundExact
		if victim.Net.Outputs > 1 {
			r.Bracket.Method = BoundRelaxed
		}
	}
	if victim.Frozen() {
		r.PoisonSpace = featureSpace
	}
	figures := verdict.Bracket{
		Budget: r.Budget, Tau: float64(r.Tau), Lower: found.Proof.Budget, Upper: found.Witness.Budget,
		Network: !found.Searched, Relaxed: r.Bracket.Method == BoundRelaxed,
		Closed: found.Stopped == audit.Closed, Halted: found.Stopped == audit.Halted,
	}
	r.conclude(figures.Judge(), figures.Explain())
}
