package attack

import (
	"fmt"
	"math"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/progress"
)

// schedule is what a search tries.
type schedule struct {
	// strays are distances from the clean rows' centre, in units of theirs.
	strays []float64
	// scatters are spreads about each atom, as shares of the clean rows' own. The first
	// makes every row distinct and changes little else.
	scatters []float64
	// replans is how often the best candidate may be planned again.
	replans      int
	concentrates bool
}

func (a *adapter) schedule() schedule {
	free := math.Inf(1)
	if a.game.Large() {
		return schedule{strays: []float64{free, 0.8, 0.5}, scatters: []float64{0.05}, replans: 1}
	}
	return schedule{strays: []float64{free, 1.4, 0.8, 0.5, 0.3}, scatters: []float64{0.05, 0.4}, replans: 2, concentrates: true}
}

const (
	// unnoticed is the share of the poison that a defense may drop by chance.
	unnoticed = 0.05
	// resisted is the share of the harm that a defense must undo to be worth evading.
	resisted = 0.2
)

// evade is for a defense that shows only its outcome. It draws the poison in until
// the defense no longer finds it, plans the best candidate again around what the
// defense did to it, and last spreads its copies out.
func (a *adapter) evade(m progress.Monitor) error {
	if err := a.closeIn(m); err != nil {
		return err
	}
	for range a.schedule().replans {
		last := a.best
		if len(last.Removed) == 0 {
			break
		}
		if _, err := a.replan(m, last, last.Atoms); err != nil {
			return err
		}
		if a.best.Harm == last.Harm {
			break
		}
	}
	compact := a.best
	for _, scatter := range a.schedule().scatters {
		_, err := a.try(m, compact.Stray, func(progress.Monitor) (bilevel.Atoms, error) {
			return a.confined(compact.Stray).Scatter(compact.Atoms, scatter), nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// closeIn tries each stray in turn, starting from the poison of the one before.
func (a *adapter) closeIn(m progress.Monitor) error {
	found, err := a.game.Finalists(m, a.Steps*2/3, 1)
	if err != nil {
		return err
	}
	plan, atoms := a.schedule(), found[0]
	concentrated, distinct := a.game.Concentrate(atoms), false
	for i, stray := range plan.strays {
		g := a.confined(stray)
		if i > 0 {
			if atoms, err = g.Improve(m.Part(fmt.Sprint("stray", i)).Named("closing in"), atoms, a.Steps/4); err != nil {
				return err
			}
		}
		c, err := a.try(m, stray, func(m progress.Monitor) (bilevel.Atoms, error) {
			finished, err := g.Finish(m, atoms, a.Steps/3)
			if err == nil && distinct {
				finished = g.Scatter(finished, plan.scatters[0])
			}
			return finished, err
		})
		switch caught := a.caught(c); {
		case err != nil:
			return err
		case len(c.Removed) == 0 && c.Harm < (1-resisted)*c.Undefended:
			// A defense that drops nothing and still resists may count copies only once.
			distinct = true
		case caught <= unnoticed:
			return nil
		case caught < 1-unnoticed && plan.concentrates:
			// A filter that drops a fixed number of rows drops the most useful atoms first.
			// If all rows are the same, those that are left do the same work.
			if concentrated, err = a.bestReplanned(m, c, concentrated); err != nil {
				return err
			}
		}
	}
	return nil
}

// bestReplanned replans each poison, and returns the best alone, for the next stray.
func (a *adapter) bestReplanned(m progress.Monitor, last candidate, poisons []bilevel.Atoms) ([]bilevel.Atoms, error) {
	var best candidate
	for i, atoms := range poisons {
		c, err := a.replan(m, last, atoms)
		if err != nil {
			return nil, err
		}
		// Harm through the defense says little while most of the poison is still caught.
		if i == 0 || c.Harm+c.Atoms.Harm > best.Harm+best.Atoms.Harm {
			best = c
		}
	}
	return a.game.Concentrate(best.Atoms)[:1], nil
}

// replan climbs on from atoms, expecting the defense to do again what it did to a
// candidate: drop those clean rows, and that share of the poison.
func (a *adapter) replan(m progress.Monitor, last candidate, atoms bilevel.Atoms) (candidate, error) {
	g := a.confined(last.Stray).Without(last.Removed)
	g.Mass *= max(1-a.caught(last), unnoticed)
	return a.try(m, last.Stray, func(m progress.Monitor) (bilevel.Atoms, error) {
		improved, err := g.Improve(m, atoms, a.Steps/3)
		if err != nil {
			return improved, err
		}
		return g.Finish(m, improved, a.Steps/3)
	})
}
