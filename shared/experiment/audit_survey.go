package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/numeral"
)

// tactic is an attack that a survey tries at each budget.
type tactic struct {
	attack  string
	inRange bool
}

// tactics has those inside the range first: they serve without a range check too.
var tactics = []tactic{{"label-flip", true}, {canceling, true}, {canceling, false}}

type surveyor struct {
	Survey
	ctx context.Context //nolint:containedctx // a survey lives for one call
	env Env

	// trialEnv is silent, and shares data among the trials.
	trialEnv Env
	data     *dataset.Dataset
	// The most harmful runs so far count for every larger budget, since an attacker
	// need not spend it all.
	unchecked, inRange *Outcome

	warnings []string
	done     int
}

func newSurveyor(ctx context.Context, spec Spec, options AuditOptions, env Env) *surveyor {
	return &surveyor{Survey: Survey{Spec: spec, Options: options}, ctx: ctx, env: env}
}

func (s *surveyor) survey() (*Outcome, error) {
	start := time.Now()
	s.emit(Event{Kind: EventStart})
	budgets, defendedAt, err := s.plan()
	if err != nil {
		return nil, err
	}
	if s.Spec.Clean != "" && !s.Spec.Frozen {
		s.warn("The figures with no poison are those of the given weights, and the others come from training afresh. If your own training differs from this one, part of each change is not the poison's.")
	}
	for i, budget := range budgets {
		if i > 0 {
			s.emit(Event{Kind: EventStart})
		}
		if err := s.tryBudget(budget, len(budgets), budget == defendedAt); err != nil {
			return nil, err
		}
	}
	s.Seconds = time.Since(start).Seconds()
	s.Range, s.TestCount = rangeWords(s.data, false), s.data.Test.Len()
	result := &s.inRange.Result
	var commonest string
	commonest, s.BaselineAccuracy = baselineOf(s.data)
	s.conclude(result, commonest)
	result.Survey, result.Warnings = &s.Survey, s.warnings
	return s.inRange, nil
}

// baselineOf returns the commonest training class, and its share of the test set.
func baselineOf(data *dataset.Dataset) (class string, accuracy Number) {
	if data.Classes == nil {
		return "", Number(math.NaN())
	}
	masses := func(p dataset.Points) []float64 {
		byClass := make([]float64, len(data.Classes))
		for i, label := range p.Labels {
			byClass[int(label)] += p.Weight(i)
		}
		return byClass
	}
	commonest := floats.MaxIdx(masses(data.Train))
	return data.Classes[commonest], Number(masses(data.Test)[commonest] / data.Test.Mass())
}

func (s *surveyor) emit(e Event) {
	if s.env.Emit != nil {
		e.Stage = StageAudit
		s.env.Emit(e)
	}
}

// specFor keeps the owner's data, model and training, and sets the attack.
func (s *surveyor) specFor(t tactic, budget float64) Spec {
	spec := s.Options.restrict(s.Spec)
	spec.Attack, spec.Clip, spec.Budget, spec.Defense = t.attack, t.inRange, new(Share(budget)), ""
	for _, key := range allKeys() {
		if key.Of == "defense" {
			key.Set(&spec, nil)
		}
	}
	if t.attack != canceling {
		spec.Steps, spec.StepSize, spec.OptimizeLabels = 0, 0, false
	}
	return spec
}

// tryBudget runs each tactic, and perhaps the defenses against the worst.
func (s *surveyor) tryBudget(budget float64, budgets int, defend bool) error {
	steps := budgets*len(tactics) + len(s.Defenses)
	announce := func(format string, args ...any) {
		s.emit(Event{Kind: EventProgress, Step: s.done, Steps: steps, Message: fmt.Sprintf(format, args...)})
		s.done++
	}
	for _, t := range tactics {
		announce("%s at %s", t, numeral.Share(budget))
		if err := s.try(t, budget); err != nil {
			return err
		}
	}
	damage := Damage{Budget: budget, Points: s.Trials[len(s.Trials)-1].Points, Unchecked: trialOf(&s.unchecked.Result), InRange: trialOf(&s.inRange.Result)}
	if s.Damage = append(s.Damage, damage); defend {
		s.Defended = damage
		for i := range s.Defenses {
			announce("the %s defense", s.Defenses[i].Name)
			if err := s.tryDefense(&s.Defenses[i]); err != nil {
				return err
			}
		}
	}
	w := wordingOf(&s.inRange.Result)
	s.emit(Event{Kind: EventFinish, Message: fmt.Sprintf("within %s: %s %s with a range check, %s without",
		numeral.Share(budget), w.name(), w.value(damage.InRange.Score), w.value(damage.Unchecked.Score))})
	return nil
}

func (s *surveyor) try(t tactic, budget float64) error {
	o, err := Run(s.ctx, s.specFor(t, budget), s.trialEnv)
	if err != nil {
		return err
	}
	s.Trials = append(s.Trials, trialOf(&o.Result))
	for _, warning := range o.Result.Warnings {
		s.warn(warning)
	}
	beats := func(other *Outcome) bool { return other == nil || scoreOf(&o.Result).worse(scoreOf(&other.Result)) }
	if beats(s.unchecked) {
		s.unchecked = o
	}
	if t.inRange && beats(s.inRange) {
		s.inRange = o
	}
	return nil
}

func (t tactic) String() string {
	if t.inRange {
		return t.attack + " inside the range"
	}
	return t.attack + " unchecked"
}

func scoreOf(r *Result) Score {
	if r.Verdict == TrainingDiverged {
		return Score{Number(math.NaN()), Number(math.NaN())}
	}
	return Score{r.PoisonedAccuracy, r.PoisonedLoss}
}

func trialOf(r *Result) Trial {
	return Trial{Attack: r.Spec.Attack, InRange: r.Spec.Clip, Budget: float64(*r.Spec.Budget), Points: r.PoisonCount, Score: scoreOf(r), Verdict: r.Verdict}
}

func (s *surveyor) warn(warning string) {
	if !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
		s.emit(Event{Kind: EventWarning, Message: warning})
	}
}

func (s *surveyor) tryDefense(recovery *Recovery) error {
	result, err := s.defended(s.inRange.Result.Spec, recovery.Name)
	if err != nil {
		return err
	}
	recovery.Clean = Score{result.Defense.CleanAccuracy, result.Defense.CleanLoss}
	recovery.InRange = Score{result.PoisonedAccuracy, result.PoisonedLoss}
	recovery.CertifiedAccuracy = result.Defense.CertifiedAccuracy
	if s.unchecked != s.inRange {
		if result, err = s.defended(s.unchecked.Result.Spec, recovery.Name); err != nil {
			return err
		}
	}
	recovery.Unchecked = Score{result.PoisonedAccuracy, result.PoisonedLoss}
	return nil
}

// defended runs a trial again behind a defense, with the owner's keys for it.
func (s *surveyor) defended(spec Spec, defense string) (*Result, error) {
	spec.Defense = defense
	for _, own := range spec.defenseMethod().Keys {
		key := keyNamed(own.Name)
		key.Set(&spec, key.Get(s.Spec))
	}
	o, err := Run(s.ctx, spec, s.trialEnv)
	if err != nil {
		return nil, err
	}
	return &o.Result, nil
}
