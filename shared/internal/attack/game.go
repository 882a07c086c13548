package attack

import (
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
)

// Head is the last layer of a frozen network as a linear model, on the embedded rows.
type Head struct {
	engine.Problem
	Clean   engine.Set
	Trained []float64
}

// Game describes the search for the most harmful clipped poison, for a linear
// model or a frozen network's head.
func (s Setting) Game() bilevel.Game {
	g := bilevel.Game{
		Problem: s.Problem, Clean: s.Clean, Trained: s.Trained,
		Judge: bilevel.Importance(s.Clean, s.Balanced), Spread: bilevel.SpreadOf(s.Clean, s.Seed), Domain: s.Domain(),
		Count: s.Start.Len(), Mass: s.Start.Mass(), Seed: s.Seed,
	}
	g.Labels[0], g.Labels[1] = s.labelRange()
	if s.Head != nil {
		g.Body = &bilevel.Body{Problem: s.Problem, Theta: s.Trained, Inputs: s.Clean}
		g.Problem, g.Clean, g.Trained = s.Head.Problem, s.Head.Clean, s.Head.Trained
	}
	return g
}

// Rows returns a search's atoms as the finished poison.
func (s Setting) Rows(atoms bilevel.Atoms) Poison {
	rows := atoms.Expand(s.Start.Len())
	for k, row := range rows.Origins {
		rows.Origins[k] = s.Clean.Origin(row)
	}
	return s.Finish(Poison{Values: rows.Values, Labels: rows.Labels, Origins: rows.Origins})
}
