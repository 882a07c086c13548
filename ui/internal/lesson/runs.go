package lesson

import (
	"context"
	"math"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// attempt is a run of the pipeline, with the poison at each of its steps.
type attempt struct {
	*experiment.Outcome
	spec   experiment.Spec
	frames []dataset.Points
	err    error
}

func (a *attempt) lastStep() int { return max(len(a.frames)-1, 0) }

func (s *Session) env() experiment.Env {
	digits, table := s.digits, s.table
	return experiment.Env{LoadData: func(_ context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
		if spec.Data == digitsData {
			return digits, nil
		}
		return table.data, table.err
	}}
}

func (s *Session) attempt(ctx context.Context, spec experiment.Spec) *attempt {
	key := keyOf(spec)
	if a, found := s.attempts.get(key); found {
		return a
	}
	if float64(*spec.Budget) < leastBudget {
		a := s.withoutPoison(ctx, spec)
		if ctx.Err() == nil {
			s.attempts.put(key, a)
		}
		return a
	}
	a, env := &attempt{spec: spec}, s.env()
	env.Emit = func(e experiment.Event) {
		if p := e.Poison; p != nil && p.Values != nil && e.Step <= len(a.frames) {
			a.frames = append(a.frames[:e.Step], dataset.Points{Width: p.Shape[0], Values: p.Values, Labels: p.Labels, Weights: p.Weights})
		}
	}
	a.Outcome, a.err = experiment.Run(ctx, spec, env)
	if ctx.Err() == nil {
		s.attempts.put(key, a)
	}
	return a
}

// leastBudget is half a slider's step. Any less is a budget of nothing.
const leastBudget = 0.005

// withoutPoison is the attempt at a budget of nothing, which the pipeline refuses. Its
// clean model and threshold are those of a run that stops before retraining. By
// definition, training again gives the clean model and cancels none of the gradient.
func (s *Session) withoutPoison(ctx context.Context, spec experiment.Spec) *attempt {
	const anyBudget = 0.1
	spec.Budget, spec.Retrain = new(experiment.Share(anyBudget)), new(false)
	spec.Defense, spec.Keep = "", nil
	spec.Oracle, spec.Adaptive = false, false
	some := s.attempt(ctx, spec)
	if some.err != nil {
		return some
	}
	none := *some.Outcome
	none.Poison, none.Origins = dataset.Points{Width: none.Poison.Width}, nil
	none.Retrained = none.Clean
	r := &none.Result
	r.Budget, r.PoisonCount = 0, 0
	r.PoisonedAccuracy, r.PoisonedLoss = r.CleanAccuracy, r.CleanLoss
	r.Residual, r.ResidualCurve = 1, nil
	r.ResidualFloor = experiment.Number(math.NaN())
	r.Distance = experiment.Number(lineOf(none.Clean).distanceTo(lineOf(none.Target)))
	return &attempt{Outcome: &none}
}

// run carries out a Spec now.
func (sc *scene) run(spec experiment.Spec) (*attempt, error) {
	a := sc.attempt(sc.ctx, spec)
	return a, a.err
}

// soon is run for a Spec that may be slow. It returns nil until that is done.
func (sc *scene) soon(spec experiment.Spec) (*attempt, error) {
	if a, found := sc.attempts.get(keyOf(spec)); found {
		return a, a.err
	}
	sc.queue = append(sc.queue, func(ctx context.Context) { sc.attempt(ctx, spec) })
	return nil, nil
}

// later returns a Spec's Result, or nil if it has failed or is still to come.
func (sc *scene) later(spec experiment.Spec) *experiment.Result {
	return sc.postpone(keyOf(spec), func(ctx context.Context) (*experiment.Outcome, error) {
		if float64(*spec.Budget) < leastBudget {
			a := sc.withoutPoison(ctx, spec)
			return a.Outcome, a.err
		}
		return experiment.Run(ctx, spec, sc.env())
	})
}

func (sc *scene) postpone(key string, work func(context.Context) (*experiment.Outcome, error)) *experiment.Result {
	result, found := sc.results.get(key)
	if !found {
		sc.queue = append(sc.queue, func(ctx context.Context) {
			var kept *experiment.Result
			if outcome, err := work(ctx); err == nil {
				kept = new(outcome.Result)
			}
			if ctx.Err() == nil {
				sc.results.put(key, kept)
			}
		})
	}
	return result
}

// sweep is later for a Spec at several budgets.
func (sc *scene) sweep(spec experiment.Spec, budgets []float64) []*experiment.Result {
	results := make([]*experiment.Result, len(budgets))
	for i, budget := range budgets {
		spec.Budget = new(experiment.Share(budget))
		results[i] = sc.later(spec)
	}
	return results
}

// column has one figure of each Result, and NaN for those that are missing.
func column(results []*experiment.Result, pick func(*experiment.Result) experiment.Number) []float64 {
	values := make([]float64, len(results))
	for i, r := range results {
		values[i] = math.NaN()
		if r != nil {
			values[i] = float64(pick(r))
		}
	}
	return values
}

func residualOf(r *experiment.Result) experiment.Number { return r.Residual }
func distanceOf(r *experiment.Result) experiment.Number { return r.Distance }
func accuracyOf(r *experiment.Result) experiment.Number { return r.PoisonedAccuracy }

// rewind retrains on the poison as it stood at a step, and judges it by a target.
func rewind(sc *scene, a *attempt, step int, target []float64) (*attempt, error) {
	if step >= a.lastStep() {
		return a, nil
	}
	spec, frame := a.spec, a.frames[step]
	spec.Attack, spec.Solver = "", ""
	spec.Steps, spec.StepSize = 0, 0
	spec.Budget, spec.TargetWeights = new(experiment.Share(a.Result.Budget)), target
	for i, label := range frame.Labels {
		spec.Poison = append(spec.Poison, append(slices.Clone(frame.Values[i*frame.Width:(i+1)*frame.Width]), label))
	}
	return sc.run(spec)
}

// played runs a targeted Spec on the timeline. It returns the whole attack, and
// the attack up to the step shown.
func played(sc *scene, spec experiment.Spec) (whole, now *attempt, err error) {
	whole, err = sc.run(spec)
	if err != nil {
		return nil, nil, err
	}
	sc.exported = whole
	now, err = rewind(sc, whole, sc.attackTimeline(whole.lastStep()), spec.TargetWeights)
	return whole, now, err
}

// canceling is Gradient Canceling on a synthetic set of count points, with
// whichever of the usual settings the lesson has.
func canceling(sc *scene, data string, count int, target []float64) experiment.Spec {
	spec := experiment.Spec{
		Data: data, Loss: sc.values["loss"], Solver: sc.values["solver"], Steps: 60,
		TargetWeights: target, Budget: new(experiment.Share(sc.number("budget"))),
	}
	if sc.values["seed"] != "" {
		spec.Seed = sc.seed()
	}
	// The steps are long, so that few enough to watch will do. A point's gradient is
	// its share of a mean, so a plain step must grow with the number of points.
	switch spec.Solver {
	case "adam":
		spec.Steps, spec.StepSize = 200, 0.4
	case "sgd":
		spec.Steps, spec.StepSize = 200, float64(count)/2
	}
	return spec
}
