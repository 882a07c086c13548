package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// programme is the least budget that uses only some levels. Level k has the mass
// aₖ at the point ξₖ, and in Ξₖ = aₖ·ξₖ the problem is linear:
//
//	minimise   Σ aₖ + Σ priceᵢ·(e⁺ᵢ + e⁻ᵢ)
//	such that  Σₖ δₖ·Ξₖᵢ + aₖ·(δₖ·offsetᵢ + penaltyᵢ) + e⁺ᵢ − e⁻ᵢ = wantedᵢ   (vᵢ)
//	           Σᵢ weightᵢ·Ξₖᵢ = aₖ·heightₖ                                     (αₖ)
//	           −aₖ ≤ Ξₖᵢ ≤ aₖ,  e± ≥ 0
//
// The costly errors e± keep it feasible, so that it yields a direction even when
// no budget suffices. It is solved by Mehrotra's predictor–corrector method. A
// general solver would not see that the features are coupled through the levels
// alone, which makes a step cost d·K² for K levels instead of d³.
type programme struct {
	*frame
	levels        []level
	delta, height []float64
	// cells counts the Ξₖᵢ, which are stored level by level.
	cells int

	at, step iterate
	newton   newton
}

// iterate is a value of every variable, or a change in each.
type iterate struct {
	mass, spread []float64 // a and Ξ
	v, alpha     []float64
	// slack has a − Ξ, a + Ξ, e⁺ and e⁻ in turn, and dual their multipliers.
	slack, dual []float64
}

// solution is what a programme proposes.
type solution struct {
	mass, spread []float64
	// sharp are the best multipliers. Rough ones come from halfway there, deep
	// inside the feasible set, where they can show that no budget suffices.
	sharp, rough []float64
	// cancels says that the errors are too small to have bought anything.
	cancels bool
}

// errorPrice times a row's reach is the price of its error.
const errorPrice = 1e6

func newProgramme(f *frame, levels []level) *programme {
	p := &programme{frame: f, levels: levels, cells: len(levels) * f.free}
	p.at, p.step = p.newIterate(), p.newIterate()
	for k, l := range levels {
		delta, height := f.slope(l.logit, l.label)/f.slopeUnit, 0.0
		if f.half > 0 {
			height = (l.logit - f.middle) / f.half
		}
		p.delta, p.height = append(p.delta, delta), append(p.height, height)
		p.at.mass[k] = 1 / max(1, math.Abs(delta))
		for c := k * f.free; c < (k+1)*f.free; c++ {
			p.at.slack[c], p.at.slack[p.cells+c] = p.at.mass[k], p.at.mass[k]
		}
	}
	for i, e := range f.equations {
		over, under := p.errorsOf(i)
		p.at.slack[over], p.at.slack[under] = 1/e.reach, 1/e.reach
	}
	for c, slack := range p.at.slack {
		p.at.dual[c] = errorPrice / slack
	}
	p.newton = newNewton(p)
	return p
}

func (p *programme) newIterate() iterate {
	pairs := 2 * (p.cells + len(p.equations))
	return iterate{
		mass: make([]float64, len(p.levels)), spread: make([]float64, p.cells),
		v: make([]float64, len(p.equations)), alpha: make([]float64, len(p.levels)),
		slack: make([]float64, pairs), dual: make([]float64, pairs),
	}
}

// errorsOf returns where equation i's e⁺ and e⁻ are among the slacks.
func (p *programme) errorsOf(i int) (over, under int) { return 2*p.cells + 2*i, 2*p.cells + 2*i + 1 }

// solve asks halt before each step. Its answer is only a proposal, so it may
// stop anywhere.
func (p *programme) solve(halt func() bool) solution {
	const mostSteps, closeness = 100, 1e-6
	var rough []float64
	at := &p.at
	for range mostSteps {
		gap := floats.Dot(at.slack, at.dual)
		cost := floats.Sum(at.mass) + p.errorCost()
		if rough == nil && gap < cost/2 {
			rough = slices.Clone(at.v)
		}
		if gap < closeness*cost || halt() || !p.advance(gap) {
			break
		}
	}
	return solution{mass: at.mass, spread: at.spread, sharp: at.v, rough: rough, cancels: p.errorCost() < 1e-3*floats.Sum(at.mass)}
}

func (p *programme) errorCost() float64 {
	cost := 0.0
	for i, e := range p.equations {
		over, under := p.errorsOf(i)
		cost += errorPrice * e.reach * (p.at.slack[over] + p.at.slack[under])
	}
	return cost
}

// advance takes one step, and reports whether it got anywhere.
func (p *programme) advance(gap float64) bool {
	at, step, aim := &p.at, &p.step, p.newton.aim
	if !p.newton.factorise() {
		return false
	}
	// The predictor aims every product slack·dual at zero.
	for c := range aim {
		aim[c] = -at.slack[c] * at.dual[c]
	}
	p.newton.solve()
	primal := min(room(at.slack, step.slack), 1)
	dual := min(room(at.dual, step.dual), 1)
	predicted := 0.0
	for c := range aim {
		predicted += (at.slack[c] + primal*step.slack[c]) * (at.dual[c] + dual*step.dual[c])
	}
	shrink := predicted / gap
	centre := max(shrink*shrink*shrink, 1e-3) * gap / float64(len(aim))
	for c := range aim {
		aim[c] += centre - step.slack[c]*step.dual[c]
	}
	p.newton.solve()

	const caution = 0.99
	primal = min(caution*room(at.slack, step.slack), 1)
	dual = min(caution*room(at.dual, step.dual), 1)
	if size := floats.Sum(step.slack) + floats.Sum(step.dual); math.IsNaN(size) || math.IsInf(size, 0) || max(primal, dual) < 1e-6 {
		return false
	}
	floats.AddScaled(at.mass, primal, step.mass)
	floats.AddScaled(at.spread, primal, step.spread)
	floats.AddScaled(at.slack, primal, step.slack)
	floats.AddScaled(at.v, dual, step.v)
	floats.AddScaled(at.alpha, dual, step.alpha)
	floats.AddScaled(at.dual, dual, step.dual)
	return true
}

// room is the longest step that keeps every value positive.
func room(values, changes []float64) float64 {
	longest := math.MaxFloat64
	for c, change := range changes {
		if change < 0 && values[c] < -change*longest {
			longest = -values[c] / change
		}
	}
	return longest
}
