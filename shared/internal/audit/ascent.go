package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Adam's settings. The second moment forgets faster than usual, since the
// gradient jumps whenever another corner becomes the worst.
const (
	firstDecay  = 0.9
	secondDecay = 0.99
	// firstRate is the first step, as a share of the direction's root mean square.
	firstRate = 0.1
)

// The maximum over labels is smoothed by a share of itself that falls between these.
const (
	firstSmoothing = 0.05
	lastSmoothing  = 0.002
)

// ascent raises the bound for many classes with Adam. It moves the direction in
// units in which the box is [−1, 1]ᵈ, where the best entries are of like size.
type ascent struct {
	*Problem
	ranges        []interval
	at            []float64
	first, second []float64
}

// ascend takes a fixed number of steps, fewer for a model so large that each is slow.
func (s *search) ascend(p *Problem) {
	const rounds, work = 10, 2e9
	size := len(p.Theta)
	c := &ascent{Problem: p, ranges: p.probabilities(), first: make([]float64, size), second: make([]float64, size)}
	c.at = c.unitless(slices.Clone(p.gradient))
	floats.Scale(-math.Sqrt(float64(size))/floats.Norm(c.at, 2), c.at)
	steps := int(min(max(work/float64(size*(p.Outputs+100))/rounds, 3), 100))
	for round := 0; !s.finished(); round++ {
		if round == rounds {
			s.Stopped = Stalled
			return
		}
		for step := round * steps; step < (round+1)*steps && !s.Halt(); step++ {
			s.offerProof(c.step(step, 1-float64(step)/float64(rounds*steps)))
		}
		s.endRound()
	}
}

// step returns what the current direction proves, and moves it. Both the step
// and the smoothing of the maximum over labels shrink with what is left to do.
func (c *ascent) step(number int, left float64) Proof {
	v := c.direction()
	leads, classes := c.leads(v), c.Outputs
	shares, gains := make([][]float64, classes), make([]float64, classes)
	for label := range gains {
		shares[label], gains[label] = worstProbabilities(leads, c.ranges, label)
		gains[label] *= c.ClassWeights.Of(float64(label))
	}
	top := slices.Max(gains)
	proof := newProof(v, c.push(v), top+c.penaltyAlong(v))
	if !(proof.Support > 0) || top == 0 {
		top = 1
	}
	for label, gain := range gains {
		gains[label] = math.Exp((gain - top) / (math.Abs(top) * (lastSmoothing + firstSmoothing*left)))
	}
	if sum := floats.Sum(gains); sum > 0 {
		floats.Scale(1/sum, gains)
	}

	// The bound rises against the gradient that the worst corners leave uncanceled.
	slope, budget := slices.Clone(c.gradient), min(proof.Budget, 1e6)
	c.addPenalty(slope, budget)
	for label, weight := range gains {
		for class, share := range shares[label] {
			if mass := weight * share; mass > 1e-4 && class != label {
				c.addCorner(slope, v, budget*mass*c.ClassWeights.Of(float64(label)), class, label)
			}
		}
	}
	unbiased := math.Sqrt(1-math.Pow(secondDecay, float64(number+1))) / (1 - math.Pow(firstDecay, float64(number+1)))
	rate := firstRate * left * unbiased * floats.Norm(c.at, 2) / math.Sqrt(float64(len(c.at)))
	for i, g := range c.unitless(slope) {
		c.first[i] = firstDecay*c.first[i] + (1-firstDecay)*g
		c.second[i] = secondDecay*c.second[i] + (1-secondDecay)*g*g
		c.at[i] -= rate * c.first[i] / (math.Sqrt(c.second[i]) + 1e-30)
	}
	return proof
}

// addCorner adds the gradient of the corner that favours class most over label,
// if the model were sure of class there.
func (c *ascent) addCorner(sum, v []float64, mass float64, class, label int) {
	gaining, _ := c.row(v, class)
	losing, _ := c.row(v, label)
	for j := range gaining {
		x := c.centre(j) + math.Copysign(c.radius(j), gaining[j]-losing[j])
		sum[class*c.width()+j] += mass * x
		sum[label*c.width()+j] -= mass * x
	}
	if c.intercept() {
		sum[c.weights()+class] += mass
		sum[c.weights()+label] -= mass
	}
}

// unitless restates a gradient, in place. A constant column is left out.
func (c *ascent) unitless(gradient []float64) []float64 {
	for class := range c.Outputs {
		weights, bias := c.row(gradient, class)
		for j, g := range weights {
			weights[j] = 0
			if c.radius(j) > 0 {
				weights[j] = (g - c.centre(j)*bias) / c.radius(j)
			}
		}
	}
	return gradient
}

// direction is the transpose of unitless, applied to the ascent's position.
func (c *ascent) direction() []float64 {
	v := slices.Clone(c.at)
	for class := range c.Outputs {
		weights, _ := c.row(v, class)
		for j := range weights {
			if c.radius(j) > 0 {
				weights[j] /= c.radius(j)
			}
			if c.intercept() {
				v[c.weights()+class] -= c.centre(j) * weights[j]
			}
		}
	}
	return v
}
