package experiment

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// cache names what a run stores by everything that decides it.
type cache struct {
	setup
	// models is nil for small problems, which are quicker to solve again than to look up.
	models Store
	// origin identifies the program, the device and its precision, the data and any given clean weights.
	origin []string
}

func newCache(s setup, env Env) cache {
	c := cache{setup: s}
	if !s.whole.Float64 {
		c.models = env.Models
	}
	if c.models != nil || env.Checkpoints != nil {
		c.origin = []string{env.Version, s.device, s.precision, stage.Digest(s.whole.Data, s.given.clean)}
	}
	return c
}

func (c cache) entry(kind string, deciding ...any) stage.Entry {
	if c.origin == nil {
		return stage.Entry{Key: kind}
	}
	return stage.Entry{Store: c.models, Key: stage.Key(kind, c.origin, deciding)}
}

// checkpoints is the key of this Spec's progress up to its defense. Runs that differ
// only in a defense which the attacker does not know of share that much.
func (c cache) checkpoints() string {
	spec := c.spec
	spec.Name = ""
	if !spec.Adaptive {
		spec = withDefense(spec, none, Spec{})
	}
	return c.entry("run", spec, c.extent, stage.Digest(&dataset.Dataset{}, c.given.target)).Key
}

// defenseCheckpoints is added to that key for the stages from the defense on.
func (c cache) defenseCheckpoints() string {
	return c.entry("behind", c.spec.Defense, settingsOf(c.spec, c.spec.defenseMethod().Row)).Key
}

func (c cache) cleanModel() stage.Entry {
	s, recipe := c.spec, c.whole.Recipe
	if recipe.Trainer == train.ToConvergence && c.whole.Loss != tensor.Dichotomy {
		recipe.Seed = 0 // it starts from zero
	}
	return c.entry("clean", s.Model, c.whole.Net.Size, s.Hidden, s.Activation, s.Loss, c.whole.ClassWeights, c.whole.Decay, recipe, s.MemoryMB)
}

// target leaves out whatever a sweep varies, so that it makes one target.
func (c cache) target() stage.Entry {
	s := c.spec
	deciding := []any{c.cleanModel().Key, c.checksClean(), s.Target, settingsOf(s, s.targetMethod().Row), s.Seed, s.Frozen, c.inFeatures()}
	if s.targetMethod().Budgeted || s.Replace {
		deciding = append(deciding, s.targetBudget(), s.Replace, s.Clip, s.Fractional, s.Metric, s.TargetSteps)
	}
	return c.entry("target", deciding...)
}

// defendedClean is for the defense on the clean data.
func (c cache) defendedClean() stage.Entry {
	s := c.spec
	return c.entry("defense", c.cleanModel().Key, s.Frozen, s.Defense, settingsOf(s, s.defenseMethod().Row), s.Seed, c.allowance.Count)
}
