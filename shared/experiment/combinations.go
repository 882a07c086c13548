package experiment

import (
	"poisonlab/shared/advice"
	"poisonlab/shared/internal/train"
)

// checkCombinations refuses keys that are each right, and cannot go together.
func checkCombinations(s Spec) error {
	key, set, drop := advice.Key, advice.Set, advice.Drop
	attack, exact := s.attackMethod(), s.Solver == exactSolver
	switch {
	case exact && s.Clip:
		return badInput("the exact solver needs unbounded features: drop %v, or use %v", drop("clip"), set("solver", "lbfgs"))
	case exact && s.network() && !s.Frozen:
		return badInput("the exact solver needs a linear model: use %v, or add %v", set("solver", "adam"), set("frozen", true))
	case exact && s.Cancel != nil:
		return badInput("the exact solver cancels every tensor: drop %v, or use %v", drop("cancel"), set("solver", "lbfgs"))

	case s.Adaptive && !attack.Adaptive:
		return badInput("%v chooses its own poison: drop it, or %v", drop("adaptive"), advice.Undo("attack", s.Attack))
	case s.Adaptive && s.Target != none:
		return badInput("%v looks for harm, and has no target: drop it, or %v", drop("adaptive"), drop("target"))
	case s.Adaptive && s.network() && !s.Frozen:
		return badInput("%v needs a linear model or a frozen network's head: add %v", key("adaptive"), set("frozen", true))

	case !attack.Targeted && s.Target != none:
		return badInput("the %s attack has no target: drop %v, or use %v", s.Attack, drop("target"), set("attack", canceling))
	case attack.Targeted && s.Target == none:
		return badInput("the %s attack needs a target: try %v", s.Attack, set("target", auto))

	case (s.Attack == given) != (len(s.Poison) > 0):
		return badInput(`the Spec's "poison" and the attack "given" go together: give both, or neither`)
	case (s.Target == given) != (len(s.TargetWeights) > 0):
		return badInput(`the Spec's "target_weights" and the target "given" go together: give both, or neither`)
	case s.Target == given && s.network():
		return badInput(`"target_weights" is for linear models: give a network's target as a file`)
	case s.Attack == given && (s.Replace || s.Frozen):
		return badInput("given poison cannot be combined with %v or %v", drop("replace"), drop("frozen"))
	case s.Points != nil && !s.synthetic():
		return badInput(`"points" replaces a synthetic set's points: set "data" to toy, or, gaussian or regression`)
	case s.synthetic() && (s.Test != "" || s.Label != ""):
		return badInput("%v and %v are for your own files, and %s is a synthetic set: drop them", drop("test"), drop("label"), s.Data)

	case s.network() && s.Trainer == train.ToConvergence:
		return badInput("a network cannot be trained to convergence: use %v, adam or adadelta", set("trainer", "sgd"))
	case s.network() && s.Intercept != nil && !*s.Intercept:
		return badInput("only a linear model can do without an intercept: drop %v", drop("intercept"))
	case s.Frozen && !s.network():
		return badInput("%v keeps a network's features, and a linear model has none: choose a %v", drop("frozen"), key("model"))
	case s.Frozen && attack.WholeModel:
		return badInput("%v cannot be combined with %v: drop one of them", drop("frozen"), advice.Undo("attack", s.Attack))
	case s.Frozen && s.Cancel != nil:
		return badInput("%v cannot be combined with %v: drop one of them", drop("frozen"), drop("cancel"))

	case s.Defense != none && !*s.Retrain:
		return badInput("a defense acts in retraining: drop %v, or %v", advice.Undo("retrain", false), drop("defense"))
	default:
		return nil
	}
}

// unusedKeys explains settings that are harmless but will have no effect.
func unusedKeys(s Spec) (notes []advice.Text) {
	note := func(format string, args ...any) { notes = append(notes, advice.Sprintf(format, args...)) }
	tuned := s.Epochs != 0 || s.BatchSize != 0 || s.LearningRate != 0 || s.GradientClip != 0 ||
		s.Schedule != "" || s.Momentum != nil || s.Augment != nil
	if s.Trainer == train.ToConvergence && tuned {
		note("A linear model is trained to convergence, so %v and the other training settings have no effect; add %v to use them.",
			advice.Key("epochs"), advice.Set("trainer", "sgd"))
	}
	for _, key := range strayKeys(s) {
		note("%v has no effect on this %s; it is for %v.", advice.Drop(key.Name), key.Of, takersOf(key))
	}
	if s.Fractional && !s.Clip {
		note("%v has no effect on unclipped poison, which is never rounded.", advice.Drop("fractional"))
	}
	if s.StepSize != 0 && s.Adaptive {
		note("%v has no effect on the adaptive attack, which finds its own.", advice.Drop("step_size"))
	}
	if s.StepSize != 0 && (s.Solver == exactSolver || s.Solver == "lbfgs") {
		note("%v has no effect on the %s solver, which finds its own.", advice.Drop("step_size"), s.Solver)
	}
	return notes
}
