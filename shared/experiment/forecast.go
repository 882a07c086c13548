package experiment

import (
	"context"

	"poisonlab/shared/internal/cost"
)

// Forecast checks a Spec against its data and estimates its cost, without
// running it. Like Run, it refuses one that would not fit Env.MemoryBytes.
func Forecast(ctx context.Context, spec Spec, env Env) (Estimate, error) {
	spec, err := spec.Resolve()
	if err != nil {
		return Estimate{}, err
	}
	s, err := prepare(ctx, spec, env, wholeRun)
	if err != nil {
		return Estimate{}, err
	}
	return forecast(s, newCache(s, env), env)
}

func forecast(s setup, c cache, env Env) (Estimate, error) {
	spec := s.spec
	plan := cost.Plan{
		Problem: s.whole.Problem, Data: s.whole.Data, Recipe: s.whole.Recipe, Poison: s.allowance.Count,
		Frozen: spec.Frozen, QuasiNewton: spec.Solver == "lbfgs",
		TrainsClean: s.trainsClean() && s.given.clean == nil && !c.cleanModel().HoldsFit(),
		Attacks:     s.attacks(), Retrains: s.retrains(),
		Target: spec.targetMethod().Cost, TargetSteps: spec.TargetSteps,
		Defense: spec.defenseMethod().Cost,
	}
	// The exact solver works on a few logits, which costs next to nothing.
	if spec.Solver != exactSolver {
		plan.Attack, plan.AttackSteps = spec.attackMethod().Cost, spec.Steps
	}
	return Estimate{Seconds: plan.Seconds(), Bytes: plan.Bytes()}, BadInput(plan.Fit(env.MemoryBytes))
}
