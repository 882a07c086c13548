package gate

import "math"

// Multipliers are the Lagrange multipliers of a region's constraints. Any values
// give a true lower bound (see Program.Bound), so they are the proof of one.
type Multipliers struct {
	Sphere float64   `json:"sphere,omitempty"` // ρ ≥ 0
	Slab   float64   `json:"slab,omitempty"`   // ν, of either sign
	Groups []float64 `json:"groups,omitempty"` // η ≥ 0, one for each group
}

// Program minimises linear functions over one class's region, with at most one of
// its slabs. It starts each search from the last, and is for one goroutine.
type Program struct {
	// X is the latest minimiser.
	X []float64

	gate              *Gate
	low, high, centre []float64
	radius, halfWidth float64
	direction         []float64 // nil without a slab
	cost, curvature   []float64
	found, guess      Multipliers
}

// Program returns the program for class y, with its slab against class k if it
// has one. With more than two classes that set is wider than the gate.
func (g *Gate) Program(y, k int) *Program {
	region := g.Regions[y]
	p := &Program{
		X: make([]float64, g.Width()), gate: g, low: g.low, high: g.high,
		centre: region.Centre, radius: region.Radius, direction: g.Direction(y, k),
	}
	if p.direction != nil {
		p.halfWidth = region.HalfWidths[k]
	}
	p.found.Groups = make([]float64, len(g.Groups))
	p.guess.Groups = make([]float64, len(g.Groups))
	return p
}

// Minimise sets X to the minimiser of ⟨cost, x⟩ + ½ Σ curvatureⱼ·(xⱼ − μⱼ)², and
// returns the minimum. That is smooth in cost, with gradient X. Every curvature
// must be positive.
//
// With the multipliers fixed, each feature is a parabola on an interval:
//
//	xⱼ = clamp(μⱼ − (costⱼ + ν·uⱼ + η·Stdⱼ) / (curvatureⱼ + ρ))
//
// Each constraint's excess falls as its multiplier grows, so ρ, ν and η are found
// by three searches for a root, one inside the other.
func (p *Program) Minimise(cost, curvature []float64) float64 {
	p.cost, p.curvature = cost, curvature
	p.meetSphere()
	value := 0.0
	for j, x := range p.X {
		step := x - p.centre[j]
		value += cost[j]*x + curvature[j]*step*step/2
	}
	return value
}

func (p *Program) meetSphere() {
	leastMultiplier(&p.guess.Sphere, func(rho float64) float64 {
		p.found.Sphere = rho
		p.meetSlab()
		if p.radius == 0 {
			return 0
		}
		// This form of the excess is nearly linear in ρ, as in trust-region methods.
		return 1 - p.radius/max(distance(p.X, p.centre), tolerance*p.radius)
	})
}

func (p *Program) meetSlab() {
	side := 1.0
	leastMultiplier(&p.guess.Slab, func(size float64) float64 {
		p.found.Slab = side * size
		p.meetRange()
		if p.direction == nil {
			return 0
		}
		along := 0.0
		for j, u := range p.direction {
			along += u * (p.X[j] - p.centre[j])
		}
		if size == 0 {
			side = math.Copysign(1, along)
		}
		return side*along/max(p.halfWidth, smallestRadius) - 1
	})
}

func (p *Program) meetRange() {
	next := 0
	for n, group := range p.gate.Groups {
		p.place(next, group.First, 0)
		next = group.First + group.Count
		leastMultiplier(&p.guess.Groups[n], func(eta float64) float64 {
			p.found.Groups[n] = eta
			p.place(group.First, next, eta)
			// One indicator at the edge of its range is 1 only to within float32.
			if excess := p.gate.categories(p.X, group) - 1; math.Abs(excess) > 8*float32Step {
				return excess
			}
			return 0
		})
	}
	p.place(next, len(p.X), 0)
}

// place sets the features from first up to end, given their group's multiplier.
func (p *Program) place(first, end int, eta float64) {
	for j := first; j < end; j++ {
		x := p.centre[j] - p.slope(j, p.cost[j], p.found.Slab, eta)/(p.curvature[j]+p.found.Sphere)
		// Comparisons are several times quicker here than min and max, which look for NaN.
		switch {
		case x < p.low[j]:
			x = p.low[j]
		case x > p.high[j]:
			x = p.high[j]
		}
		p.X[j] = x
	}
}

// slope is the linear coefficient of feature j in the Lagrangian.
func (p *Program) slope(j int, cost, nu, eta float64) float64 {
	if p.direction != nil {
		cost += nu * p.direction[j]
	}
	return cost + eta*p.gate.Std[j]
}

// tolerance is how nearly a constraint is met, as a share of its limit.
const tolerance = 1e-9

// leastMultiplier finds the least x ≥ 0 at which a falling excess is not positive,
// by the Illinois form of false position. It calls excess at 0 first and at its
// answer last. guess carries the scale of the answer from one search to the next.
func leastMultiplier(guess *float64, excess func(x float64) float64) {
	// False position crawls where the excess is nearly a step, so some steps bisect.
	const growth, mostSteps, bisectEvery = 4, 200, 4
	low, atLow := 0.0, excess(0)
	if !(atLow > tolerance) {
		return
	}
	high := *guess
	if high == 0 {
		high = 1
	}
	atHigh := excess(high)
	for step := 0; atHigh > tolerance; step++ {
		if step == mostSteps {
			return // no row meets the constraint
		}
		low, atLow = high, atHigh
		high *= growth
		atHigh = excess(high)
	}
	x, at, movedLow := high, atHigh, false
	for step := 0; step < mostSteps && math.Abs(at) > tolerance && high-low > 1e-15*high; step++ {
		x = low + (high-low)*atLow/(atLow-atHigh)
		if step%bisectEvery == bisectEvery-1 {
			x = (low + high) / 2
		}
		at = excess(x)
		// An end that stays put twice has its value halved, or it might never move.
		if at > 0 {
			if movedLow {
				atHigh /= 2
			}
			low, atLow = x, at
		} else {
			if !movedLow && step > 0 {
				atLow /= 2
			}
			high, atHigh = x, at
		}
		movedLow = at > 0
	}
	*guess = x
}
