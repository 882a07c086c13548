package experiment

import (
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/stage/defending"
	"poisonlab/shared/internal/stage/poisoning"
	"poisonlab/shared/internal/stage/targeting"
	"poisonlab/shared/internal/stage/training"
)

// Each function here says what one stage may touch: which keys of the Spec, and
// which outputs of the stages before it.

func cleanInput(in loaded) training.CleanInput {
	input := training.CleanInput{
		Whole: in.whole, Given: in.given.clean, Cache: in.cache.cleanModel(),
		Freeze: in.spec.Frozen, InFeatures: in.inFeatures(), Arena: in.arena,
	}
	if in.checksClean() {
		input.Owner = in.given.owner
	}
	return input
}

func attackerOf(s Spec) stage.Attacker {
	chosen := s.attackMethod()
	return stage.Attacker{
		Method: chosen, Settings: settingsOf(s, chosen.Row),
		Clip: s.Clip, FreeLabels: s.OptimizeLabels, Balanced: s.Metric == string(metric.Balanced),
		// The synthetic sets are points in space, even where their coordinates happen to be whole.
		Fractional: s.Fractional || s.synthetic(),
		Solver:     s.Solver, Steps: s.Steps, StepSize: s.StepSize, Only: s.Cancel,
		Seed: s.Seed, Repeat: s.Repeat,
	}
}

func targetInput(in loaded, p products) targeting.Input {
	chosen := in.spec.targetMethod()
	return targeting.Input{
		Victim: p.victim, Clean: p.clean.Theta, Given: in.given.target,
		Method: chosen, Settings: settingsOf(in.spec, chosen.Row),
		Steps: in.spec.TargetSteps, Scale: in.spec.TargetScale,
		Attacker: attackerOf(in.spec), Allowance: in.targetAllowance, Cache: in.cache.target(),
	}
}

func thresholdInput(in loaded, p products) targeting.ThresholdInput {
	return targeting.ThresholdInput{Victim: p.victim.Learner, Theta: p.target.Theta, Budget: in.budget()}
}

func poisonInput(in loaded, p products, view *poisonView) poisoning.Input {
	return poisoning.Input{
		Victim: p.victim, Attacker: attackerOf(in.spec), Allowance: in.allowance,
		Clean: p.clean.Theta, Target: p.target.Target, Goal: p.threshold.Goal,
		Given: in.given.poison, Watch: view.watch(), Defender: defenseInput(in, p).Defender,
	}
}

func retrainInput(p products) training.RetrainInput {
	return training.RetrainInput{Victim: p.victim.Learner, Poison: p.poison.Seen}
}

func defenseInput(in loaded, p products) defending.Input {
	chosen := in.spec.defenseMethod()
	return defending.Input{
		Victim: p.victim, Method: chosen, Settings: settingsOf(in.spec, chosen.Row),
		Clean: p.clean.Fit, Undefended: p.retrained.Fit,
		Poison: p.poison.Seen, Outside: p.poison.Outside,
		Seed: in.spec.Seed, Cache: in.cache.defendedClean(),
	}
}
