package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// With labels yᵢ = ±1, the hinge's dual is to maximise
//
//	D(α) = Σ cᵢαᵢ − ‖Σ cᵢαᵢyᵢxᵢ‖²/(2λ),    0 ≤ αᵢ ≤ 1,    Σ cᵢαᵢyᵢ = 0
//
// where the last condition comes from the intercept. Every such α has D(α) ≤ min F,
// so the gap F(θ) − D(α) proves how close θ is.

const (
	// The augmented Lagrangian's smoothing falls by smoothingFall in each round. A
	// smaller one makes the multipliers converge in fewer rounds, each of them harder.
	widestSmoothing, narrowestSmoothing, smoothingFall = 1.0, 1e-7, 0.2
	// mostRounds leaves as many again after the smoothing has fallen all the way.
	mostRounds = 24
	// roundedGap is the relative gap that rounding can leave when some rows are huge.
	roundedGap = 1e-7
)

// fitHinge begins with coordinate ascent on the dual, which is the quickest way for
// wide sparse rows. Correlated features make that crawl, and then Newton's method takes over.
func (p Problem) fitHinge(theta []float64, o Options) Fit {
	shares := p.Shares()
	fit := p.certify(theta, p.startingDual(theta, o.From), shares)
	if p.Decay > 0 && !fit.within(o.Tolerance) {
		fit = p.ascendDual(fit, shares, o)
	}
	fit.Factor = o.From.Factor
	if !fit.within(o.Tolerance) {
		fit = p.augment(fit, o)
	}
	switch {
	case fit.within(max(o.Tolerance, roundedGap)):
		fit.Stopped = Converged
	case fit.Steps >= o.MaxSteps:
		fit.Stopped = OutOfSteps
	default:
		fit.Stopped = Stalled
	}
	if p.Decay == 0 {
		fit.Gap = math.NaN()
	}
	return fit
}

// within reports whether the gap is at most the given share of the objective.
func (f Fit) within(tolerance float64) bool { return f.Gap <= tolerance*max(f.Objective, vanished) }

// startingDual takes the multipliers that from has, and guesses the rest from theta's margins.
func (p Problem) startingDual(theta []float64, from Fit) []float64 {
	dual := make([]float64, len(p.Labels))
	if given := copy(dual, from.Dual); given < len(dual) && !allZero(theta) {
		logits := p.Logits(theta)
		for i := given; i < len(dual); i++ {
			if p.sign(i)*logits[i] < 1 {
				dual[i] = 1
			}
		}
	}
	return dual
}

// certify measures a copy of theta and dual. It first balances the multipliers, so
// that they are feasible. Then, with margins tᵢ and g = λW − Σ cᵢαᵢyᵢxᵢ,
//
//	F(θ) − D(α) = Σ cᵢ·[(1 − tᵢ)₊ − αᵢ(1 − tᵢ)] + ‖g‖²/(2λ)
//
// which has no negative term, and so loses no digits.
func (p Problem) certify(theta, dual, shares []float64) Fit {
	fit := Fit{Theta: slices.Clone(theta), Dual: slices.Clone(dual), Logits: p.Logits(theta), Objective: p.penalty(theta)}
	if p.Intercept {
		p.balance(fit.Dual, shares)
	}
	fit.Deltas = make([]float64, len(dual))
	for i, alpha := range fit.Dual {
		shortfall := 1 - p.sign(i)*fit.Logits[i]
		fit.Objective += shares[i] * max(shortfall, 0)
		fit.Gap += shares[i] * (max(shortfall, 0) - alpha*shortfall)
		fit.Deltas[i] = -alpha * p.sign(i)
	}
	gradient := make([]float64, len(theta))
	p.gradient(gradient, theta, floats.MulTo(make([]float64, len(dual)), shares, fit.Deltas))
	fit.GradientNorm = floats.Norm(gradient, 2)
	if p.Decay > 0 {
		fit.Gap += fit.GradientNorm * fit.GradientNorm / (2 * p.Decay)
	} else {
		// No proof, since the minimiser may be any distance away: guess that it is θ's own size.
		fit.Gap += fit.GradientNorm * (1 + floats.Norm(theta, 2))
	}
	return fit
}

// balance lowers the multipliers of the class that pulls harder, until Σ cᵢαᵢyᵢ = 0.
// It spares those at 1 if the others suffice, since only the others cost no gap.
func (p Problem) balance(dual, shares []float64) {
	var all, free [2]float64
	for i, alpha := range dual {
		all[int(p.Labels[i])] += shares[i] * alpha
		if alpha < 1 {
			free[int(p.Labels[i])] += shares[i] * alpha
		}
	}
	heavier := floats.MaxIdx(all[:])
	excess, pool := all[heavier]-all[1-heavier], all[heavier]
	spare := excess <= free[heavier]
	if spare {
		pool = free[heavier]
	}
	for i, alpha := range dual {
		if excess > 0 && int(p.Labels[i]) == heavier && (alpha < 1 || !spare) {
			dual[i] *= 1 - excess/pool
		}
	}
}

// augment is the semismooth Newton augmented Lagrangian method (Yan and Li, 2020).
// A round minimises the hinge smoothed by s, at the margins tᵢ − s·αᵢ, and then sets
// αᵢ to the slope there, clip(αᵢ + (1 − tᵢ)/s). That converges for any s.
func (p Problem) augment(best Fit, o Options) Fit {
	inner := p
	inner.multipliers = slices.Clone(best.Dual)
	inner.Smoothing = min(max(math.Sqrt(best.Gap/best.Objective), narrowestSmoothing), widestSmoothing)
	if !finite(inner.Smoothing) {
		inner.Smoothing = widestSmoothing
	}
	n := newNewton(inner, slices.Clone(best.Theta), o)
	n.steps = best.Steps
	for round := 0; round < mostRounds && !best.within(o.Tolerance) && n.steps < o.MaxSteps && p.interrupted() == nil; round++ {
		s := n.problem.Smoothing
		n.minimise(max(innerTolerance*s*s, smoothTolerance))
		for i, alpha := range inner.multipliers {
			inner.multipliers[i] = min(max(alpha+(1-p.sign(i)*n.logits[i])/s, 0), 1)
		}
		if fit := p.certify(n.theta, inner.multipliers, n.shares); round == 0 || fit.Gap < best.Gap {
			best = fit
		} else if best.within(roundedGap) {
			break
		}
		n.problem.Smoothing = max(s*smoothingFall, narrowestSmoothing)
	}
	best.Steps, best.Factor = n.steps, n.factor
	return best
}

// innerTolerance, times s², is how closely a round is solved. The multipliers' error
// is the margins' over s.
const innerTolerance = 1e-4
