package experiment

import (
	"context"
	"slices"
	"time"

	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/survey"
)

// trial is a finished task of an audit.
type trial struct {
	Task
	*Result
}

// evidence is the trials of an audit, by the part that each plays.
type evidence struct {
	// attacks met no defense, or one that removed nothing. ceilings follow the plan's budgets.
	attacks, ceilings []trial
	// inRange and unchecked follow the plan's defenses, and decays are a gate with a larger λ.
	inRange, unchecked, decays []trial
}

// auditModel is Audit without a target. Each round is a Batch, and a pure function of
// the Results before it, so the audit can resume or be spread over a lab's workers.
func auditModel(ctx context.Context, spec Spec, options AuditOptions, env Env) (*Outcome, error) {
	r := newRounds(ctx, env)
	r.emit(Event{Kind: EventStart})
	plan, err := planAudit(ctx, spec, options, r.env)
	if err != nil {
		return nil, err
	}
	for _, note := range plan.base.given.notes {
		r.emit(Event{Kind: EventNote, Message: note})
	}
	// Through checkpoints, an attack that is replayed behind each defense is made only
	// once. Large poison would fill the memory, and has Env.Models for its target.
	if r.env.Checkpoints == nil && plan.small() {
		r.env.Checkpoints, r.env.Pause = new(progress.Memory), nil
	}
	if err := r.announce(plan.expectedTasks()); err != nil {
		return nil, err
	}
	found, outcome, err := attackModel(r, plan)
	if err != nil {
		return nil, err
	}
	if err := tryDefenses(r, plan, &found); err != nil {
		return nil, err
	}
	choice, chosen := found.choose(plan)
	if chosen && plan.provable && !(spec.Frozen && choice.Result.Spec.Defense == gate.Range) {
		if err := proveChoice(r, plan, choice, outcome); err != nil {
			return nil, err
		}
	}

	result := &outcome.Result
	// The options keep the range that they gave.
	result.Spec.Lower, result.Spec.Upper = spec.Lower, spec.Upper
	result.Survey = &Survey{Spec: spec, Options: options}
	found.record(plan, result)
	result.Survey.Seconds = time.Since(r.start).Seconds()
	for _, warning := range result.Warnings {
		r.emit(Event{Kind: EventWarning, Message: warning})
	}
	r.emit(Event{Kind: EventFinish, Message: found.summary(plan)})
	return outcome, nil
}

// attackModel is the first round: the plain attacks, those that know a defense, and the
// ceilings. It returns the Outcome of the worst attack inside the range.
func attackModel(r *rounds, plan auditPlan) (found evidence, worst *Outcome, err error) {
	var adaptive []Task
	if plan.adaptive {
		for _, method := range plan.defenses {
			adaptive = append(adaptive, plan.adapt(method, 0))
		}
	}
	// The longest tasks start first, so that none is left to run alone at the end.
	plain := plan.attacks()
	tasks := slices.Concat(adaptive, plain, plan.ceilings())

	// Only the worst so far is held, since an Outcome has the poison and the models.
	var held *Outcome
	heldTask := -1
	results, err := r.run(tasks, func(i int, o *Outcome) {
		candidate := tasks[i].Kind == TaskRun && o.Result.Spec.Clip && undefended(&o.Result)
		if candidate && (held == nil || outranks(plan, &o.Result, &held.Result)) {
			held, heldTask = o, i
		}
	})
	if err != nil {
		return found, nil, err
	}
	trials := trialsOf(tasks, results)
	found.inRange = trials[:len(adaptive)]
	found.attacks = slices.Clone(trials[len(adaptive) : len(adaptive)+len(plain)])
	found.ceilings = trials[len(adaptive)+len(plain):]
	for _, t := range found.inRange {
		if undefended(t.Result) {
			found.attacks = append(found.attacks, t)
		}
	}

	chosen := found.worst(plan, slices.Max(plan.budgets), inRange)
	if chosen.Result != &results[heldTask] {
		held = nil
	}
	worst, err = r.whole(chosen.Task, held)
	return found, worst, err
}

