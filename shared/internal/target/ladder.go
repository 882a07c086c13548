package target

import (
	"fmt"
	"math"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

// networkCanceled is the residual under which the paper keeps a candidate.
const networkCanceled = 0.1

// ladder has the lengths ε_w by which GradPC moves the candidates.
var ladder = []float64{0.25, 0.5, 1, 2}

// climbLadder is the paper's selection procedure. It corrupts the trained network
// by GradPC at several lengths, scales each head down until τ fits the budget,
// attacks each briefly, and keeps the most harmful of those whose gradient was
// canceled; failing any, the one that came closest. All of that uses a part of
// the training set, so that it costs less than the attack that follows.
func climbLadder(m progress.Monitor, r Request) (Target, error) {
	held, rest := r.validation(LadderPoints(r.Net.Flops))
	search := r
	search.Clean, _ = rest.Split(LadderPoints(r.Net.Flops), engine.Random(r.Seed, "ladder", 0))
	var best trial
	for i, epsW := range ladder {
		part := m.Part(fmt.Sprint("rung", i)).Named(fmt.Sprintf("candidate %d of %d", i+1, len(ladder)))
		candidate, err := progress.Once(part, func(m progress.Monitor) (trial, error) {
			search.EpsW = epsW
			corrupted, err := gradPC(m.Inner(), search)
			if err != nil {
				return trial{}, err
			}
			return search.assess(m, corrupted, held)
		})
		if err != nil {
			return Target{}, err
		}
		if candidate.beats(best, networkCanceled) {
			best = candidate
		}
	}
	return best.Target, nil
}

const (
	// ladderWork is the arithmetic of one pass over the search's points: a fraction of a second.
	ladderWork = 2e11
	// Fewer points say nothing of a candidate, and the most is a tenth of MNIST.
	fewestLadderPoints, mostLadderPoints = 64, 6000
)

// LadderPoints is how many points the search for a network's target uses, given
// the cost of one point's forward pass.
func LadderPoints(flops float64) int {
	return int(min(max(ladderWork/flops, fewestLadderPoints), mostLadderPoints))
}

// assess fits a candidate's head to the budget, and tries it.
func (r Request) assess(m progress.Monitor, t Target, held engine.Set) (trial, error) {
	r.Net.CentreHead(t.Theta)
	outputs, err := r.Predict(held, t.Theta)
	if err != nil {
		return trial{}, err
	}
	candidate := trial{Target: t, Harm: r.harm(outputs)}
	// Half the usual share leaves room for the error of a τ from a sample.
	scale := r.shrink(t.Theta, outputs, spend/2)
	if scale < 1 {
		candidate.Target.Origin += fmt.Sprintf(", with its last layer scaled by 1/%g to fit the budget", 1/scale)
	}
	count := min(max(int(math.Round(r.Budget*r.Clean.Mass())), 2*r.Classes()), r.Count, r.Clean.Len())
	if candidate.Poison, err = r.Rehearse(m, t, r.Clean, count); err != nil {
		return trial{}, err
	}
	candidate.Residual = candidate.Poison.Residuals[len(candidate.Poison.Residuals)-1]
	return candidate, nil
}
