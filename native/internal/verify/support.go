package verify

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
)

// This file bounds ⟨v, ∇ℓ(z)⟩ over a box by Lagrangian duality. The audit walks
// round a polygon instead, so the two share neither code nor method.

// affine is a linear layer's weights, or a direction among them.
type affine struct {
	weights, biases []float64
	width           int
}

func (a affine) outputs() int { return len(a.weights) / a.width }

func (a affine) row(c int) (weights []float64, bias float64) {
	if len(a.biases) > 0 {
		bias = a.biases[c]
	}
	return a.weights[c*a.width : (c+1)*a.width], bias
}

// most is the maximum over the box of α times one output plus β times another.
func (b boxed) most(alpha float64, first affine, i int, beta float64, second affine, k int) float64 {
	p, pBias := first.row(i)
	q, qBias := second.row(k)
	sum := alpha*pBias + beta*qBias
	for j, low := range b.lower {
		weight := alpha*p[j] + beta*q[j]
		sum += max(weight*low, weight*b.upper[j])
	}
	return sum
}

// slopes has ∂ℓ/∂h for each loss of one output. None ever falls as h rises.
var slopes = map[string]func(h, y float64) float64{
	"squared":       func(h, y float64) float64 { return h - y },
	"logistic":      func(h, y float64) float64 { return -y / (1 + math.Exp(y*h)) },
	"exponential":   func(h, y float64) float64 { return -y * math.Exp(-y*h) },
	"squared-hinge": func(h, y float64) float64 { return -2 * y * max(1-y*h, 0) },
	"hinge": func(h, y float64) float64 {
		if y*h < 1 {
			return -y
		}
		return 0
	},
	"dichotomy": func(h, y float64) float64 {
		t := max(y*h, -0.5)
		if t > -1e-3 {
			return 0
		}
		return -y * math.Exp(1/t) / (t * t)
	},
}

// envelope bounds u = ±(v·x + v_b) among the points with the logit h. For any α,
// u ≤ max(u − α·h) + α·h, and the least of these lines has α = ±vⱼ/wⱼ for some j.
type envelope []boundingLine

type boundingLine struct{ alpha, height float64 }

func (b boxed) envelope(v affine, sign float64) envelope {
	alphas := []float64{0}
	for j, w := range b.theta.weights {
		if alpha := sign * v.weights[j] / w; !math.IsNaN(alpha) && !math.IsInf(alpha, 0) {
			alphas = append(alphas, alpha)
		}
	}
	slices.Sort(alphas)
	var lines envelope
	for _, alpha := range alphas {
		// Lines that differ by rounding alone would mislead the search among them.
		if n := len(lines); n == 0 || alpha-lines[n-1].alpha > 1e-11*math.Abs(alpha) {
			lines = append(lines, boundingLine{alpha, b.most(sign, v, 0, -alpha, b.theta, 0)})
		}
	}
	return lines
}

// over bounds u for logits from low to high. Any line would be valid; it takes
// the one that is least in the middle.
func (r envelope) over(low, high float64) float64 {
	at := func(i int, h float64) float64 { return r[i].height + r[i].alpha*h }
	middle := (low + high) / 2
	best := sort.Search(len(r)-1, func(i int) bool { return at(i+1, middle) >= at(i, middle) })
	// The height is convex in α, but rounding can leave a false dip beside the true one.
	bound := math.Inf(1)
	for i := max(best-3, 0); i <= min(best+3, len(r)-1); i++ {
		bound = min(bound, max(at(i, low), at(i, high)))
	}
	return bound
}

// staysBelow proves that slope(h, y)·u ≤ limit throughout the box, by halving
// the range of h until the product of the two factors' intervals shows it.
func (b boxed) staysBelow(ctx context.Context, v affine, slope func(h, y float64) float64, limit float64) bool {
	above, below := b.envelope(v, 1), b.envelope(v, -1)
	splitsLeft := 50_000_000
	var holds func(low, high, y float64) bool
	holds = func(low, high, y float64) bool {
		least := slope(low, y)
		most := slope(high, y)
		top := above.over(low, high)
		bottom := -below.over(low, high)
		if max(least*top, least*bottom, most*top, most*bottom) <= limit {
			return true
		}
		middle := (low + high) / 2
		splitsLeft--
		if !(low < middle && middle < high) || splitsLeft < 0 || splitsLeft%4096 == 0 && ctx.Err() != nil {
			return false
		}
		return holds(low, middle, y) && holds(middle, high, y)
	}
	low := -b.most(-1, b.theta, 0, 0, v, 0)
	high := b.most(1, b.theta, 0, 0, v, 0)
	return holds(low, high, b.labels[0]) && holds(low, high, b.labels[1])
}

// relaxedSupport bounds ⟨v, ∇ℓ⟩ = Σ p_c·(u_c − u_y) for the cross-entropy. Each
// difference is at most its own maximum m_c, and each p_c lies in an interval, so
// for any t the sum is at most t + Σ max p_c·(m_c − t).
func (b boxed) relaxedSupport(v affine, w classWeights) float64 {
	classes := v.outputs()
	// least[c] and most[c] begin as the sums whose inverses bound p_c.
	least, most := make([]float64, classes), make([]float64, classes)
	for c := range classes {
		for k := range classes {
			lead := b.most(1, b.theta, k, -1, b.theta, c)
			least[c] += math.Exp(lead)
			most[k] += math.Exp(-lead)
		}
	}
	support, gains := math.Inf(-1), make([]float64, classes)
	for label := range classes {
		for c := range gains {
			gains[c] = b.most(1, v, c, -1, v, label)
		}
		dual := func(t float64) float64 {
			sum := t
			for c, gain := range gains {
				sum += max((gain-t)/least[c], (gain-t)/most[c])
			}
			return sum
		}
		support = max(support, w.of(float64(label))*dual(slices.MinFunc(gains, func(s, t float64) int { return cmp.Compare(dual(s), dual(t)) })))
	}
	return support
}
