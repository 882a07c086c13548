package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// With more than two classes, a point with the label y and the probabilities p has
//
//	⟨V, ∇ℓ⟩ = Σ p_c·(u_c − u_y),  u = V·x + v_b
//
// Letting each difference take its own maximum over the box, and p any value
// that the logits' intervals allow, gives a bound on s(V) that is valid and loose.

// interval is the range of one class's probability.
type interval struct{ least, most float64 }

// leads returns, at [a·c + b], a bound on output a less output b over the box.
func (p *Problem) leads(vector []float64) []float64 {
	classes := p.Outputs
	middles := make([]float64, classes)
	roundoffs := make([]float64, classes)
	scaled := make([][]float64, classes)
	for c := range classes {
		weights, bias := p.row(vector, c)
		middles[c], _, roundoffs[c] = p.span(weights, bias)
		scaled[c] = make([]float64, len(weights))
		for j, w := range weights {
			scaled[c][j] = w * p.radius(j)
		}
	}
	leads := make([]float64, classes*classes)
	for a := range classes {
		for b := range a {
			half := floats.Distance(scaled[a], scaled[b], 1) + 2*(roundoffs[a]+roundoffs[b])
			leads[a*classes+b] = half + middles[a] - middles[b]
			leads[b*classes+a] = half + middles[b] - middles[a]
		}
	}
	return leads
}

// probabilities bounds each p_c = 1/Σ exp(h_k − h_c) over the box.
func (p *Problem) probabilities() []interval {
	const margin = 1e-9
	classes, leads := p.Outputs, p.leads(p.Theta)
	probabilities := make([]interval, classes)
	for c := range probabilities {
		low, high := 0.0, 0.0
		for k := range classes {
			low += math.Exp(-leads[c*classes+k])
			high += math.Exp(leads[k*classes+c])
		}
		probabilities[c] = interval{(1 - margin) / high, (1+margin)/low + margin}
	}
	return probabilities
}

// worstProbabilities returns the probabilities that gain most for one label, and their gain.
func worstProbabilities(leads []float64, probabilities []interval, label int) (shares []float64, gain float64) {
	classes, left := len(probabilities), 1.0
	lead := func(c int) float64 { return leads[c*classes+label] }
	shares, order := make([]float64, classes), make([]int, classes)
	for c, probability := range probabilities {
		shares[c], order[c], left = probability.least, c, left-probability.least
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(lead(b), lead(a)) })
	for _, c := range order {
		extra := min(left, probabilities[c].most-shares[c])
		shares[c], left = shares[c]+extra, left-extra
		gain += shares[c]*lead(c) + 4*float64(classes)*ulp*math.Abs(lead(c))
	}
	return shares, gain
}

// relaxedSupport bounds ⟨V, ∇ℓ⟩ from above.
func (p *Problem) relaxedSupport(v []float64, probabilities []interval) float64 {
	leads, support := p.leads(v), math.Inf(-1)
	for label := range probabilities {
		_, gain := worstProbabilities(leads, probabilities, label)
		support = max(support, p.ClassWeights.Of(float64(label))*gain)
	}
	return support
}
