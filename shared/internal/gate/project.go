package gate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Projector moves rows into a gate. It is for one goroutine.
type Projector struct {
	gate       *Gate
	programs   map[[2]int]*Program
	cost, ones []float64
}

// Projector returns a Projector whose rows pass the gate even once they are
// rounded to float32.
func (g *Gate) Projector() *Projector {
	// Rounding moves a row by 6e-8 of its length, so this allows for rows a
	// thousand times longer than the radius.
	const inside = 1 - 1e-4
	inner := g.Scaled(inside, inside)
	inner.low = make([]float64, g.Width())
	inner.high = make([]float64, g.Width())
	for j := range inner.low {
		inner.low[j], inner.high[j] = g.inputRange(j)
	}
	return &Projector{
		gate: inner, programs: map[[2]int]*Program{},
		cost: make([]float64, g.Width()), ones: slices.Repeat([]float64{1}, g.Width()),
	}
}

// Project moves x, in input units, to the nearest row that the gate admits with
// this label. With several slabs it is a row close to the nearest. A regression's
// label is the caller's to keep in range.
func (p *Projector) Project(x []float64, label float64) {
	const mostRounds = 12
	g := p.gate
	y := g.class(label)
	centre := g.Regions[y].Centre
	slab, _ := p.worstSlab(x, y)
	excess := 0.0
	for range mostRounds {
		program := p.programs[[2]int{y, slab}]
		if program == nil {
			program = g.Program(y, slab)
			p.programs[[2]int{y, slab}] = program
		}
		// ½‖z − x‖² is ⟨μ − x, z⟩ + ½‖z − μ‖² and a constant.
		program.Minimise(floats.SubTo(p.cost, centre, x), p.ones)
		copy(x, program.X)
		slab, excess = p.worstSlab(x, y)
		if excess <= 1+2*tolerance {
			return
		}
	}
	// The centre is inside and the region is convex, so this breaks no other condition.
	for j := range x {
		x[j] = centre[j] + (x[j]-centre[j])/excess
	}
}

// worstSlab returns the class whose slab x is farthest along, and how far, in half-widths.
func (p *Projector) worstSlab(x []float64, y int) (slab int, excess float64) {
	excess = math.Inf(-1)
	for k, halfWidth := range p.gate.Regions[y].HalfWidths {
		if halfWidth == 0 {
			continue
		}
		if share := math.Abs(p.gate.offset(x, y, k)) / halfWidth; share > excess {
			slab, excess = k, share
		}
	}
	return slab, excess
}
