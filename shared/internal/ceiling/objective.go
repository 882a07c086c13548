package ceiling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// objective is a smooth stand-in for a goal's ceiling. For any price s > 0 of the
// allowance, and with vᵢ the value of row i's mistake, the ceiling is at most
//
//	s·allowance + Σ (vᵢ − s·costᵢ)₊
//
// That is convex in s, s·θ₀ and s·α, so it has no false minima.
type objective struct {
	*Problem
	pairs          []pair
	shares, values []float64
	// smoothing is the width of every rounded corner, in units of a margin, and
	// curvature is what smooths the least margins in the gate.
	smoothing float64
	curvature []float64

	logits, byLogit []float64
}

// point is where an objective is evaluated, or its gradient there.
type point struct {
	reference []float64
	logPrice  float64
	slopes    []float64 // nil without them
}

func newObjective(p *Problem, pairs []pair, goal Goal) *objective {
	o := &objective{Problem: p, pairs: pairs, shares: p.Shares()}
	if p.Loss != tensor.Squared {
		o.values = p.values(goal)
	}
	o.logits = make([]float64, len(o.shares)*p.Outputs)
	o.byLogit = make([]float64, len(o.logits))
	return o
}

// evaluate returns the objective at x, and sets its gradient.
func (o *objective) evaluate(x point, gradient *point) float64 {
	clear(gradient.reference)
	clear(gradient.slopes)
	o.Rows.Logits(o.logits, x.reference)
	allowance := o.addPoison(x, gradient) + o.addPenalty(x, gradient)
	if o.Loss == tensor.Squared {
		return o.regression(allowance, gradient)
	}

	price := math.Exp(x.logPrice)
	value := 0.0
	row := newRowGains(o.Loss, o.Outputs, o.smoothing)
	for i, share := range o.shares {
		class, alpha := int(o.Labels[i]), 0.0
		if x.slopes != nil {
			alpha = x.slopes[i]
		}
		row.load(o.logits[i*o.Outputs:(i+1)*o.Outputs], class)
		row.compute(alpha)
		// wrong is how far the row counts as a mistake, from 0 to 1.
		cost, wrong := share*(row.free.value-row.wrong.value), 0.0
		if worth := o.values[i]; worth > 0 {
			var profit float64
			profit, wrong = plus(1-price*cost/worth, o.smoothing)
			value += worth * profit
		}
		value += price * share * row.free.value
		gradient.logPrice += price * (share*row.free.value - wrong*cost)
		if x.slopes != nil {
			gradient.slopes[i] += share * ((1-wrong)*row.free.bySlope + wrong*row.wrong.bySlope)
		}
		byLogit := o.byLogit[i*o.Outputs : (i+1)*o.Outputs]
		byLogit[min(class, o.Outputs-1)] = 0
		for n := range row.margins {
			byMargin := share * ((1-wrong)*row.free.byMargin[n] + wrong*row.wrong.byMargin[n])
			if o.Outputs == 1 {
				byLogit[0] = sign(class) * byMargin
			} else {
				byLogit[class] += byMargin
				byLogit[other(class, n)] = -byMargin
			}
		}
	}
	o.Rows.AddTransposed(gradient.reference, o.byLogit)
	floats.Scale(price, gradient.reference)
	floats.Scale(price, gradient.slopes)
	gradient.logPrice += price * allowance
	return value + price*allowance
}

// addPoison returns ε·max w·P, with a log-sum-exp over the labels, and adds its gradient.
func (o *objective) addPoison(x point, gradient *point) float64 {
	cost := make([]float64, o.Rows.Width())
	margins := make([]float64, len(o.pairs))
	for n, q := range o.pairs {
		constant := o.margin(cost, x.reference, q)
		margins[n] = q.program.Minimise(cost, o.curvature) + constant
	}
	gains, byMargin := o.poisonGains(margins, o.smoothing)
	top, sum := slices.Max(gains), 0.0
	for class, gain := range gains {
		gains[class] = math.Exp((gain - top) / o.smoothing)
		sum += gains[class]
	}
	for n, q := range o.pairs {
		o.addMargin(gradient.reference, o.Budget*gains[q.class]/sum*byMargin[n], q)
	}
	return o.Budget * (top + o.smoothing*math.Log(sum))
}

// addPenalty returns ‖λW₀ + u‖²/4λ + ε·λ‖W₀‖²/4, and adds its gradient.
func (o *objective) addPenalty(x point, gradient *point) float64 {
	weights, byWeight := o.weights(x.reference), o.weights(gradient.reference)
	times := o.Budget
	if x.slopes == nil {
		times++
	}
	floats.AddScaled(byWeight, times*o.Decay/2, weights)
	value := times * o.Decay * floats.Dot(weights, weights) / 4
	if x.slopes == nil {
		return value
	}
	vector := o.penaltyVector(weights, x.slopes, o.shares)
	floats.AddScaled(byWeight, 0.5, vector)
	o.Rows.Logits(gradient.slopes, vector)
	for i, share := range o.shares {
		gradient.slopes[i] *= share * sign(int(o.Labels[i])) / (2 * o.Decay)
	}
	return value + floats.Dot(vector, vector)/(4*o.Decay)
}

// regression returns the bound ‖r‖ ≤ ‖r₀‖/2 + √(‖r₀‖²/4 + allowance). The gradient
// comes holding the allowance's.
func (o *objective) regression(allowance float64, gradient *point) float64 {
	squared := math.SmallestNonzeroFloat64
	for i, share := range o.shares {
		residual := o.logits[i] - o.Labels[i]
		squared += share * residual * residual
		o.byLogit[i] = 2 * share * residual
	}
	root := math.Sqrt(squared/4 + allowance)
	floats.Scale(1/(2*root), gradient.reference)
	floats.Scale(1/(4*math.Sqrt(squared))+1/(8*root), o.byLogit)
	o.Rows.AddTransposed(gradient.reference, o.byLogit)
	return math.Sqrt(squared)/2 + root
}
