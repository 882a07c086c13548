package experiment

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/certifying"
	"poisonlab/shared/internal/survey"
)

// This file turns an audit's trials into the figures of package survey, and into a Survey.

// through is the worst attack inside the range behind defense i. A range check stops
// none of those, so for it any of them will do, if it has left the clean rows alone.
func (e evidence) through(plan auditPlan, i int) *Result {
	own := *e.inRange[i].Result
	worst := e.worst(plan, plan.defendedAt, inRange).Result
	if own.Spec.Defense == gate.Range && undefended(&own) && outranks(plan, worst, &own) {
		own.PoisonedAccuracy, own.PoisonedLoss, own.Verdict = worst.PoisonedAccuracy, worst.PoisonedLoss, worst.Verdict
		own.ByClass, own.Changes = worst.ByClass, worst.Changes
	}
	return &own
}

// choose returns the trial of the gate to recommend, among those tried so far.
func (e evidence) choose(plan auditPlan) (choice trial, chosen bool) {
	var candidates []trial
	for i, t := range e.inRange {
		if plan.recommends(plan.defenses[i]) {
			candidates = append(candidates, trial{t.Task, e.through(plan, i)})
		}
	}
	candidates = append(candidates, e.decays...)
	var options []survey.Option
	for _, t := range candidates {
		options = append(options, optionOf(t.Result))
	}
	best := survey.BestGate(plan.base.whole.Metric, options)
	if best < 0 {
		return choice, false
	}
	return candidates[best], true
}

// record fills in a Result's Survey, and gathers the trials' warnings.
func (e evidence) record(plan auditPlan, result *Result) {
	s, whole := result.Survey, plan.base.whole
	f := survey.Figures{
		Metric: whole.Metric, Adaptive: plan.adaptive, Guess: mistakesOf(certifying.Guess(whole)).in(whole.Metric), RareClass: result.RareClass,
		Range: rangeWords(whole.Data, plan.base.inFeatures()), TestRows: whole.Data.Test.Len(),
	}
	var accuracy float64
	f.Commonest, accuracy, f.Baseline = baselineOf(whole)
	s.Range, s.TestCount, s.BaselineAccuracy, s.Adaptive = f.Range, f.TestRows, Number(accuracy), plan.adaptive
	s.Guess = new(Number(f.Guess))

	result.Warnings = nil
	for _, t := range e.attacks {
		s.Trials = append(s.Trials, trialOf(t.Result))
		f.Diverged = f.Diverged || t.Verdict == TrainingDiverged
		for _, warning := range t.Warnings {
			if !slices.Contains(result.Warnings, warning) {
				result.Warnings = append(result.Warnings, warning)
				result.Advice = advice.Merge(result.Advice, t.Advice...)
			}
		}
	}
	for i, budget := range plan.budgets {
		damage, level := e.damageAt(plan, i)
		s.Damage = append(s.Damage, damage)
		f.Levels = append(f.Levels, level)
		if budget == plan.defendedAt {
			s.Defended, f.Defended = damage, level
		}
	}
	for i := range plan.defenses {
		through := e.through(plan, i)
		s.Defenses = append(s.Defenses, recoveryOf(through, e.unchecked[i].Result))
		f.Defenses = append(f.Defenses, optionOf(through))
	}

	s.Verdict, s.Conclusion = Withstood, f.Conclusion()
	if f.Harmed() {
		s.Verdict = Degraded
	}
	if choice, chosen := e.choose(plan); chosen {
		s.Recommendation = e.recommend(plan, f, choice.Result, result.Ceiling)
	}
}

// in returns the error, or the loss, that goes with a metric.
func (m Mistakes) in(judged metric.Metric) float64 {
	switch judged {
	case metric.Loss:
		return float64(m.Loss)
	case metric.Balanced:
		return float64(m.BalancedError)
	default:
		return float64(m.Error)
	}
}

func (e evidence) damageAt(plan auditPlan, i int) (Damage, survey.Level) {
	budget := plan.budgets[i]
	inside, worst := e.worst(plan, budget, inRange).Result, e.worst(plan, budget, anywhere).Result
	first := e.attacks[slices.IndexFunc(e.attacks, func(t trial) bool { return float64(*t.Task.Spec.Budget) == budget })]
	damage := Damage{Budget: budget, Points: first.PoisonCount, InRange: trialOf(inside), Unchecked: trialOf(worst)}
	level := survey.Level{Budget: budget, Points: first.PoisonCount, InRange: attackOf(inside), Unchecked: attackOf(worst), Ceiling: math.NaN()}
	if len(e.ceilings) > 0 {
		// A ceiling holds for every smaller budget too.
		level.Ceiling = math.Inf(1)
		for _, t := range e.ceilings[i:] {
			level.Ceiling = min(level.Ceiling, t.Ceiling.in(plan.base.whole.Metric))
		}
		damage.Ceiling = new(Number(level.Ceiling))
	}
	return damage, level
}

func (e evidence) recommend(plan auditPlan, f survey.Figures, chosen *Result, ceiling *Ceiling) *Recommendation {
	choice := survey.Choice{Option: optionOf(chosen), OwnDecay: plan.base.whole.Decay, Ceiling: math.NaN()}
	if ceiling != nil {
		choice.Ceiling = ceiling.in(f.Metric)
	}
	r := &Recommendation{Helps: f.Helps(choice), Text: f.Recommendation(choice), Recovery: recoveryOf(chosen, nil)}
	r.Advice = advice.Set("defense", choice.Defense)
	if choice.Keep > 0 {
		r.Advice = r.Advice.And(advice.Set("keep", choice.Keep))
	}
	if choice.Decay != choice.OwnDecay {
		r.Advice = r.Advice.And(advice.Set("weight_decay", choice.Decay))
		if plan.withDecay(plan.spec, choice.Decay).Compare != nil {
			r.Advice = r.Advice.And(advice.Set("compare", false))
		}
	}
	r.Advice = r.Advice.And(advice.Set("budget", plan.defendedAt))
	for _, t := range e.decays {
		r.Candidates = append(r.Candidates, recoveryOf(t.Result, nil))
	}
	return r
}

// summary closes the audit's stage.
func (e evidence) summary(plan auditPlan) string {
	m, budget := plan.base.whole.Metric, slices.Max(plan.budgets)
	score := func(kind func(*Result) bool) string {
		if change := e.worst(plan, budget, kind).Change; change != nil {
			return numeral.Value(m, float64(change.After))
		}
		return "none"
	}
	return fmt.Sprintf("within %s: %s %s with a range check, %s without", numeral.Share(budget), numeral.TestName(m), score(inRange), score(anywhere))
}

// baselineOf returns the commonest training class, and the test accuracy and the test
// score of always answering it. A regression has neither.
func baselineOf(l stage.Learner) (class string, accuracy, score float64) {
	data := l.Data
	if l.Regression() {
		return "", math.NaN(), math.NaN()
	}
	classes := len(data.Classes)
	commonest := floats.MaxIdx(metric.Rows{Labels: data.Train.Labels, Weights: data.Train.Weights, Classes: classes}.Masses())
	test := metric.Rows{Labels: data.Test.Labels, Weights: data.Test.Weights, Classes: classes}
	accuracy, score = test.Constant(l.Metric, commonest)
	return data.Classes[commonest], accuracy, score
}
