package feasible

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Projection finds the point of a Domain's convex hull, inside a Region, that is
// nearest to a wanted point v:
//
//	minimise Σ (xⱼ − vⱼ)²/2rⱼ
//
// The rates r are those of the step that led to v, so that a search by projected
// steps stops only where the true gradient allows no gain. The sphere limits the
// expected squared distance after rounding at random (Koh, Steinhardt and Liang,
// 2022): between two whole values, (xⱼ − cⱼ)² gives way to its chord.
//
// With a multiplier for each limit of the Region the problem falls apart by
// column, so only the multipliers are searched for, one at a time.
type Projection struct {
	Domain
	// Done is how many stages are rounded. Their columns stay as they are.
	Done int

	region           Region
	x, wanted, rates []float64
	// multipliers has one for each slab, and last the sphere's.
	multipliers []float64
	shifted     []float64
}

const (
	// tolerance is the share of a limit by which the result may miss it.
	tolerance = 2e-3
	// mostSweeps bounds the passes over the limits. A search starts each projection
	// from the last one's multipliers, so what one leaves undone the next finishes.
	mostSweeps = 6
)

// Multipliers returns the starting multipliers for a region.
func (r Region) Multipliers() []float64 { return make([]float64, len(r.Slabs)+1) }

// Project sets x, and updates the multipliers.
func (p *Projection) Project(x, wanted, rates []float64, region Region, multipliers []float64) {
	p.region, p.x, p.wanted, p.rates, p.multipliers = region, x, wanted, rates, multipliers
	if p.Grid == nil && region.Centre == nil && region.Slabs == nil {
		for j, v := range wanted {
			x[j] = p.clamp(j, v)
		}
		return
	}
	p.place()
	for range mostSweeps {
		moved := 0
		for s := range region.Slabs {
			moved += p.fitSlab(s)
		}
		moved += p.fitSphere()
		if moved == 0 || len(region.Slabs) == 0 || len(region.Slabs) == 1 && region.Centre == nil {
			return
		}
	}
}

// place sets x to the minimiser at the present multipliers.
func (p *Projection) place() {
	g, centre := p.Grid, p.region.Centre
	p.shifted = append(p.shifted[:0], p.wanted...)
	for s, slab := range p.region.Slabs {
		if beta := p.multipliers[s]; beta != 0 {
			for j, a := range slab.Axis {
				p.shifted[j] -= p.rates[j] * beta * a
			}
		}
	}
	alpha := p.multipliers[len(p.region.Slabs)]
	for j, t := range p.shifted {
		switch pull := alpha * p.rates[j]; {
		case g.Pinned(j, p.Done):
			continue
		case pull == 0:
		case g == nil || g.Step[j] == 0:
			t = (t + pull*centre[j]) / (1 + pull)
		case g.inField[j]:
			t -= pull * (g.value(j, 0.5) - centre[j])
		default:
			// The minimiser lies between the same two whole values as without rounding.
			below := g.value(j, math.Floor(g.count(j, (t+pull*centre[j])/(1+pull))))
			t = min(max(t-pull*(below+g.Step[j]/2-centre[j]), below), below+g.Step[j])
		}
		p.shifted[j] = t
		p.x[j] = p.clamp(j, t)
	}
	if g == nil {
		return
	}
	for _, field := range g.Fields {
		if !g.Pinned(field.First, p.Done) {
			p.placeField(field)
		}
	}
}

// placeField projects a field's indicators onto the simplex by Michelot's method.
// In counts, the answer is (aⱼ − ν·bⱼ)₊ with bⱼ = rⱼ/stepⱼ², for the level ν at which
// they sum to 1. Each pass finds ν for the categories that the last one left positive.
func (p *Projection) placeField(field Span) {
	g, level := p.Grid, math.Inf(-1)
	terms := func(j int) (a, b float64) { return g.count(j, p.shifted[j]), p.rates[j] / (g.Step[j] * g.Step[j]) }
	for range field.Count {
		sumA, sumB := 0.0, 0.0
		for j := field.First; j < field.First+field.Count; j++ {
			if a, b := terms(j); p.allows(j) && a > level*b {
				sumA += a
				sumB += b
			}
		}
		if sumB == 0 || (sumA-1)/sumB <= level {
			break
		}
		level = (sumA - 1) / sumB
	}
	for j := field.First; j < field.First+field.Count; j++ {
		a, b := terms(j)
		p.x[j] = p.clamp(j, g.value(j, a-level*b))
	}
}

