package bilevel

import (
	"math"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// correctedSteps is how many steps share one measurement of a sample's remainder.
const correctedSteps = 3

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

// roundSteps is how many steps share one sample and one follower. Nothing of those
// outlives the round, which is what lets a checkpoint be small.
func (c *climber) roundSteps() int {
	if c.numerous() {
		return 30 // its follower takes long to set up
	}
	return 15
}

// rows returns the clean rows of a round, and their remainder if it has one.
func (c *climber) rows() (sample, *remainder, error) {
	// With no penalty, a sample's objective plus a linear term may have no minimum. The
	// hinge's curvature is in the few rows at its corner, which a sample hardly shows.
	corrected := c.phase.corrected && c.Decay > 0 && c.Loss != tensor.Hinge
	if !c.phase.sampled || c.sampleSize() >= c.Clean.Len() || c.phase.final && !corrected {
		return sample{set: c.Clean, judge: c.Judge}, nil, nil
	}
	c.Best = Atoms{} // harms on different samples cannot be compared
	drawn, err := c.draw(c.Atoms.Theta, engine.Random(c.Seed, "clean sample", c.Step))
	if err != nil || !corrected {
		return drawn, nil, err
	}
	rest, err := openRemainder(c.Game, drawn)
	return drawn, rest, err
}

// round takes up to roundSteps steps. The last round also scores where they end.
func (c *climber) round(m progress.Monitor) error {
	drawn, rest, err := c.rows()
	if err != nil {
		return err
	}
	if rest != nil {
		defer rest.close()
	}
	victim := c.newFollower(drawn.set, rest, c.phase.smoothing)
	defer victim.close()
	arena := engine.Arena{Device: c.Device}
	defer arena.Release()
	s := newSlopes(c.Atoms, newProducts(c.Game, &arena, c.Atoms.Len()))
	if err := arena.Err(); err != nil {
		return err
	}
	deltas := make([]float64, drawn.set.Len()*c.Net.Outputs)
	least, most := math.Inf(1), math.Inf(-1)
	for first := c.Step; c.Step < first+c.roundSteps() || c.Step == c.phase.steps; c.Step++ {
		for ; c.Rounded < c.phase.stagesDue(c.Step) && c.Domain.Grid != nil; c.Rounded++ {
			c.roundStage(c.Rounded)
		}
		if rest != nil && (c.Step-first)%correctedSteps == 0 {
			rest.measure(c.Atoms.Theta, c.Q, c.phase.temperature(c.Step))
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
