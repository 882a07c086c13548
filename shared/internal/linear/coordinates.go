package linear

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// coordinates is dual coordinate ascent for the hinge, with shrinking (Hsieh, Chang,
// Lin, Keerthi and Sundararajan, 2008).
//
// An unpenalised intercept would tie the multipliers together. So the bias is
// penalised instead by (λ/2β)·(b − b₀)², as if it were the weight of one more feature
// of size √β, and b₀ follows b after each sweep. At a fixed point that penalty has no slope.
type coordinates struct {
	problem Problem
	dual    []float64
	// steps has cᵢyᵢ/λ, by which αᵢ moves the weights along xᵢ, and curvatures
	// cᵢ(‖xᵢ‖² + β)/λ, by which it moves its own margin.
	steps, curvatures []float64

	// The weights are stored + along·offset, so that an update touches only a row's
	// entries. overlaps has ⟨sᵢ, offset⟩, and common is ⟨weights, offset⟩.
	stored, overlaps          []float64
	along, common, offsetNorm float64
	// imbalance is Σ cᵢαᵢyᵢ/λ.
	bias, beta, imbalance float64

	active []int
	random *rand.Rand
	// work counts the entries that the sweeps have read.
	work int
}

const (
	// biasShare is β over the mean ‖x‖². A larger one slows the multipliers, and a smaller the bias.
	biasShare = 0.05
	// firstViolation is how far margins may be from their conditions at the first
	// check of the gap. Each later check asks for violationFall times as much.
	firstViolation, violationFall = 0.1, 0.03
	// A check may take so many passes' worth of entries, before the rest is left to
	// Newton's method. That is far slower when the Hessian is too wide to factorise.
	narrowPatience, widePatience = 40, 400
)

// ascendDual improves fit until it is within the tolerance, or progress is slow. It
// counts a step for each check of the gap.
func (p Problem) ascendDual(fit Fit, shares []float64, o Options) Fit {
	c := newCoordinates(p, fit, shares)
	for goal, quick := firstViolation, true; quick && goal > smoothTolerance && !fit.within(o.Tolerance) && fit.Steps < o.MaxSteps; goal *= violationFall {
		quick = c.settle(goal)
		steps := fit.Steps + 1
		if next := p.certify(c.theta(), c.dual, shares); next.Gap < fit.Gap {
			fit = next
		}
		fit.Steps = steps
		o.report(steps, fit.Objective, fit.Theta)
	}
	return fit
}

func newCoordinates(p Problem, from Fit, shares []float64) *coordinates {
	count := len(shares)
	c := &coordinates{
		problem: p, dual: make([]float64, count), steps: make([]float64, count), curvatures: p.Rows.SquaredNorms(),
		stored: make([]float64, p.Rows.width), overlaps: make([]float64, count), offsetNorm: p.Rows.offsetDot(p.Rows.offset),
		active: make([]int, 0, count), random: rand.New(rand.NewPCG(1, 1)),
	}
	if p.Intercept {
		c.beta = biasShare * typical(c.curvatures)
	}
	for i, share := range shares {
		c.steps[i] = share * p.sign(i) / p.Decay
		c.curvatures[i] = share * (c.curvatures[i] + c.beta) / p.Decay
		if p.Rows.offset != nil {
			c.overlaps[i] = p.Rows.stored(i).dot(p.Rows.offset)
		}
		c.set(i, from.Dual[i])
	}
	if p.Intercept {
		c.bias = from.Theta[p.Rows.width]
	}
	return c
}

// typical returns the squared mean of the roots, which a few huge rows hardly move.
func typical(squares []float64) float64 {
	mean := 0.0
	for _, square := range squares {
		mean += math.Sqrt(square) / float64(len(squares))
	}
	return mean * mean
}

// set changes αᵢ, and the model with it.
func (c *coordinates) set(i int, alpha float64) {
	move := (alpha - c.dual[i]) * c.steps[i]
	c.dual[i] = alpha
	if move == 0 {
		return
	}
	c.problem.Rows.stored(i).addTo(c.stored, move)
	c.along += move
	c.common += move * (c.overlaps[i] + c.offsetNorm)
	c.imbalance += move
	c.bias += move * c.beta
}

// settle sweeps until a sweep of all rows finds no violation above goal. It reports
// false if its patience ran out first.
func (c *coordinates) settle(goal float64) bool {
	count, patience := len(c.dual), narrowPatience
	if c.problem.Size() > largestFactor {
		patience = widePatience
	}
	c.active = c.active[:0]
	limit := c.work + patience*(c.problem.Rows.Entries()+count)
	for violation := math.Inf(1); c.work < limit && c.problem.interrupted() == nil; {
		whole := len(c.active) == 0 || violation <= goal
		if whole {
			c.active = c.active[:count]
			for i := range c.active {
				c.active[i] = i
			}
			violation = max(violation, shrinkFloor*goal)
		}
		violation = c.sweep(violation)
		if whole && violation <= goal {
			return true
		}
	}
	return false
}

// shrinkFloor, times the goal, is how far inside its bound a row must be for a sweep of all to leave it out.
const shrinkFloor = 10

// sweep maximises over each active multiplier in a random order, and returns the
// worst violation. It drops the rows that a bound holds by more than slack.
func (c *coordinates) sweep(slack float64) (violation float64) {
	// Neighbours go together, since fetching a lone row from memory takes longer than using it.
	const fewestRuns, longestRun, dropped = 256, 16, -1
	length := min(max(len(c.active)/fewestRuns, 1), longestRun)
	for _, run := range c.random.Perm((len(c.active) + length - 1) / length) {
		for k := run * length; k < min((run+1)*length, len(c.active)); k++ {
			shortfall, held := c.update(c.active[k])
			switch {
			case !held:
				violation = max(violation, math.Abs(shortfall))
			case math.Abs(shortfall) > slack:
				c.active[k] = dropped
			}
		}
	}
	c.active = slices.DeleteFunc(c.active, func(i int) bool { return i == dropped })
	c.bias += c.beta * c.imbalance
	return max(violation, math.Abs(c.beta*c.imbalance))
}

// update maximises over αᵢ. It returns 1 − tᵢ from before, and whether a bound held αᵢ in place.
func (c *coordinates) update(i int) (shortfall float64, held bool) {
	row, alpha := c.problem.Rows.stored(i), c.dual[i]
	c.work += row.len() + 1
	logit := row.dot(c.stored) + c.along*c.overlaps[i] + c.common + c.bias
	shortfall = 1 - c.problem.sign(i)*logit
	held = alpha == 0 && shortfall <= 0 || alpha == 1 && shortfall >= 0
	if !held && shortfall != 0 {
		c.set(i, min(max(alpha+shortfall/c.curvatures[i], 0), 1))
	}
	return shortfall, held
}

func (c *coordinates) theta() []float64 {
	theta, offset := make([]float64, c.problem.Size()), c.problem.Rows.offset
	copy(theta, c.stored)
	floats.AddScaled(theta[:len(offset)], c.along, offset)
	if c.problem.Intercept {
		theta[len(c.stored)] = c.bias
	}
	return theta
}
