package verify

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// gains returns the most of γ(t) = −ℓ′(t)·(t − m) − α·t over all t, and over t ≤ 0.
func gains(loss string, margins []float64, alpha float64) (free, wrong float64) {
	if len(margins) > 1 {
		return classGains(margins)
	}
	m, slope := margins[0], slopes[loss]
	gamma := func(t float64) float64 { return -slope(t, 1)*(t-m) - alpha*t }
	// γ has one peak on each piece: the hinge's jumps at 1. Beyond these ends it falls,
	// or is flat to within e⁻⁴⁰.
	wrong = goldenMax(gamma, min(m, 0)-40, 0)
	return max(wrong, goldenMax(gamma, 0, math.Nextafter(1, 0)), goldenMax(gamma, 1, max(m, 0)+3)), wrong
}

// goldenMax returns the maximum of a function with one peak on [low, high], by golden section.
func goldenMax(f func(float64) float64, low, high float64) float64 {
	// A smooth peak is then known to about 1e-13, and the ends are tried as they are.
	const width = 1e-7
	best := max(f(low), f(high))
	left, right := high-(high-low)/math.Phi, low+(high-low)/math.Phi
	atLeft, atRight := f(left), f(right)
	for high-low > width*(1+math.Abs(low)) {
		if atLeft > atRight {
			high, right, atRight = right, left, atLeft
			left = high - (high-low)/math.Phi
			atLeft = f(left)
		} else {
			low, left, atLeft = left, right, atRight
			right = low + (high-low)/math.Phi
			atRight = f(right)
		}
	}
	return max(best, atLeft, atRight)
}

// classGains is gains for the cross-entropy. Where γ is stationary, each margin is
// mₖ + 1 + γ, and γ = Σ e^(−tₖ). If the least margin is held at 0 instead, the rest
// still are, and 2γ + m₁ = Σ e^(−tₖ) over them.
func classGains(margins []float64) (free, wrong float64) {
	negated := floats.ScaleTo(make([]float64, len(margins)), -1, margins)
	slices.Sort(negated)
	last := len(negated) - 1
	least, all, rest := -negated[last], floats.LogSumExp(negated), floats.LogSumExp(negated[:last])
	free = rootOf(func(g float64) float64 { return g - math.Exp(all-1-g) }, 0, max(all, 1))
	if least+1+free <= 0 {
		return free, free
	}
	return free, rootOf(func(g float64) float64 { return 2*g + least - math.Exp(rest-1-g) }, -least/2, free)
}

// rootOf bisects for the root of a rising function.
func rootOf(f func(float64) float64, low, high float64) float64 {
	for range 56 {
		if middle := (low + high) / 2; f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// poisonGain bounds what a unit mass of poison in the gate can gain.
func (c ceilingChecker) poisonGain(rows trusted, p proof) (float64, error) {
	classes, gain := max(rows.classes, 2), 0.0
	multipliers := slices.Collect(slices.Chunk(p.multipliers, 2+len(c.Gate.Groups)))
	for class := range classes {
		var margins []float64
		for against := range classes {
			if against == class {
				continue
			}
			cost, constant := p.margin(class, against)
			least, err := c.leastInGate(cost, class, against, multipliers[0])
			if err != nil {
				return 0, err
			}
			margins = append(margins, least+constant)
			multipliers = multipliers[1:]
		}
		if rows.classes > 0 {
			free, _ := gains(c.Result.Spec.Loss, margins, 0)
			gain = max(gain, rows.classWeights[class]*free)
			continue
		}
		// The margin bounds −h and then h, so the largest residual is at the lowest
		// label and then at the highest. A residual r₀ gains at most r₀²/4.
		low, high := widen(c.Gate.Labels[0], c.Gate.Labels[1])
		residual := max([]float64{-low, high}[class]-margins[0], 0)
		gain = max(gain, residual*residual/4)
	}
	return gain, nil
}

// margin writes one class's margin over another as ⟨cost, x⟩ + constant.
func (p proof) margin(class, against int) (cost []float64, constant float64) {
	cost = make([]float64, p.reference.width)
	for k, sign := range map[int]float64{class: 1, against: -1} {
		if p.reference.outputs() == 1 {
			k-- // the one output is class 1's, and class 0's is zero
		}
		if k >= 0 {
			weights, bias := p.reference.row(k)
			floats.AddScaled(cost, sign, weights)
			constant += sign * bias
		}
	}
	return cost, constant
}

// leastInGate bounds ⟨cost, x⟩ from below in a class's region, by weak duality: each
// constraint, times its multiplier, is added, and the sum is minimised over the range.
func (c ceilingChecker) leastInGate(cost []float64, class, against int, multipliers []float64) (float64, error) {
	g := c.Gate
	region := g.Regions[min(class, len(g.Regions)-1)]
	rho, nu, etas := multipliers[0], multipliers[1], multipliers[2:]
	direction := c.slabDirection(class, against)
	if !(rho >= 0) || rho > 0 && g.Kind == "range" || nu != 0 && direction == nil || len(etas) > 0 && !(slices.Min(etas) >= 0) {
		return 0, errors.New("a multiplier is negative, or is for a constraint that the gate lacks")
	}
	linear, sum := slices.Clone(cost), -rho*region.Radius*region.Radius/2
	if direction != nil {
		floats.AddScaled(linear, nu, direction)
		sum -= nu*floats.Dot(direction, region.Centre) + math.Abs(nu)*region.HalfWidths[against]
	}
	for n, group := range g.Groups {
		sum -= etas[n] * mostCategories
		for j := group.First; j < group.First+group.Count; j++ {
			linear[j] += etas[n] * g.Std[j]
			sum += etas[n] * g.Mean[j]
		}
	}
	for j, centre := range region.Centre {
		at := func(x float64) float64 { return linear[j]*x + rho*(x-centre)*(x-centre)/2 }
		low, high := c.gateRange(j)
		least := min(at(low), at(high))
		if vertex := centre - linear[j]/rho; low < vertex && vertex < high {
			least = at(vertex)
		}
		sum += least
	}
	return sum, nil
}
