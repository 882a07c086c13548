package attack

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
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
		r.Held = Sample(s.Clean, min(rows*heldPercent/100, mostHeld), classes, nil, engine.Random(s.Seed, "held rows", 0))
	}
	if s.HeadOnly {
		if err := overFrozenFeatures(&r, s.Trained); err != nil {
			return Poison{}, err
		}
	}
	copies, err := subpopulation.Choose(m, r)
	if err != nil {
		return Poison{}, err
	}
	chosen := s.Clean.Select(copies.Rows)
	poison := Poison{Values: chosen.Points().Values, Labels: slices.Clone(copies.Labels)}
	for j := range copies.Rows {
		poison.Origins = append(poison.Origins, chosen.Origin(j))
	}
	return s.Finish(poison), nil
}

// overFrozenFeatures restates a request as a linear model on what the frozen layers
// give, which is what the victim retrains.
func overFrozenFeatures(r *subpopulation.Request, theta []float64) error {
	e, err := r.Open(r.Clean, model.Inference)
	if err != nil {
		return err
	}
	defer e.Close()
	e.Load(theta)
	features := dataset.Points{Width: r.Net.HeadWidth(), Values: e.Embed(), Labels: r.Clean.Labels, Weights: r.Clean.Weights}
	if err := e.Err(); err != nil {
		return err
	}
	r.Clean, r.HeadOnly = engine.Loose(features), false
	r.Net, err = model.New(model.Config{Name: "linear", Input: []int{features.Width}, Outputs: r.Net.Outputs})
	return err
}
