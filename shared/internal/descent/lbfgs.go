// Package descent holds the numerical methods that trainers and attacks share,
// on vectors that stay on a Device. That is why gonum's, which work on host
// slices and cannot be checkpointed, are not used.
package descent

import (
	"math"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// LBFGS minimises a function by limited-memory BFGS, inside a box if one is given.
type LBFGS struct {
	// Evaluate returns the function at X, and sets G to its gradient.
	Evaluate func() float64
	// Precondition, if set, multiplies a vector by a guess at the inverse Hessian.
	Precondition func(tensor.Buffer)
	// Rescale says that the guess is right only up to a factor, even for the first step.
	// Scaled says that its factor is right, and need never be fitted.
	Rescale, Scaled bool
	// Lower and Upper are optional, as for Device.Clamp.
	Lower, Upper tensor.Buffer
	// Noise is the relative error of Evaluate's value. Within it, the line
	// search goes by slopes alone.
	Noise float64

	X, G tensor.Buffer
	History
	// Moved is the length of the latest step.
	Moved float64

	dev               tensor.Device
	x0, g0, direction tensor.Buffer
	steps, changes    []tensor.Buffer
	shares            []float64
}

// History is what an LBFGS keeps on the host.
type History struct {
	Value float64
	// Products has ⟨s, y⟩ for each remembered pair, in a ring. Stored counts the
	// pairs since the last Forget.
	Products []float64
	Stored   int
}

// NewLBFGS prepares to move x, remembering the given number of steps.
func NewLBFGS(arena *engine.Arena, x tensor.Buffer, memory int) *LBFGS {
	vector := func() tensor.Buffer { return arena.Alloc(x.Kind, x.Len) }
	l := &LBFGS{dev: arena.Device, X: x, G: vector(), x0: vector(), g0: vector(), direction: vector()}
	for range memory {
		l.steps, l.changes = append(l.steps, vector()), append(l.changes, vector())
	}
	l.Products, l.shares = make([]float64, memory), make([]float64, memory)
	return l
}

// Buffers lists what must be saved, with History, to go on later.
func (l *LBFGS) Buffers() []tensor.Buffer {
	kept := min(l.Stored, len(l.steps))
	return append(append([]tensor.Buffer{l.X, l.G}, l.steps[:kept]...), l.changes[:kept]...)
}

// Restart evaluates the function at X. Call it first, and whenever either changes.
func (l *LBFGS) Restart() { l.Value = l.evaluate() }

// Forget drops the remembered steps.
func (l *LBFGS) Forget() { l.Stored = 0 }

// evaluate hides the gradient of coordinates that a bound holds, so that they
// drop out of the remembered steps too.
func (l *LBFGS) evaluate() float64 {
	if l.Lower.Empty() {
		return l.Evaluate()
	}
	l.dev.Clamp(l.X, l.Lower, l.Upper)
	value := l.Evaluate()
	l.dev.ZeroBlocked(l.G, l.X, l.Lower, l.Upper)
	return value
}

// Step takes one step, and reports whether it found a lower point.
func (l *LBFGS) Step() bool {
	engine.Assign(l.dev, l.x0, 1, l.X)
	engine.Assign(l.dev, l.g0, 1, l.G)
	for !l.search(l.chooseDirection()) {
		engine.Assign(l.dev, l.X, 1, l.x0)
		engine.Assign(l.dev, l.G, 1, l.g0)
		if l.Stored == 0 {
			return false
		}
		l.Forget()
	}
	l.remember()
	return true
}

// chooseDirection sets direction to H·g by the two-loop recursion (Nocedal and Wright,
// Numerical Optimization, algorithm 7.4), and returns the first step length to try.
func (l *LBFGS) chooseDirection() float64 {
	d, memory := l.direction, len(l.steps)
	oldest := max(l.Stored-memory, 0)
	engine.Assign(l.dev, d, 1, l.G)
	for n := l.Stored - 1; n >= oldest; n-- {
		i := n % memory
		l.shares[i] = l.dev.Dot(l.steps[i], d) / l.Products[i]
		engine.Add(l.dev, d, -l.shares[i], l.changes[i])
	}
	if l.Precondition != nil {
		l.Precondition(d)
	}
	switch {
	case l.Scaled:
	case l.Stored > 0:
		engine.Assign(l.dev, d, l.latestScale(), d)
	case l.Precondition == nil || l.Rescale:
		// The step that would reach zero if the function were linear.
		return math.Abs(l.Value) / l.dev.Dot(d, l.G)
	}
	for n := oldest; n < l.Stored; n++ {
		i := n % memory
		engine.Add(l.dev, d, l.shares[i]-l.dev.Dot(l.changes[i], d)/l.Products[i], l.steps[i])
	}
	if !l.Lower.Empty() {
		l.dev.ZeroBlocked(d, l.X, l.Lower, l.Upper)
	}
	return 1
}

// latestScale is ⟨s, y⟩/⟨y, H₀y⟩, which fits the first guess H₀ to the latest step s
// and change of gradient y.
func (l *LBFGS) latestScale() float64 {
	i := (l.Stored - 1) % len(l.steps)
	if l.Precondition == nil {
		return l.Products[i] / l.dev.Dot(l.changes[i], l.changes[i])
	}
	// g0 is free here, as a copy of G that is quick to make again.
	defer engine.Assign(l.dev, l.g0, 1, l.G)
	engine.Assign(l.dev, l.g0, 1, l.changes[i])
	l.Precondition(l.g0)
	return l.Products[i] / l.dev.Dot(l.changes[i], l.g0)
}

// search looks along −direction for a step that meets the strong Wolfe
// conditions. The path bends in a box, so there any real decrease will do.
func (l *LBFGS) search(t float64) bool {
	const (
		decrease, flatten = 1e-4, 0.9 // Wolfe's c₁ and c₂, as is usual for quasi-Newton methods
		tries, narrowest  = 40, 1e-3  // when to give up on the bracket
	)
	fall := l.dev.Dot(l.G, l.direction)
	if fall <= 0 || !engine.Finite(fall, t) {
		return false
	}
	try := func(t float64) (value, slope float64) {
		l.dev.Combine(l.X, 1, l.x0, -t, l.direction)
		return l.evaluate(), -l.dev.Dot(l.G, l.direction)
	}
	boxed := !l.Lower.Empty()
	low, high, lowSlope, highSlope := 0.0, math.Inf(1), -fall, math.NaN()
	for range tries {
		value, slope := try(t)
		lower := value <= l.Value-decrease*t*fall+l.Noise*math.Abs(l.Value) && engine.Finite(slope)
		switch {
		case lower && (boxed || math.Abs(slope) <= flatten*fall):
			l.Value = value
			return true
		case lower && slope < 0:
			low, lowSlope = t, slope
		default:
			high, highSlope = t, slope
		}
		if high-low < narrowest*low {
			break
		}
		t = nextTry(low, high, lowSlope, highSlope)
	}
	if low == 0 {
		return false
	}
	value, _ := try(low)
	if value >= l.Value {
		return false
	}
	l.Value = value
	return true
}

// nextTry aims at the zero of the slope, and stays well inside the bracket.
func nextTry(low, high, lowSlope, highSlope float64) float64 {
	const growth, blindShare, margin = 4, 0.3, 0.1
	if math.IsInf(high, 1) {
		return growth * low
	}
	share := blindShare
	if highSlope > 0 {
		share = min(max(lowSlope/(lowSlope-highSlope), margin), 1-margin)
	}
	return low + share*(high-low)
}

// remember keeps the latest pair if ⟨s, y⟩ > 0, without which H would not stay positive.
// It trades buffers with the oldest pair instead of copying.
func (l *LBFGS) remember() {
	step, change := l.x0, l.g0
	l.dev.Combine(step, 1, l.X, -1, step)
	l.dev.Combine(change, 1, l.G, -1, change)
	l.Moved = engine.Norm(l.dev, step)
	if product := l.dev.Dot(step, change); product > 0 {
		i := l.Stored % len(l.steps)
		l.steps[i], l.x0 = step, l.steps[i]
		l.changes[i], l.g0 = change, l.changes[i]
		l.Products[i] = product
		l.Stored++
	}
}
