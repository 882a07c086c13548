package feasible

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Region is the part of a Domain inside a sphere and some slabs. The zero Region
// is all of it.
type Region struct {
	// Centre is nil if there is no sphere.
	Centre []float64
	Radius float64
	Slabs  []Slab
}

// Slab is the rows with |⟨Axis, x⟩ − Middle| ≤ HalfWidth.
type Slab struct {
	Axis              []float64
	Middle, HalfWidth float64
}

// Holds reports whether x is inside.
func (r Region) Holds(x []float64) bool { return r.excess(r.measure(x)) == 0 }

// measure returns ⟨Axis, x⟩ for each slab, and last the squared distance from the centre.
func (r Region) measure(x []float64) []float64 {
	measures := make([]float64, len(r.Slabs)+1)
	for s, slab := range r.Slabs {
		measures[s] = floats.Dot(slab.Axis, x)
	}
	for j, c := range r.Centre {
		measures[len(r.Slabs)] += (x[j] - c) * (x[j] - c)
	}
	return measures
}

// excess sums how far a row is outside each limit, in units of that limit.
func (r Region) excess(measures []float64) float64 {
	const tiny = 1e-300
	sum := 0.0
	for s, slab := range r.Slabs {
		sum += max(math.Abs(measures[s]-slab.Middle)-slab.HalfWidth, 0) / max(slab.HalfWidth, tiny)
	}
	if r.Centre != nil {
		sum += max(math.Sqrt(max(measures[len(r.Slabs)], 0))-r.Radius, 0) / max(r.Radius, tiny)
	}
	return sum
}

// shift updates measures for a change of feature j.
func (r Region) shift(measures []float64, j int, from, to float64) {
	for s, slab := range r.Slabs {
		measures[s] += slab.Axis[j] * (to - from)
	}
	if r.Centre != nil {
		measures[len(r.Slabs)] += (to - from) * (to + from - 2*r.Centre[j])
	}
}

// Repair brings a valid row that rounding left outside a region back into it, as
// far as single moves can: one step of a whole number, or a change of category.
// It always makes the move that lowers the excess most.
func (d Domain) Repair(x []float64, r Region) {
	// Rounding errors are a few steps; a row that needs more was never near.
	const mostMoves = 200
	g := d.Grid
	if g == nil {
		return
	}
	measures := r.measure(x)
	trial := make([]float64, len(measures))
	for range mostMoves {
		least := r.excess(measures)
		if least == 0 {
			return
		}
		// A move lowers one feature by a step, raises another, or both.
		lowered, raised := -1, -1
		consider := func(down, up int) {
			copy(trial, measures)
			if down >= 0 {
				r.shift(trial, down, x[down], x[down]-g.Step[down])
			}
			if up >= 0 {
				r.shift(trial, up, x[up], x[up]+g.Step[up])
			}
			if excess := r.excess(trial); excess < least {
				least, lowered, raised = excess, down, up
			}
		}
		d.moves(x, consider)
		if lowered < 0 && raised < 0 {
			return
		}
		if lowered >= 0 {
			x[lowered] -= g.Step[lowered]
		}
		if raised >= 0 {
			x[raised] += g.Step[raised]
		}
		measures = r.measure(x)
	}
}

// moves offers every single move that keeps a row valid. −1 stands for no feature.
func (d Domain) moves(x []float64, offer func(down, up int)) {
	g := d.Grid
	for j, step := range g.Step {
		if step == 0 || g.inField[j] {
			continue
		}
		if x[j]-d.Lower[j] > (1-slack)*step {
			offer(j, -1)
		}
		if d.Upper[j]-x[j] > (1-slack)*step {
			offer(-1, j)
		}
	}
	for _, field := range g.Fields {
		held := field.First + floats.MaxIdx(d.shares(x, field))
		for j := field.First; j < field.First+field.Count; j++ {
			if j != held && d.allows(j) {
				offer(held, j)
			}
		}
	}
}
