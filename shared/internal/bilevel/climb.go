package bilevel

import (
	"math"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/progress"
)

// phase is one climb's settings.
type phase struct {
	steps int
	// rate is the first step, as a share of each feature's range. It falls on a cosine.
	rate float64
	// The temperature of the smooth count of mistakes falls geometrically from the
	// first to the last. Zeros climb the loss instead.
	firstTemperature, lastTemperature float64
	// smoothing rounds the hinge's corner, which has no Hessian to differentiate through.
	smoothing float64
	// rows is the size of the sample of clean rows, or 0 for all of them.
	rows int
	// final holds the shares and the classes, and rounds the atoms to valid rows.
	final bool
}

func (p phase) temperature(step int) float64 {
	if p.firstTemperature == 0 {
		return 0
	}
	return p.firstTemperature * math.Pow(p.lastTemperature/p.firstTemperature, float64(step)/float64(p.steps))
}

// stagesDue is how many stages of rounding come before a step. They are spread
// over the first two thirds of a final phase.
func (p phase) stagesDue(step int) int {
	if !p.final {
		return 0
	}
	return min(step*(feasible.Stages-1)*3/(2*max(p.steps, 1))+1, feasible.Stages)
}

// roundSteps is how many steps share one sample and one follower. Nothing of those
// outlives the round, which is what lets a checkpoint be small.
const roundSteps = 15

// ascent is the state of a climb, and its checkpoint.
type ascent struct {
	Step  int
	Atoms Atoms
	Q     engine.Vector
	// Best is the most harmful of the poisons that this climb could end with.
	Best Atoms
	// Rounded counts the stages of rounding done.
	Rounded int
	Moments moments
}

// climb raises the harm by projected Adam steps, and returns the best atoms that it saw.
func (g Game) climb(m progress.Monitor, start Atoms, p phase) (Atoms, error) {
	return progress.Once(m, func(m progress.Monitor) (Atoms, error) {
		var a ascent
		if !m.Resume(&a) {
			a = ascent{Atoms: start.clone(), Q: make([]float64, len(start.Theta)), Moments: g.newMoments(start)}
			g.enter(&a)
		}
		for a.Step <= p.steps {
			if err := g.climbRound(m, &a, p); err != nil {
				return Atoms{}, err
			}
			if err := m.Checkpoint(func() any { return &a }); err != nil {
				return Atoms{}, err
			}
		}
		return a.Best, nil
	})
}

// climbRound takes up to roundSteps steps. The last round also scores where they end.
func (g Game) climbRound(m progress.Monitor, a *ascent, p phase) error {
	drawn, err := g.draw(p.rows, a.Atoms.Theta, engine.Random(g.Seed, "clean sample", a.Step))
	if err != nil {
		return err
	}
	if drawn.set.Len() < g.Clean.Len() {
		a.Best = Atoms{} // harms on different samples cannot be compared
	}
	var victim follower
	s, deltas := newSlopes(a.Atoms), make([]float64, drawn.set.Len()*g.Net.Outputs)
	for end := a.Step + roundSteps; a.Step < end || a.Step == p.steps; a.Step++ {
		g.round(a, p)
		seen, err := g.Body.Embed(a.Atoms.points(g.Mass))
		if err != nil {
			return err
		}
		if victim == nil {
			if victim, err = g.openFollower(drawn.set, seen, a.Atoms.Theta, p.smoothing); err != nil {
				return err
			}
			defer victim.close()
		}
		logits, err := victim.follow(a.Atoms.Theta, seen)
		if err != nil {
			return err
		}
		outputs := engine.Outputs{Loss: g.Loss, Set: drawn.set, Width: g.Net.Outputs, Logits: logits}
		a.Atoms.Harm = Harm(outputs, drawn.judge)
		g.record(m, a, p)
		if a.Step == p.steps {
			a.Step++
			break
		}
		harmSlopes(deltas, outputs, drawn.judge, p.temperature(a.Step))
		victim.solve(a.Q, deltas)
		if err := g.differentiate(s, a.Atoms, seen, a.Q, p.smoothing); err != nil {
			return err
		}
		g.move(a, s, p, p.rate*descent.Cosine(a.Step, p.steps))
	}
	return nil
}

// record keeps the atoms if they are the best so far, and reports the step.
func (g Game) record(m progress.Monitor, a *ascent, p phase) {
	finished := !p.final || g.Domain.Grid == nil || a.Rounded == feasible.Stages
	// A device's follower lags behind the poison, so its harm flatters a long step.
	trusted := g.PrefersHost(g.Clean) || a.Step == p.steps
	if finished && trusted && (a.Best.Values == nil || a.Atoms.Harm >= a.Best.Harm) {
		a.Best = a.Atoms.clone()
	}
	update := progress.At(a.Step, p.steps)
	if g.regression() {
		update.Loss = a.Atoms.Harm
	} else {
		update.Accuracy = 1 - a.Atoms.Harm
	}
	m.Report(update)
}

// round does the stages of rounding that are due.
func (g Game) round(a *ascent, p phase) {
	due := p.stagesDue(a.Step)
	if p.final && a.Step == p.steps {
		due = feasible.Stages
	}
	for ; a.Rounded < due && g.Domain.Grid != nil; a.Rounded++ {
		// The parts of one atom have the same origin, and make up for each other.
		g.Domain.Round(a.Atoms.Values, a.Atoms.Origins, a.Rounded, engine.Random(g.Seed, "rounding", a.Rounded))
	}
	if a.Rounded == feasible.Stages && g.Regions != nil {
		for k, label := range a.Atoms.Labels {
			g.Domain.Repair(a.Atoms.row(k), g.region(label))
		}
	}
}
