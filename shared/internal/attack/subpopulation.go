package attack

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/subpopulation"
)

const (
	// A set of fewer rows cannot spare any for comparing plans.
	fewestToHold = 50
	// heldPercent of the rows are held out, up to mostHeld, which measure a loss of two
	// points to within 0.15.
	heldPercent, mostHeld = 30, 10_000
)

// outvote copies groups of clean points under another label; see package
// subpopulation. Its Steps are the plans that it compares.
func outvote(m progress.Monitor, s Setting) (Poison, error) {
	r := subpopulation.Request{
		Problem: s.Problem, Clean: s.Clean, Recipe: s.Recipe, Count: s.Start.Len(), Mass: s.Start.Mass(),
		Balanced: s.Balanced, Plans: s.Steps, Seed: s.Seed,
	}
	if rows := s.Clean.Len(); rows >= fewestToHold {
		classes := s.Classes()
		if s.regression() {
			classes = 0
		}
		r.Held = Sample(s.Clean, min(rows*heldPercent/100, mostHeld), classes, nil, engine.Random(s.Seed, "held rows", s.Repeat))
	}
	if s.Head != nil { // its rows are the clean ones' features, in the same order
		r.Problem, r.Clean = s.Head.Problem, s.Head.Clean
	}
	copies, err := subpopulation.Choose(m, r)
	if err != nil {
		return Poison{}, err
	}
	chosen := s.Clean.Select(copies.Rows)
	poison := Poison{Values: chosen.Points().Values, Labels: copies.Labels}
	for j := range copies.Rows {
		poison.Origins = append(poison.Origins, chosen.Origin(j))
	}
	return s.Finish(poison), nil
}
