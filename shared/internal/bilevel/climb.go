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

// climber is a climb under way.
type climber struct {
	Game
	ascent
	phase phase
}

// climb raises the harm by projected Adam steps. It returns the best atoms of its
// last steps, with their harm on all the clean rows.
func (g Game) climb(m progress.Monitor, from Atoms, p phase) (Atoms, error) {
	return progress.Once(m, func(m progress.Monitor) (Atoms, error) {
		c := &climber{Game: g, phase: p}
		if !m.Resume(&c.ascent) {
			c.ascent = ascent{Atoms: from.clone(), Q: make([]float64, len(from.Theta))}
			c.enter()
		}
		for c.Step <= p.steps {
			if err := c.round(m); err != nil {
				return Atoms{}, err
			}
			if err := m.Checkpoint(func() any { return &c.ascent }); err != nil {
				return Atoms{}, err
			}
		}
		outputs, err := g.outputs(c.Best.Theta)
		if err != nil {
			return Atoms{}, err
		}
		c.Best.Harm = Harm(outputs, g.Judge)
		return c.Best, nil
	})
}

// round takes up to roundSteps steps. The last round also scores where they end.
func (c *climber) round(m progress.Monitor) error {
	drawn := sample{c.Clean, c.Judge}
	if c.phase.sampled && c.sampleSize() < c.Clean.Len() {
		var err error
		if drawn, err = c.draw(c.Atoms.Theta, engine.Random(c.Seed, "clean sample", c.Step)); err != nil {
			return err
		}
		c.Best = Atoms{} // harms on different samples cannot be compared
	}
	victim := c.newFollower(drawn.set, c.phase.smoothing)
	defer victim.close()
	s, deltas := newSlopes(c.Atoms), make([]float64, drawn.set.Len()*c.Net.Outputs)
	least, most := math.Inf(1), math.Inf(-1)
	for end := c.Step + roundSteps; c.Step < end || c.Step == c.phase.steps; c.Step++ {
		for ; c.Rounded < c.phase.stagesDue(c.Step) && c.Domain.Grid != nil; c.Rounded++ {
			c.roundStage(c.Rounded)
		}
		seen, err := c.Body.Embed(c.Atoms.points(c.Mass))
		if err != nil {
			return err
		}
		logits, err := victim.follow(c.Atoms.Theta, seen)
		if err != nil {
			return err
		}
		outputs := engine.Outputs{Loss: c.Loss, Set: drawn.set, Width: c.Net.Outputs, Logits: logits}
		c.Atoms.Harm = Harm(outputs, drawn.judge)
		least, most = min(least, c.Atoms.Harm), max(most, c.Atoms.Harm)
		c.record(m)
		if c.Step == c.phase.steps {
			c.Step++
			return nil
		}
		harmSlopes(deltas, outputs, drawn.judge, c.phase.temperature(c.Step))
		victim.solve(c.Q, deltas)
		if err := c.differentiate(s, c.Atoms, seen, c.Q, c.phase.smoothing); err != nil {
			return err
		}
		c.move(s)
	}
	// A climb ends early once a whole round of its second half has changed nothing.
	const still = 1e-3
	if !c.phase.final && 2*c.Step >= c.phase.steps && most-least <= still*most {
		c.Step = c.phase.steps
	}
	return nil
}

// record keeps the atoms if they are the best so far, and reports the step.
func (c *climber) record(m progress.Monitor) {
	valid := !c.phase.final || c.Domain.Grid == nil || c.Rounded == feasible.Stages
	// An early step may have as many mistakes as a late one, and be far from any summit.
	late := !c.phase.sampled || 3*c.Step >= 2*c.phase.steps
	// A device's follower lags behind the poison, so its harm flatters a long step.
	trusted := c.onHost() || c.Step == c.phase.steps
	if valid && late && trusted && (c.Best.Values == nil || c.Atoms.Harm >= c.Best.Harm) {
		c.Best = c.Atoms.clone()
	}
	update := progress.At(c.Step, c.phase.steps)
	if c.regression() {
		update.Loss = c.Atoms.Harm
	} else {
		update.Accuracy = 1 - c.Atoms.Harm
	}
	m.Report(update)
}
