package attack

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/train"
)

// FlipLabels keeps the starting points and gives each the wrong class that the
// trained model finds least likely. A real label goes to the far end of the
// clean labels' range.
func FlipLabels(_ progress.Monitor, s Setting) (Poison, error) {
	outputs, err := s.Predict(engine.Loose(s.Start), s.Trained)
	if err != nil {
		return Poison{}, err
	}
	poison := Poison{Values: slices.Clone(s.Start.Values), Labels: slices.Clone(s.Start.Labels)}
	lowest, highest := s.labelRange()
	for j, label := range poison.Labels {
		switch row := outputs.Row(j); {
		case s.regression() && label-lowest > highest-label:
			poison.Labels[j] = lowest
		case s.regression():
			poison.Labels[j] = highest
		case len(row) == 1:
			poison.Labels[j] = 1 - label
		default:
			row[int(label)] = floats.Max(row) + 1
			poison.Labels[j] = float64(floats.MinIdx(row))
		}
	}
	s.show(1, poison.Values, poison.Labels)
	return s.Finish(poison), nil
}

// FlipShares returns the mix of classes whose rows are best flipped, or nil for
// the clean set's own mix. A flipped row weighs as its new label does, against the
// weight of its whole class. So when every class counts the same, that is the rare
// class's rows, unless class weights have already made up for their rarity.
func (s Setting) FlipShares() []float64 {
	if !s.Balanced || s.regression() {
		return nil
	}
	masses, shares := make([]float64, s.Classes()), make([]float64, s.Classes())
	for i, label := range s.Clean.Labels {
		masses[int(label)] += s.Clean.Weight(i) * s.ClassWeights.Of(label)
	}
	for class, mass := range masses {
		for other := range masses {
			if other != class && mass > 0 {
				shares[class] += s.ClassWeights.Of(float64(other)) / mass
			}
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// flipForHarm is the label-flip attack. Against balanced accuracy it starts from
// FlipShares. But a linear model may lose more of its rare class to flips of the
// common one, which lie far from the boundary and flatten it. So where retraining is
// cheap the clean set's own mix is tried too, and the more harmful kept.
func flipForHarm(m progress.Monitor, s Setting) (Poison, error) {
	aimed, err := FlipLabels(m, s)
	if err != nil || s.FlipShares() == nil || !s.Net.Linear() {
		return aimed, err
	}
	rows := Sample(s.Clean, s.Start.Len(), s.Classes(), nil, engine.Random(s.Seed, "flips", 0))
	other := s
	other.Start, other.Watch = Begin(s.Clean, rows, s.Start.Mass()), nil
	mixed, err := FlipLabels(m, other)
	if err != nil {
		return mixed, err
	}
	for _, row := range rows {
		mixed.Origins = append(mixed.Origins, s.Clean.Origin(row))
	}
	var harms [2]float64
	for i, poison := range []Poison{aimed, mixed} {
		fit, err := train.Run(m.Inner(), s.Problem, s.Clean.With(poison.Points(s.Start)), s.Recipe, nil)
		if err != nil {
			return poison, err
		}
		outputs, err := s.Predict(s.Clean, fit.Theta)
		if err != nil {
			return poison, err
		}
		harms[i] = bilevel.Harm(outputs, bilevel.Importance(s.Clean, true))
	}
	if harms[1] > harms[0] {
		return mixed, nil
	}
	return aimed, nil
}
