package bilevel

import (
	"math"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/progress"
)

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

// climb raises the harm by projected Adam steps. It returns the best atoms of its
// last steps, with their harm on all the clean rows.
func (g Game) climb(m progress.Monitor, from Atoms, p phase) (Atoms, error) {
	return progress.Once(m, func(m progress.Monitor) (Atoms, error) {
		var a ascent
		if !m.Resume(&a) {
			a = ascent{Atoms: from.clone(), Q: make([]float64, len(from.Theta)), Moments: g.newMoments(from)}
			g.enter(a.Atoms)
		}
		for a.Step <= p.steps {
			if err := g.climbRound(m, &a, p); err != nil {
				return Atoms{}, err
			}
			if err := m.Checkpoint(func() any { return &a }); err != nil {
				return Atoms{}, err
			}
		}
		outputs, err := g.outputs(a.Best.Theta)
		if err != nil {
			return Atoms{}, err
		}
		a.Best.Harm = Harm(outputs, g.Judge)
		return a.Best, nil
	})
}

// climbRound takes up to roundSteps steps. The last round also scores where they end.
func (g Game) climbRound(m progress.Monitor, a *ascent, p phase) error {
	drawn := sample{g.Clean, g.Judge}
	if p.sampled && g.sampleSize() < g.Clean.Len() {
		var err error
		if drawn, err = g.draw(a.Atoms.Theta, engine.Random(g.Seed, "clean sample", a.Step)); err != nil {
			return err
		}
		a.Best = Atoms{} // harms on different samples cannot be compared
	}
	victim := g.newFollower(drawn.set, p.smoothing)
	defer victim.close()
	s, deltas := newSlopes(a.Atoms), make([]float64, drawn.set.Len()*g.Net.Outputs)
	least, most := math.Inf(1), math.Inf(-1)
	for end := a.Step + roundSteps; a.Step < end || a.Step == p.steps; a.Step++ {
		for ; a.Rounded < p.stagesDue(a.Step) && g.Domain.Grid != nil; a.Rounded++ {
			g.roundStage(a.Atoms, a.Rounded)
		}
		seen, err := g.Body.Embed(a.Atoms.points(g.Mass))
		if err != nil {
			return err
		}
		logits, err := victim.follow(a.Atoms.Theta, seen)
		if err != nil {
			return err
		}
		outputs := engine.Outputs{Loss: g.Loss, Set: drawn.set, Width: g.Net.Outputs, Logits: logits}
		a.Atoms.Harm = Harm(outputs, drawn.judge)
		least, most = min(least, a.Atoms.Harm), max(most, a.Atoms.Harm)
		g.record(m, a, p)
		if a.Step == p.steps {
			a.Step++
			return nil
		}
		harmSlopes(deltas, outputs, drawn.judge, p.temperature(a.Step))
		victim.solve(a.Q, deltas)
		if err := g.differentiate(s, a.Atoms, seen, a.Q, p.smoothing); err != nil {
			return err
		}
		g.move(a, s, p)
	}
	// A climb ends early once a whole round of its second half has changed nothing.
	const still = 1e-3
	if !p.final && 2*a.Step >= p.steps && most-least <= still*most {
		a.Step = p.steps
	}
	return nil
}

// record keeps the atoms if they are the best so far, and reports the step.
func (g Game) record(m progress.Monitor, a *ascent, p phase) {
	valid := !p.final || g.Domain.Grid == nil || a.Rounded == feasible.Stages
	// An early step may have as many mistakes as a late one, and be far from any summit.
	late := !p.sampled || 3*a.Step >= 2*p.steps
	// A device's follower lags behind the poison, so its harm flatters a long step.
	trusted := g.onHost() || a.Step == p.steps
	if valid && late && trusted && (a.Best.Values == nil || a.Atoms.Harm >= a.Best.Harm) {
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
