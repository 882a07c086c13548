package experiment

import (
	"cmp"

	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/train"
)

const (
	defaultBudget = 0.03
	// frozenDecay makes the minimiser of a frozen network's head unique.
	frozenDecay = 5e-4
	// exactSteps is ample: Levenberg–Marquardt usually ends within 20.
	exactSteps = 200
	// The most steps of the search for an auto target, unless the Spec asks for more.
	networkSearchSteps = 30
	clippedSearchSteps = 150
)

// Resolve checks the Spec, and fills in every default that does not depend on
// the data. Its errors match ErrBadInput.
func (s Spec) Resolve() (Spec, error) {
	if err := checkFormat(s.Format); err != nil {
		return Spec{}, err
	}
	s.Format = Format
	fillChoices(&s)
	if err := cmp.Or(checkChoices(s), s.checkNumbers(), checkVictim(s), checkRange(s.Lower, s.Upper)); err != nil {
		return Spec{}, err
	}
	fillTrainingForNow(&s)
	fillAttack(&s)
	fillTarget(&s)
	fillMethodKeys(&s, func(key method.Key) float64 { return key.Default })
	if err := cmp.Or(checkMethodKeys(s), checkCombinations(s)); err != nil {
		return Spec{}, err
	}
	return s, nil
}

func fillChoices(s *Spec) {
	if s.Poison != nil && (s.Attack == "" || s.Attack == canceling) {
		s.Attack = given
	}
	if s.TargetWeights != nil && (s.Target == "" || s.Target == auto) {
		s.Target = given
	}
	s.Target = methodSpelling(s.Target)
	chooseAdaptive(s)
	s.Model = cmp.Or(s.Model, linearModel)
	s.Attack = cmp.Or(s.Attack, canceling)
	s.Defense = cmp.Or(s.Defense, none)
	for _, choice := range []*string{&s.Normalize, &s.Loss, &s.Trainer, &s.Target, &s.Solver, &s.Metric, &s.Device} {
		*choice = cmp.Or(*choice, auto)
	}
	fill(&s.Budget, defaultBudget)
	fill(&s.Retrain, true)
}

// chooseAdaptive makes the key adaptive and the attack of that name mean the same. It
// takes the place of the default attack, even in a Spec that has that one's defaults filled in.
func chooseAdaptive(s *Spec) {
	if s.Adaptive && (s.Attack == "" || s.Attack == canceling) {
		if s.Solver != "" && s.Solver != auto {
			s.Steps = 0 // they were the solver's
		}
		s.Attack, s.Solver = attack.AdaptiveName, auto
		s.OptimizeLabels = false
		s.TargetSteps, s.TargetScale = 0, 0
	}
	s.Adaptive = s.Adaptive || s.Attack == attack.AdaptiveName
}

func fill[T any](field **T, value T) {
	if *field == nil {
		*field = &value
	}
}

func fillTraining(s *Spec) {
	usual := method.Find(models, s.Model).usual
	if s.ownWidths() {
		usual = ownMLPTraining
	}
	switch {
	case s.Frozen:
		usual.decay = frozenDecay
	case s.synthetic():
		usual.decay = 0 // so that the lessons' τ is the paper's
	}
	fill(&s.WeightDecay, usual.decay)
	if s.Trainer == auto {
		s.Trainer = usual.trainer
	}
	if s.Trainer == train.ToConvergence {
		return
	}
	s.Epochs = cmp.Or(s.Epochs, usual.epochs)
	s.BatchSize = cmp.Or(s.BatchSize, usual.batch)
	s.Schedule = cmp.Or(s.Schedule, usual.schedule)
	s.LearningRate = cmp.Or(s.LearningRate, usual.rate(s.Trainer))
	fill(&s.Augment, usual.augment)
	if s.Trainer == "sgd" {
		fill(&s.Momentum, usual.momentum)
	}
}

func fillAttack(s *Spec) {
	chosen := s.attackMethod()
	s.Clip = s.Clip || chosen.Boxed
	if chosen.Takes("solver") && s.Solver == auto {
		switch {
		case s.network():
			// ReLU makes the objective jump, which defeats a line search.
			s.Solver = "adam"
		case s.Clip || s.Cancel != nil:
			s.Solver = "lbfgs"
		default:
			s.Solver = exactSolver
		}
	}
	switch {
	case s.Solver == exactSolver:
		s.Steps = cmp.Or(s.Steps, exactSteps)
	case s.network():
		s.Steps = cmp.Or(s.Steps, chosen.NetworkSteps)
	default:
		s.Steps = cmp.Or(s.Steps, chosen.Steps)
	}
}

func fillTarget(s *Spec) {
	if !s.attackMethod().Targeted {
		if s.Target == auto {
			s.Target = none
		}
		return
	}
	s.TargetScale = cmp.Or(s.TargetScale, 1)
	if s.Target != auto || s.Solver == exactSolver || s.TargetSteps != 0 {
		return
	}
	// A short attack asks for a short search too.
	atMost := func(limit int) int { return min(cmp.Or(s.Steps, limit), limit) }
	switch {
	case s.network():
		s.TargetSteps = atMost(networkSearchSteps)
	case s.Clip:
		s.TargetSteps = atMost(clippedSearchSteps)
	}
}

// fillMethodKeys gives the chosen methods' keys the defaults that usual finds.
func fillMethodKeys(s *Spec, usual func(method.Key) float64) {
	for _, of := range methodKeys {
		for _, own := range s.chosenRow(of).Keys {
			key := keyNamed(own.Name)
			if x := usual(own); x != 0 && !key.givenIn(*s) {
				key.Set(s, key.fromNumber(x))
			}
		}
	}
}

// recipe is how the Spec's victim trains.
func (s Spec) recipe() train.Recipe {
	if s.Trainer == train.ToConvergence {
		return train.Recipe{Trainer: s.Trainer, Seed: s.Seed}
	}
	return train.Recipe{
		Trainer: s.Trainer, Seed: s.Seed,
		Epochs: s.Epochs, Batch: s.BatchSize, Rate: s.LearningRate, Momentum: valueOf(s.Momentum),
		Schedule: s.Schedule, Augment: *s.Augment, Clip: s.GradientClip,
	}
}

// targetBudget is the budget that the target is made for.
func (s Spec) targetBudget() float64 { return cmp.Or(valueOf(s.TargetBudget), valueOf(s.Budget)) }