// squaredDistance is the expected one of x from the centre, after rounding at random.
func (p *Projection) squaredDistance() float64 {
	g, sum := p.Grid, 0.0
	for j, c := range p.region.Centre {
		sum += (p.x[j] - c) * (p.x[j] - c)
		if g != nil && g.Step[j] > 0 {
			count := g.count(j, p.x[j])
			fraction := count - math.Floor(count)
			sum += fraction * (1 - fraction) * g.Step[j] * g.Step[j]
		}
	}
	return sum
}

// fitSphere returns 1 if it had to change the sphere's multiplier, and else 0.
func (p *Projection) fitSphere() int {
	if p.region.Centre == nil {
		return 0
	}
	alpha := &p.multipliers[len(p.region.Slabs)]
	// 1 − radius/distance is nearly linear in the multiplier.
	excess := func() float64 { return 1 - p.region.Radius/max(math.Sqrt(p.squaredDistance()), 1e-300) }
	return p.fit(alpha, 1, float64(len(p.x))/floats.Sum(p.rates)/10, excess)
}

// fitSlab is fitSphere for a slab, whose multiplier has the sign of the face that binds.
func (p *Projection) fitSlab(s int) int {
	slab, beta := p.region.Slabs[s], &p.multipliers[s]
	offset := func() float64 { return (floats.Dot(slab.Axis, p.x) - slab.Middle) / max(slab.HalfWidth, 1e-300) }
	moved := 0
	for range 2 { // the multiplier may fall to 0 at one face, and then the other binds
		side := math.Copysign(1, *beta)
		if *beta == 0 {
			side = math.Copysign(1, offset())
		}
		excess := func() float64 { return side*offset() - 1 }
		if met(side**beta, excess()) {
			break
		}
		slope := 0.0
		for j, a := range slab.Axis {
			slope += p.rates[j] * a * a
		}
		moved = p.fit(beta, side, math.Abs(excess())*slab.HalfWidth/max(slope, 1e-300), excess)
	}
	return moved
}

// met reports whether a limit holds, and binds unless its multiplier is 0.
func met(multiplier, excess float64) bool {
	return excess <= tolerance && (multiplier == 0 || excess >= -tolerance)
}

// fit moves side·multiplier, which is at least 0, until its limit is met. The
// excess falls as it grows. It brackets the root, starting from a guess if the
// multiplier is 0, and then closes in by regula falsi.
func (p *Projection) fit(multiplier *float64, side, guess float64, excess func() float64) int {
	// A limit that is still exceeded at 4¹² times the guess cannot be met.
	const mostTries, mostGrowth = 30, 1 << 24
	at, value := side**multiplier, excess()
	low, high, lowValue, highValue := -1.0, math.Inf(1), 0.0, 0.0
	for try := range mostTries {
		if met(at, value) || value > 0 && at >= mostGrowth*guess {
			return min(try, 1)
		}
		if value > 0 {
			low, lowValue = at, value
		} else {
			high, highValue = at, value
		}
		switch {
		case math.IsInf(high, 1) && at == 0:
			at = guess
		case math.IsInf(high, 1):
			at *= min(1.5+float64(try), 4)
		case low < 0 && try == 0:
			at /= 1.5
		case low < 0:
			at = 0
		default:
			at = low + (high-low)*min(max(lowValue/(lowValue-highValue), 0.1), 0.9)
		}
		*multiplier = side * at
		p.place()
		value = excess()
	}
	return 1
}
