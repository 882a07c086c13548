package bilevel

import (
	"math"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/tensor"
)

// phase is one climb's settings.
type phase struct {
	steps int
	// rate is the longest step, as a share of each feature's reach.
	rate float64
	// The temperature of the smooth count of mistakes falls geometrically from the
	// first to the last.
	firstTemperature, lastTemperature float64
	// smoothing rounds the hinge's corner, which has no Hessian to differentiate through.
	smoothing float64
	// sampled lets a sample of the clean rows stand for all of them.
	sampled bool
	// corrected makes up for the sample by its remainder.
	corrected bool
	// final holds the shares, and rounds the atoms to valid rows.
	final bool
}

// The phases of a search. Their steps are shares of the search's. The settings were
// chosen by the harm on training rows, over several data sets and seeds.

// exploring is a short climb from one start. A hot count of mistakes feels rows far
// from the boundary, and so finds the large moves.
func exploring(steps int, temperature float64) phase {
	return phase{steps: steps / 5, rate: 0.25, firstTemperature: temperature, lastTemperature: 0.3, smoothing: 0.3, sampled: true}
}

// improving is the long climb, from the best start.
func improving(steps int) phase {
	return phase{steps: 3 * steps / 5, rate: 0.1, firstTemperature: 0.3, lastTemperature: 0.12, smoothing: 0.15, sampled: true, corrected: true}
}

// approaching takes the place of both for a Large game. With so many weights, a sample
// alone can only lead to the neighbourhood of a summit.
func approaching(steps, outputs int) phase {
	if outputs > 1 {
		return phase{steps: steps / 10, rate: 0.1, firstTemperature: 1, lastTemperature: 1, sampled: true}
	}
	return phase{steps: 3 * steps / 10, rate: 0.1, firstTemperature: 0.7, lastTemperature: 0.45, sampled: true}
}

// polishing is for a decoy's poison, which is nearly right and easily spoilt.
func polishing(steps int) phase {
	return phase{steps: steps / 25, rate: 0.001, firstTemperature: 0.1, lastTemperature: 0.08, smoothing: 0.1}
}

// finishing makes up for the rounding and for the samples.
func (g Game) finishing(steps int) phase {
	if g.Large() {
		return finishingLarge(steps, g.Net.Outputs)
	}
	p := phase{steps: steps / 5, rate: 0.03, firstTemperature: 0.12, lastTemperature: 0.1, smoothing: 0.05, final: true}
	if g.sampleSize() < g.Clean.Len() || g.wide() {
		p.steps /= 2 // they cost far more than the others
	}
	if g.Loss == tensor.Hinge {
		p.rate = 0.004 // an atom that steps past the sharp corner counts for nothing
	}
	return p
}

// finishingLarge has much of the climb still to do. With one output all the rows cost
// little, and do better than a corrected sample.
func finishingLarge(steps, outputs int) phase {
	if outputs > 1 {
		return phase{steps: 3 * steps / 5, rate: 0.1, firstTemperature: 1, lastTemperature: 0.3, sampled: true, corrected: true, final: true}
	}
	return phase{steps: steps / 2, rate: 0.05, firstTemperature: 0.45, lastTemperature: 0.18, final: true}
}

func (p phase) temperature(step int) float64 {
	return p.firstTemperature * math.Pow(p.lastTemperature/p.firstTemperature, float64(step)/float64(p.steps))
}

// rateAt falls on a cosine, after a warm-up. Adam's first steps move every feature
// by the whole rate, which would undo what the phase before has found.
func (p phase) rateAt(step int) float64 {
	const warmUp = 6
	return p.rate * descent.Cosine(step, p.steps) * min(float64(step+1)/warmUp, 1)
}

// stagesDue is how many stages of rounding come before a step. They are spread
// over the first two thirds of a final phase.
func (p phase) stagesDue(step int) int {
	switch {
	case !p.final:
		return 0
	case step >= p.steps:
		return feasible.Stages
	default:
		return min(step*(feasible.Stages-1)*3/(2*p.steps)+1, feasible.Stages)
	}
}
