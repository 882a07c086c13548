package gate

import (
	"math"
	"slices"
)

// rounding is taken off a bound, as a share of the sizes of its terms. A sum of n
// terms errs by at most n·2⁻⁵³ of that, so this covers a million features.
const rounding = 1e-9

// Least returns a proven lower bound on ⟨cost, x⟩ over the region, and the
// multipliers that prove it. X is left at a row that all but attains it.
func (p *Program) Least(cost []float64) (float64, Multipliers) {
	// A little curvature makes the minimiser unique. It loosens the bound by at
	// most this share of the function's spread over the valid range.
	const loosening = 1e-7
	spread := 0.0
	for j, c := range cost {
		spread += math.Abs(c) * (p.high[j] - p.low[j])
	}
	curvature := make([]float64, len(cost))
	for j := range curvature {
		curvature[j] = 1
		if width := p.high[j] - p.low[j]; width > 0 && spread > 0 {
			curvature[j] = loosening * spread / (float64(len(cost)) * width * width)
		}
	}
	p.Minimise(cost, curvature)
	found := p.found
	found.Groups = slices.Clone(found.Groups)
	return p.Bound(cost, found), found
}

// Bound returns what given multipliers prove. Inside the region no bracket of
//
//	⟨cost, x⟩ + (ρ/2)[‖x − μ‖² − r²] + [ν⟨u, x − μ⟩ − |ν|s] + Σ η[categories − 1]
//
// is positive, so its minimum over the valid range alone, which is taken feature
// by feature, is at most the least ⟨cost, x⟩ in the region.
func (p *Program) Bound(cost []float64, m Multipliers) float64 {
	var sum, size float64
	add := func(term float64) {
		sum += term
		size += math.Abs(term)
	}
	add(-m.Sphere * p.radius * p.radius / 2)
	add(-math.Abs(m.Slab) * p.halfWidth)
	etas := make([]float64, len(cost))
	for n, group := range p.gate.Groups {
		add(m.Groups[n] * (p.gate.categories(p.centre, group) - mostCategories))
		for j := range group.Count {
			etas[group.First+j] = m.Groups[n]
		}
	}
	for j, c := range cost {
		slope := p.slope(j, c, m.Slab, etas[j])
		step := math.Inf(-1)
		switch {
		case m.Sphere > 0:
			step = -slope / m.Sphere
		case slope < 0:
			step = math.Inf(1)
		}
		step = min(max(step, p.low[j]-p.centre[j]), p.high[j]-p.centre[j])
		add(c * p.centre[j])
		add(c * step)
		add((slope - c) * step)
		add(m.Sphere * step * step / 2)
	}
	return sum - rounding*size
}
