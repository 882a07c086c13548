package target

import (
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
)

// climbInRange makes the target for a linear model and clipped poison. It searches
// for the most harmful valid rows, and the target is the minimiser for exactly those
// rows as their file will hold them. So it is reachable by construction.
func climbInRange(m progress.Monitor, r Request) (Target, error) {
	s, _ := r.withStart(nil)
	atoms, err := s.Game().Search(m, r.Steps)
	if err != nil {
		return Target{}, err
	}
	witness := s.Rows(atoms)
	origins := witness.Origins
	witness.Origins = nil
	poisoned := r.Clean.With(witness.Points(s.Start))
	recipe := train.Recipe{Trainer: train.ToConvergence, Seed: r.Seed, Near: atoms.Theta}
	fit, err := train.Run(m.Named("the target"), r.Problem, poisoned, recipe, nil)
	return Target{
		Theta: fit.Theta, Witness: witness, Origins: origins,
		Origin: "the most harmful model found by moving poison inside the valid range",
	}, err
}
