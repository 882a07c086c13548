package reproduce

import (
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
)

// asWritten trains as the paper does: SGD at a fixed rate, with no penalty.
func asWritten(j *job) { j.Trainer, j.WeightDecay = "sgd", new(0.0) }

// protocolTarget is the one target that every cell aims at.
var protocolTarget = once(func(v *victim) job {
	return v.corrupt("gradpc", v.epsW).with(asWritten).with(func(j *job) { j.keep = true })
})

var retrainings = []struct {
	title string
	apply func(*job)
}{
	{"SGD, as in the paper", asWritten},
	{"SGD, gradients clipped at 1", func(j *job) { asWritten(j); j.GradientClip = 1 }},
	{"to convergence, with weight decay", func(*job) {}},
}

var optimisers = []struct {
	title, solver string
	only          []string
	steps         int
	paper         paperRow
}{
	{"The paper's optimiser: momentum, from a step of 0.5", "sgd", nil, 0, paperCanceling[0][:1]},
	{"The same, on the first tensor only, as in the authors' scripts", "sgd", []string{"first"}, 0, nil},
	{"L-BFGS, for 100 steps", "lbfgs", nil, 100, nil},
	{"The exact solver, our default", "exact", nil, 0, nil},
}

func drawProtocols(s *section) {
	s.intro = "One GradPC target for the linear MNIST model, a budget of 3%, four ways to make the poison and three ways to retrain on it."
	for _, retraining := range retrainings {
		s.victims = append(s.victims, s.scale.models[0])
		s.Columns = append(s.Columns, retraining.title)
	}
	agreement := quantity{inPercent, func(r *record) experiment.Number { return 100 * r.Agreement }, false}
	for i, optimiser := range optimisers {
		var sources []source
		for _, retraining := range retrainings {
			sources = append(sources, func(t *trial) *record {
				made := protocolTarget(t)
				if made == nil {
					return nil
				}
				j := t.victim.cancel(0.03).with(retraining.apply)
				j.Target = made.file(runfolder.TargetFile)
				j.EpsW = 0
				j.Solver = optimiser.solver
				j.Cancel = optimiser.only
				j.Steps = optimiser.steps
				return t.get(j)
			})
		}
		if i == 0 {
			s.mixedRow("Clean accuracy", paperClean[:1], cleanAccuracy, sources...)
			s.mixedRow("The target's change in accuracy", paperTarget[:1], targetChange, sources...)
			s.mixedRow("τ, the paper's heuristic", paperTau[:1], heuristicTau, sources...)
			s.mixedRow("τ, proven", nil, provenTau, sources...)
		}
		s.group = optimiser.title
		s.mixedRow("change in accuracy", optimiser.paper, change, sources...)
		s.mixedRow("residual", nil, residual, sources...)
		s.mixedRow("farthest pixel, in ranges outside", nil, overshoot, sources...)
		s.mixedRow("predictions shared with the target", nil, agreement, sources...)
	}
	s.note("The first two columns retrain on the very same poison. What the first loses and the second does not is unstable training: large points make fixed steps overshoot.",
		"The last column has no step size to upset, so its change is what the poison does to the minimiser. Its poison is made for its own objective.",
		"A drop is the target being reached only if the residual is near 0 and nearly all predictions are shared with the target.")
}
