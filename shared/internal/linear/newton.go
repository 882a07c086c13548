package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// newton is the state of a truncated Newton method with a line search (Nocedal and
// Wright, Numerical Optimization, section 7.1).
type newton struct {
	problem Problem
	options Options
	shares  []float64
	steps   int

	// These are all at theta.
	theta, gradient        []float64
	logits, deltas, curves []float64
	value                  float64

	// A step goes along −direction, which moves the logits by −tangents.
	direction, tangents, trial []float64

	// These are carried from one step's Hessian to the next.
	factor *Factor
	heavy  *heavyRows
	spent  float64
}

const (
	// loosestSolve and tightestSolve bound the relative residual of a Newton system.
	// Between them it follows the distance to go, so that convergence is superlinear.
	loosestSolve, tightestSolve = 0.1, 1e-4
	// staleFactor is the square root of the gain after which the Hessian has changed much.
	staleFactor = 0.01
	// vanished is the loss under which one that tends to zero counts as there.
	vanished = 1e-6
	// valueNoise is the relative rounding of the objective. Within it, a search goes by slopes.
	valueNoise = 1e-13
	// roundedGain is the largest relative gain that rounding can plausibly hide.
	roundedGain = 1e-9
)

func newNewton(p Problem, theta []float64, o Options) *newton {
	perRow := func() []float64 { return make([]float64, len(p.Labels)*p.Outputs) }
	return &newton{
		problem: p, options: o, shares: p.Shares(), factor: o.From.Factor,
		theta: theta, gradient: make([]float64, len(theta)), direction: make([]float64, len(theta)),
		logits: perRow(), deltas: perRow(), curves: perRow(), tangents: perRow(), trial: perRow(),
	}
}

// minimise steps until Newton's decrement ⟨g, H⁻¹g⟩, which is about twice what is left
// to gain, is at most tolerance times the objective. Near the end H hardly changes, so
// the fall of the gradient tells the next decrement without another solve.
func (n *newton) minimise(tolerance float64) Stop {
	p := n.problem
	p.Rows.Logits(n.logits, n.theta)
	n.value = p.score(n.deltas, n.curves, n.logits, n.shares) + p.penalty(n.theta)
	p.gradient(n.gradient, n.theta, n.deltas)
	// An objective whose minimum is zero needs another yardstick than itself.
	floor, accuracy := vanished*n.value, loosestSolve
	for n.steps < n.options.MaxSteps && p.interrupted() == nil {
		if allZero(n.gradient) {
			return Converged
		}
		decrement := n.chooseDirection(accuracy)
		gain := decrement / max(n.value, floor)
		if !n.search(decrement) {
			if math.Abs(gain) <= max(tolerance, roundedGain) {
				return Converged
			}
			return Stalled
		}
		before := floats.Norm(n.gradient, 2)
		p.gradient(n.gradient, n.theta, n.deltas)
		fall := floats.Norm(n.gradient, 2) / before
		n.steps++
		n.options.report(n.steps, n.value, n.theta)
		switch {
		case p.Decay == 0 && p.vanishes() && n.value < vanished:
			return Separable
		case gain <= tolerance, gain*gain <= tolerance && gain*fall*fall <= tolerance:
			return Converged
		}
		accuracy = min(max(math.Sqrt(gain), tightestSolve), loosestSolve)
	}
	return OutOfSteps
}

// vanishes reports whether the loss tends to zero and never gets there.
func (p Problem) vanishes() bool {
	return p.Loss == tensor.Logistic || p.Loss == tensor.CrossEntropy || p.Loss == tensor.Exponential || p.Loss == tensor.Dichotomy
}

// chooseDirection solves H·direction = g, and returns ⟨g, direction⟩.
func (n *newton) chooseDirection(accuracy float64) float64 {
	h := n.problem.hessian(n.shares, n.curves, n.factor)
	h.heavy, h.spent, h.MaxProducts = n.heavy, n.spent, n.options.MaxProducts
	// After a long step, an old factor would hardly save the products that a cheap one costs.
	if n.steps > 0 && accuracy > staleFactor && h.price <= cheapPrice && h.MaxProducts == 0 {
		h.Factor()
	}
	clear(n.direction)
	h.Solve(n.direction, n.gradient, accuracy)
	n.factor, n.heavy, n.spent = h.factor, h.heavy, h.spent
	decrement := floats.Dot(n.gradient, n.direction)
	if !(decrement > 0) || !finite(decrement) {
		// The Hessian has underflowed or overflowed, but the gradient still points downhill.
		copy(n.direction, n.gradient)
		return floats.Dot(n.gradient, n.gradient)
	}
	return decrement
}

// search moves to where the slope along −direction, at first −fall, has nearly
// vanished. The logits are linear in the step, so a try needs no pass over the features.
func (n *newton) search(fall float64) bool {
	const (
		flatten = 0.2 // the share of the first slope that may remain
		tries   = 80  // enough to shrink a step by 10⁴⁰, and then to bisect
	)
	n.problem.Rows.Logits(n.tangents, n.direction)
	low, high := bound{0, -fall}, bound{math.Inf(1), math.NaN()}
	for try, t := 0, 1.0; try < tries && finite(fall); try++ {
		value, slope := n.try(t)
		lower := value <= n.value+valueNoise*math.Abs(n.value) && finite(slope)
		switch {
		case lower && math.Abs(slope) <= flatten*fall:
			n.move(t, value)
			return true
		case lower && slope < 0:
			low = bound{t, slope}
		default:
			high = bound{t, slope}
		}
		t = between(low, high)
	}
	value, _ := n.try(low.step)
	if !(value < n.value) {
		n.try(0)
		return false
	}
	n.move(low.step, value)
	return true
}

// try scores the step t, and returns F and its slope there.
func (n *newton) try(t float64) (value, slope float64) {
	p := n.problem
	floats.AddScaledTo(n.trial, n.logits, -t, n.tangents)
	value = p.score(n.deltas, n.curves, n.trial, n.shares)
	value += p.tilted(n.theta) - t*p.tilted(n.direction)
	slope = -floats.Dot(n.deltas, n.tangents) - p.tilted(n.direction)
	for j, d := range n.direction[:p.weights()] {
		weight := n.theta[j] - t*d
		value += p.Decay / 2 * weight * weight
		slope -= p.Decay * weight * d
	}
	return value, slope
}

// move takes the step that was tried last.
func (n *newton) move(t, value float64) {
	floats.AddScaled(n.theta, -t, n.direction)
	n.logits, n.trial = n.trial, n.logits
	n.value = value
}

// bound is one end of the bracket around the best step.
type bound struct{ step, slope float64 }

// between aims at the zero of the slope, and stays well inside the bracket.
func between(low, high bound) float64 {
	const margin = 0.1
	if math.IsInf(high.step, 1) {
		return 2 * low.step
	}
	share := margin
	if high.slope > 0 {
		share = min(max(low.slope/(low.slope-high.slope), margin), 1-margin)
	}
	return low.step + share*(high.step-low.step)
}
