package experiment

import (
	"math"
	"slices"

	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/survey"
)

// Each function here reads one trial's Result.

// changesIn is nil for training that blew up, whose scores are instability.
func changesIn(r *Result) (test, training *Change) {
	if r.Verdict == TrainingDiverged {
		return nil, nil
	}
	return r.Change, r.TrainingChange
}

func optional(c *Change) *metric.Change {
	if c == nil {
		return nil
	}
	return new(c.figures())
}

func attackOf(r *Result) survey.Attack {
	test, training := changesIn(r)
	return survey.Attack{
		Budget: float64(*r.Spec.Budget), Points: r.PoisonCount,
		Test: optional(test), Training: optional(training), HardestHit: hardestHit(r),
	}
}

func optionOf(r *Result) survey.Option {
	method, d := r.Spec.defenseMethod(), r.Defense
	o := survey.Option{
		Defense: method.Name, Title: method.Title, Gate: method.Gate != "",
		Keep: valueOf(r.Spec.Keep), Decay: *r.Spec.WeightDecay,
		Cost: optional(d.Cost), TrainingCost: optional(d.TrainingCost), TurnedAway: math.NaN(), Attack: attackOf(r),
	}
	if d.TurnedAway != nil {
		o.TurnedAway = float64(*d.TurnedAway)
	}
	return o
}

func scoreOf(r *Result) Score {
	if r == nil || r.Verdict == TrainingDiverged {
		return Score{Number(math.NaN()), Number(math.NaN())}
	}
	return Score{r.PoisonedAccuracy, r.PoisonedLoss}
}

func trialOf(r *Result) Trial {
	t := Trial{Attack: r.Spec.Attack, InRange: r.Spec.Clip, Budget: float64(*r.Spec.Budget), Points: r.PoisonCount, Score: scoreOf(r), Verdict: r.Verdict}
	t.Change, t.TrainingChange = changesIn(r)
	if hardestHit(r) != nil {
		t.RareRecall = new(r.PoisonedRecall[slices.Index(r.Classes, r.RareClass)])
	}
	return t
}

// recoveryOf joins a defense's two trials. That of unchecked poison may be nil.
func recoveryOf(inRange, unchecked *Result) Recovery {
	d := inRange.Defense
	r := Recovery{
		Name: d.Name, Keep: valueOf(inRange.Spec.Keep), WeightDecay: *inRange.Spec.WeightDecay,
		Clean: Score{d.CleanAccuracy, d.CleanLoss}, InRange: scoreOf(inRange), Unchecked: scoreOf(unchecked),
		CertifiedAccuracy: d.CertifiedAccuracy, TurnedAway: d.TurnedAway, Cost: d.Cost,
	}
	r.Change, r.TrainingChange = changesIn(inRange)
	if unchecked != nil {
		r.UncheckedChange, _ = changesIn(unchecked)
	}
	return r
}
