package attack

import (
	"fmt"
	"math"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/progress"
)

// strays are the distances tried from the clean rows' centre, in units of theirs.
var strays = []float64{math.Inf(1), 2, 1, 0.5}

// scatters are the spreads tried about each atom, as shares of the clean rows' own.
var scatters = []float64{0.1, 0.5}

// evade is for a defense that shows only its outcome.
func (a *adapter) evade(m progress.Monitor) error {
	cloud := a.measureCloud()
	found, err := a.game.Explore(m, a.Steps)
	if err != nil {
		return err
	}
	atoms := found[0]
	for i, stray := range strays {
		l := limit{Stray: stray}
		g := cloud.confine(a.game, l)
		if atoms, err = g.Improve(m.Part(fmt.Sprint("stray", i)), atoms, a.Steps/2); err != nil {
			return err
		}
		if _, err := a.try(m, l, func(m progress.Monitor) (bilevel.Atoms, error) { return g.Finish(m, atoms, a.Steps/2) }); err != nil {
			return err
		}
	}
	compact := a.best
	for _, scatter := range scatters {
		l := compact.Limit
		l.Scatter = scatter
		if _, err := a.try(m, l, func(progress.Monitor) (bilevel.Atoms, error) { return a.game.Scatter(compact.Atoms, scatter), nil }); err != nil {
			return err
		}
	}
	return nil
}
