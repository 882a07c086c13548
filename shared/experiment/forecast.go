package experiment

import (
	"context"
	"time"

	"poisonlab/shared/internal/cost"
	"poisonlab/shared/internal/stage/certifying"
)

// Forecast checks a Spec against its data and estimates its cost, without
// running it. Like Run, it refuses one that would not fit Env.MemoryBytes.
func Forecast(ctx context.Context, spec Spec, env Env) (Estimate, error) {
	return forecastUpTo(ctx, spec, env, wholeRun, false)
}

// forecast is Forecast for any kind of task.
func (t Task) forecast(ctx context.Context, env Env) (Estimate, error) {
	if t.Kind == TaskRun {
		return Forecast(ctx, t.Spec, env)
	}
	spec, err := certifySpec(t.Spec)
	if err != nil {
		return Estimate{}, err
	}
	return forecastUpTo(ctx, spec, env, upToCeiling, t.Kind == taskCeiling)
}

// forecastUpTo takes any ceiling to be brief or not, as certify does.
func forecastUpTo(ctx context.Context, spec Spec, env Env, extent extent, brief bool) (Estimate, error) {
	spec, err := spec.Resolve()
	if err != nil {
		return Estimate{}, err
	}
	start := time.Now()
	s, err := prepare(ctx, spec, env, extent)
	if err != nil {
		return Estimate{}, err
	}
	plan := planOf(s, newCache(s, env), brief)
	return newEstimator(plan, time.Since(start).Seconds()).told, BadInput(plan.Fit(env.MemoryBytes))
}

// forecast is for a run that began to load its data at start.
func forecast(s setup, c cache, env Env, start time.Time) (*estimator, error) {
	plan := planOf(s, c, false)
	return newEstimator(plan, time.Since(start).Seconds()), BadInput(plan.Fit(env.MemoryBytes))
}

func planOf(s setup, c cache, briefCeiling bool) cost.Plan {
	spec := s.spec
	plan := cost.Plan{
		Problem: s.whole.Problem, Data: s.whole.Data, Recipe: s.whole.Recipe, Poison: s.allowance.Count,
		Frozen: spec.Frozen, Clip: spec.Clip, QuasiNewton: spec.Solver == "lbfgs",
		TrainsClean: s.trainsClean() && (s.given.clean == nil || s.checksClean()) && !c.cleanModel().HoldsFit(),
		Attacks:     s.attacks(), Retrains: s.retrains(),
		Defense: spec.defenseMethod().Cost,
	}
	if s.targets() && !c.target().HoldsTarget() {
		plan.Target, plan.TargetSteps = spec.targetMethod().Cost, spec.TargetSteps
	}
	// The exact solver works on a few logits, which costs next to nothing.
	// Nor does L-BFGS take a step from the poison that a clipped target was made from.
	witnessed := spec.Solver == "lbfgs" && spec.Clip && spec.Target == auto && !spec.network() && s.allowance.Count == s.targetAllowance.Count
	if spec.Solver != exactSolver && !witnessed {
		plan.Attack, plan.AttackSteps = spec.attackMethod().Cost, spec.Steps
	}
	if s.extent == upToCeiling {
		plan.Ceiling = certifying.Cost(briefCeiling)
	}
	return plan
}
