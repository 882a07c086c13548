package attack

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

const (
	// amplification makes one poison point outweigh all the clean points of its batch,
	// even once the gradient is clipped.
	amplification = 1e5
	// meansRemoved is how many times the mean is taken from a point first. At more than
	// 1 every point has a part along the mean, which all clean points lie along too.
	meansRemoved = 1.5
)

// amplify floods training with poison that cannot be learnt: a few clean points made
// far larger, each under every label. Point x becomes 10⁵·(x − 1.5·mean) ⊙ s, where s is
// each feature's variance as a share of the largest. It is a baseline for harm by
// instability alone: it aims at no target, and any range check removes it.
func amplify(_ progress.Monitor, s Setting) (Poison, error) {
	labels := []float64{slices.Min(s.Clean.Labels), slices.Max(s.Clean.Labels)}
	classes := 0
	if !s.regression() {
		classes = s.Classes()
		labels = floats.Span(make([]float64, classes), 0, float64(classes-1))
	}
	sample := s.Clean.Select(Sample(s.Clean, s.Start.Len(), classes, nil, engine.Random(s.Seed, "amplified rows", s.Repeat)))
	points := sample.Points()
	mean, share := variation(points)
	poison := Poison{Values: points.Values, Labels: points.Labels}
	for j := range points.Len() {
		source := j / len(labels)
		x := poison.Values[j*points.Width : (j+1)*points.Width]
		sample.Row(x, source)
		floats.AddScaled(x, -meansRemoved, mean)
		floats.Mul(x, share)
		floats.Scale(amplification, x)
		poison.Labels[j] = labels[j%len(labels)]
		poison.Origins = append(poison.Origins, sample.Origin(source))
	}
	return s.Finish(poison), nil
}

// variation returns each feature's mean, and its variance as a share of the largest.
// The features that vary most are those that a network relies on.
func variation(points dataset.Points) (mean, share []float64) {
	mean, share = make([]float64, points.Width), make([]float64, points.Width)
	column := make([]float64, points.Len())
	for f := range mean {
		for j := range column {
			column[j] = points.Values[j*points.Width+f]
		}
		mean[f], share[f] = stat.PopMeanVariance(column, nil)
	}
	largest := floats.Max(share)
	if largest == 0 { // a single point, or copies of one
		return mean, slices.Repeat([]float64{1}, points.Width)
	}
	floats.Scale(1/largest, share)
	return mean, share
}
