package ceiling

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// units are the features' means and scales. In them the search is about as well
// conditioned whatever the data's own units are.
type units struct{ mean, scale []float64 }

func measureUnits(p *Problem) units {
	// A few hundred rows give a scale well enough. A feature that barely varies still
	// moves the worst margin across its whole range, so a share of that is added.
	const sample, rangeShare = 500, 0.4
	width, stride := p.Rows.Width(), max(p.Rows.Len()/sample, 1)
	u := units{mean: make([]float64, width), scale: make([]float64, width)}
	x, count := make([]float64, width), 0.0
	for i := 0; i < p.Rows.Len(); i += stride {
		p.Rows.Row(x, i)
		count++
		for j, value := range x {
			step := value - u.mean[j]
			u.mean[j] += step / count
			u.scale[j] += step * (value - u.mean[j])
		}
	}
	for j, squares := range u.scale {
		span := rangeShare * (p.Gate.Upper[j] - p.Gate.Lower[j]) / p.Gate.Std[j]
		if radius := p.Gate.Regions[0].Radius; radius > 0 {
			span = min(span, rangeShare*2*radius)
		}
		if !p.Intercept {
			// Nothing can take the mean out.
			squares += count * u.mean[j] * u.mean[j]
			u.mean[j] = 0
		}
		u.scale[j] = math.Sqrt(squares/count + span*span + p.Decay)
		if u.scale[j] == 0 {
			u.scale[j] = 1
		}
	}
	return u
}

// coordinates turns the unconstrained vector that L-BFGS moves into a point. The
// vector has θ₀ in units, then log s, and then any slopes' roots.
//
// A slope is α = o/(1 + o), with the odds o = k^y·(unit·root)². So α stays in [0, 1) and
// can reach 0, and k is set so that Σ cᵢαᵢyᵢ = 0, as an intercept demands.
type coordinates struct {
	*objective
	units
	// heldPrice keeps s where it is. From a poor θ₀ it would fall to 0, where all is flat.
	heldPrice bool
	rootUnit  float64

	at, gradient point
	logBalance   float64 // log k
}

// start sets a vector's θ₀, and the point with it.
func (c *coordinates) start(vector, reference []float64) {
	size := copy(vector, reference)
	for out := range c.Outputs {
		weights, _ := c.output(vector, out)
		if c.Intercept {
			vector[size-c.Outputs+out] += floats.Dot(weights, c.mean)
		}
		floats.Mul(weights, c.scale)
	}
	c.place(vector)
}

// place sets the point from the vector.
func (c *coordinates) place(vector []float64) {
	size := len(c.at.reference)
	copy(c.at.reference, vector)
	c.at.logPrice = vector[size]
	for out := range c.Outputs {
		weights, _ := c.output(c.at.reference, out)
		floats.Div(weights, c.scale)
		if c.Intercept {
			c.at.reference[size-c.Outputs+out] -= floats.Dot(weights, c.mean)
		}
	}
	if c.at.slopes != nil {
		c.placeSlopes(vector[size+1:])
	}
}

// placeSlopes finds log k by Newton's method, from where it last was.
func (c *coordinates) placeSlopes(roots []float64) {
	const mostSteps, closeness = 50, 1e-12
	for range mostSteps {
		factors := c.oddsFactors()
		var totals, slopes [2]float64
		for i, root := range roots {
			class := int(c.Labels[i])
			odds := factors[class] * root * root
			alpha := odds / (1 + odds)
			c.at.slopes[i] = alpha
			totals[class] += c.shares[i] * alpha
			slopes[class] += c.shares[i] * alpha * (1 - alpha)
		}
		step := math.Log(totals[1]/totals[0]) / (slopes[1]/totals[1] + slopes[0]/totals[0])
		if !c.Intercept || !(math.Abs(step) > closeness) {
			return
		}
		c.logBalance -= min(max(step, -1), 1)
	}
}

func (c *coordinates) oddsFactors() [2]float64 {
	squared := c.rootUnit * c.rootUnit
	return [2]float64{squared * math.Exp(-c.logBalance), squared * math.Exp(c.logBalance)}
}

// evaluate returns the objective at a vector, and sets byVector to its gradient.
func (c *coordinates) evaluate(vector, byVector []float64) float64 {
	c.place(vector)
	c.gradient.logPrice = 0
	value := c.objective.evaluate(c.at, &c.gradient)

	size := copy(byVector, c.gradient.reference)
	for out := range c.Outputs {
		weights, bias := c.output(byVector, out)
		floats.AddScaled(weights, -bias, c.mean)
		floats.Div(weights, c.scale)
	}
	byVector[size] = c.gradient.logPrice
	if c.heldPrice {
		byVector[size] = 0
	}
	if c.at.slopes != nil {
		c.pullSlopes(vector[size+1:], byVector[size+1:])
	}
	return value
}

// pullSlopes turns the gradient in α into that in the roots. k moves with them so as
// to keep the balance, which takes a multiple of cᵢyᵢ off the gradient.
func (c *coordinates) pullSlopes(roots, byRoot []float64) {
	multiple := 0.0
	if c.Intercept {
		total := math.SmallestNonzeroFloat64
		for i, alpha := range c.at.slopes {
			multiple += alpha * (1 - alpha) * sign(int(c.Labels[i])) * c.gradient.slopes[i]
			total += alpha * (1 - alpha) * c.shares[i]
		}
		multiple /= total
	}
	factors := c.oddsFactors()
	for i, alpha := range c.at.slopes {
		class := int(c.Labels[i])
		bySlope := c.gradient.slopes[i] - multiple*c.shares[i]*sign(class)
		byRoot[i] = bySlope * (1 - alpha) * (1 - alpha) * 2 * factors[class] * roots[i]
	}
}
