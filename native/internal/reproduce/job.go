package reproduce

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"poisonlab/shared/experiment"
)

// job is a run that a set wants. A target file is named from the output folder,
// so that the folder can be moved.
type job struct {
	experiment.Spec
	// keep asks for the whole run folder, and not just the result.
	keep bool

	// These are set by trial.complete.
	key  string
	rank int
}

func (j job) attack() string { return cmp.Or(j.Attack, canceling) }

func (j job) with(change func(*job)) job {
	change(&j)
	return j
}

func share(budget float64) *experiment.Share { return new(experiment.Share(budget)) }

// complete gives a job its seed, the scale's steps, and its key. Two sets that
// word the same run differently get the same key.
func (t *trial) complete(j job) (job, error) {
	j.Seed = t.seed
	j.Device = ""
	j.rank = t.victim.rank
	resolved, err := j.Resolve()
	if err == nil && j.Steps == 0 {
		j.Steps = cmp.Or(t.victim.steps[resolved.Solver], t.victim.steps[resolved.Attack])
		resolved, err = j.Resolve()
	}
	if err != nil {
		return j, err
	}
	// Every filter here is an oracle, and stored runs were named before these keys existed.
	resolved.Keep, resolved.Oracle = nil, false
	text, err := json.Marshal(resolved)
	j.key = fmt.Sprintf("%.8x", sha256.Sum256(text))
	return j, err
}

// cancel is the paper's experiment: Gradient Canceling toward a GradPC target.
func (v *victim) cancel(budget float64) job {
	j := job{Spec: v.Spec}
	j.Target = "gradpc"
	j.EpsW = v.epsW
	j.Budget = share(budget)
	if v.Frozen {
		j.Solver = "exact" // it never passes through the frozen layers
	}
	return j
}

// baseline is an attack without a target.
func (v *victim) baseline(attack string, budget float64) job {
	j := job{Spec: v.Spec}
	j.Attack, j.Budget = attack, share(budget)
	if attack == tgda {
		j.Frozen = false
	}
	return j
}

// corrupt makes a target and does as little else as a Spec can.
func (v *victim) corrupt(method string, epsW float64) job {
	j := v.cancel(0.03)
	j.Target = method
	j.EpsW = epsW
	j.Solver = cmp.Or(j.Solver, "adam")
	j.Steps = 1
	j.Retrain = new(false)
	return j
}

// defended is cancel against a defense, which may be none.
func (v *victim) defended(budget float64, clip bool, defense string) job {
	j := v.cancel(budget)
	j.Clip, j.Defense = clip, defense
	// The paper's filters remove as many points as were added.
	j.Oracle = slices.Contains(experiment.Describe("defense", defense).Keys, "oracle")
	switch {
	case defense == maxUp.name && v.briefMaxUp:
		j.Trainer = "adam"
		j.Epochs = 5
		j.BatchSize = 50
		j.LearningRate = 0.005
		j.Schedule = "cosine"
	case defense != maxUp.name && v.frozenIfDefended:
		j.Frozen, j.WeightDecay = true, new(quickDecay)
	}
	return j
}