// undefended reports whether a run's model is that of no defense. Poison that a gate
// lets through whole is as good an attack on a model with no gate.
func undefended(r *Result) bool {
	d := r.Defense
	return d == nil || r.Spec.defenseMethod().Gate != "" && len(d.Caught) == 0 && len(d.Mistaken) == 0
}

// outranks is the order of evidence.worst: by harm, then the smaller budget, then the plainer attack.
func outranks(plan auditPlan, a, b *Result) bool {
	m := plan.base.whole.Metric
	if worse, better := survey.Worse(m, attackOf(a), attackOf(b)), survey.Worse(m, attackOf(b), attackOf(a)); worse || better {
		return worse
	}
	if a.PoisonCount != b.PoisonCount {
		return a.PoisonCount < b.PoisonCount
	}
	return a.Spec.Defense+" "+a.Spec.Attack < b.Spec.Defense+" "+b.Spec.Attack
}

func inRange(r *Result) bool      { return r.Spec.Clip }
func plainInRange(r *Result) bool { return r.Spec.Clip && !r.Spec.Adaptive }
func unchecked(r *Result) bool    { return !r.Spec.Clip }
func anywhere(*Result) bool       { return true }

// worst is the most harmful attack of a kind within a budget, which an attacker need not spend whole.
func (e evidence) worst(plan auditPlan, budget float64, kind func(*Result) bool) (worst trial) {
	for _, t := range e.attacks {
		if float64(*t.Task.Spec.Budget) <= budget && kind(t.Result) && (worst.Result == nil || outranks(plan, t.Result, worst.Result)) {
			worst = t
		}
	}
	return worst
}

func trialsOf(tasks []Task, results []Result) []trial {
	trials := make([]trial, len(tasks))
	for i := range trials {
		trials[i] = trial{tasks[i], &results[i]}
	}
	return trials
}

// tryDefenses is the second round: the best gate with larger weight decays, and the
// worst plain attacks through each defense.
func tryDefenses(r *rounds, plan auditPlan, found *evidence) error {
	var decays, outside, inside []Task
	if best, chosen := found.choose(plan); chosen && plan.triesDecays() {
		for _, decay := range survey.Decays(plan.base.whole.Decay) {
			decays = append(decays, plan.adapt(method.Find(plan.defenses, best.Task.Spec.Defense), decay))
		}
	}
	var replayed []int // the defense of each task of inside
	for i, method := range plan.defenses {
		outside = append(outside, plan.replay(found.worst(plan, plan.defendedAt, unchecked).Task, method))
		if plan.replaysInRange(method) {
			inside = append(inside, plan.replay(found.worst(plan, plan.defendedAt, plainInRange).Task, method))
			replayed = append(replayed, i)
		}
	}
	tasks := slices.Concat(decays, outside, inside)
	results, err := r.run(tasks, func(int, *Outcome) {})
	if err != nil {
		return err
	}
	trials := trialsOf(tasks, results)
	found.decays = trials[:len(decays)]
	found.unchecked = trials[len(decays) : len(decays)+len(outside)]
	for n, t := range trials[len(decays)+len(outside):] {
		switch i := replayed[n]; {
		case !plan.adaptive:
			found.inRange = append(found.inRange, t)
		case outranks(plan, t.Result, found.inRange[i].Result):
			found.inRange[i] = t
		}
	}
	return nil
}

// proveChoice is the last round. It adds the recommended gate and its ceiling to an Outcome.
func proveChoice(r *rounds, plan auditPlan, choice trial, o *Outcome) error {
	decay := 0.0
	if own := plan.base.whole.Decay; *choice.Result.Spec.WeightDecay != own {
		decay = *choice.Result.Spec.WeightDecay
	}
	task := plan.ceiling(choice.Task.Spec.Defense, decay, plan.defendedAt)
	r.emit(Event{Kind: EventProgress, Step: r.done, Steps: r.steps, Message: task.Title})
	// Its proof is not in a Result, so it is made here and not on another worker.
	proven, err := r.whole(task, nil)
	if err != nil {
		return err
	}
	o.Result.Ceiling = proven.Result.Ceiling
	o.Gate, o.Reference, o.Proof = proven.Gate, proven.Reference, proven.Proof
	return nil
}
