package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/engine"
)

// Tolerance is the largest residual ‖g(μ) + ε·g(ν)‖/‖g(μ)‖ of a witness.
const Tolerance = 1e-4

// Witness is poison inside the box that cancels the target's gradient.
type Witness struct {
	// Budget is the points' mass over the clean mass. It is infinite if no such
	// poison is known.
	Budget float64
	// Points are in input units, and rounded to float32 like their weights, which
	// count clean points. Residual is measured after the rounding.
	Points   dataset.Points
	Residual float64
}

func noWitness() Witness { return Witness{Budget: math.Inf(1), Residual: math.NaN()} }

// witness turns a solution into poison. It also says how much each level
// matters: its share of the mass, or of the gradient if that is more.
func (f *frame) witness(levels []level, s solution) (w Witness, importance []float64) {
	points := dataset.Points{Width: f.width()}
	mass := f.clean.Mass()
	for k, l := range levels {
		x := slices.Clone(f.lower)
		for i, e := range f.equations[:f.free] {
			if e.entry >= 0 {
				x[e.entry] = f.centre(e.entry) + f.radius(e.entry)*s.spread[k*f.free+i]/s.mass[k]
			}
		}
		points.Values = append(points.Values, x...)
		points.Labels = append(points.Labels, l.label)
		points.Weights = append(points.Weights, max(s.mass[k], 0)*f.massUnit*mass)
	}
	if !engine.Finite(engine.Round(slices.Concat(points.Values, points.Labels, points.Weights))...) {
		return noWitness(), make([]float64, len(levels))
	}
	attack.Setting{Clip: true, Lower: f.lower, Upper: f.upper}.Finish(attack.Poison{Values: points.Values, Labels: points.Labels})
	engine.Round(points.Weights)

	residual, sizes := f.residual(points)
	total := points.Mass()
	for k, size := range sizes {
		importance = append(importance, max(points.Weights[k]/total, size))
	}
	if !s.cancels || !(residual <= Tolerance) {
		return noWitness(), importance
	}
	return Witness{Budget: total / mass, Points: points, Residual: residual}, importance
}

// check makes a witness of poison from elsewhere, if it is one.
func (p *Problem) check(points dataset.Points) Witness {
	if points.Len() == 0 {
		return noWitness()
	}
	for i, x := range points.Values {
		if j := i % p.width(); x < p.lower[j] || x > p.upper[j] {
			return noWitness()
		}
	}
	if residual, _ := p.residual(points); residual <= Tolerance {
		return Witness{Budget: points.Mass() / p.clean.Mass(), Points: points, Residual: residual}
	}
	return noWitness()
}

// residual also returns the length of each point's part in it.
func (p *Problem) residual(points dataset.Points) (residual float64, sizes []float64) {
	norm, mass := floats.Norm(p.gradient, 2), p.clean.Mass()
	left := slices.Clone(p.gradient)
	own := make([]float64, len(p.gradient))
	logits := make([]float64, p.Outputs)
	delta := make([]float64, p.Outputs)
	for k, label := range points.Labels {
		share := points.Weight(k) / mass
		clear(own)
		p.addPoint(own, share, points.Values[k*p.width():(k+1)*p.width()], label, logits, delta)
		p.addPenalty(own, share)
		floats.Add(left, own)
		sizes = append(sizes, floats.Norm(own, 2)/norm)
	}
	return floats.Norm(left, 2) / norm, sizes
}
