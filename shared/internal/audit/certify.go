package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/threshold"
)

// Proof shows that no smaller budget than Budget reaches the target.
type Proof struct {
	Budget float64
	// Direction is v. It is nil when the proof is τ's, which holds in any box.
	Direction []float64
	// Push is at most −⟨v, g(μ)⟩, and Support at least s(v).
	Push, Support float64
}

// headroom is added to s(v), so that a checker with other rounding and a coarser
// search can prove the same claim.
const headroom = 1e-5

// Certify returns what a direction proves.
func (p *Problem) Certify(direction []float64) Proof {
	proof, _ := p.certify(direction)
	return proof
}

// certify also returns, for one output, where each label comes nearest to s(v).
func (p *Problem) certify(v []float64) (Proof, []level) {
	penalty := p.penaltyAlong(v)
	if p.Outputs > 1 {
		return newProof(v, p.push(v), p.relaxedSupport(v, p.probabilities())+penalty), nil
	}
	image, support := p.project(v), math.Inf(-1)
	var peaks []level
	for _, label := range p.labels {
		bound, logit := image.maximise(label, penalty)
		support = max(support, bound)
		peaks = append(peaks, level{label, logit})
	}
	return newProof(v, p.push(v), support+penalty), peaks
}

func newProof(v []float64, push, support float64) Proof {
	if support > 0 {
		support *= 1 + headroom
	}
	return Proof{Budget: ratio(push, support), Direction: v, Push: push, Support: support}
}

// ratio proves nothing from a NaN.
func ratio(push, support float64) float64 {
	switch {
	case !(push > 0) || math.IsInf(push, 1) || math.IsNaN(support):
		return 0
	case support <= 0:
		return math.Inf(1)
	default:
		return push / support
	}
}

// unbounded is τ's proof: v = −θ, for which s(v) is known over all of space.
func (p *Problem) unbounded() Proof {
	v := floats.ScaleTo(make([]float64, len(p.Theta)), -1, p.Theta)
	pointGradient := p.ClassWeights.Largest() * threshold.Pull(p.Loss, max(p.Outputs, 2))
	push, support := p.push(v), pointGradient*(1+8*ulp)+p.penaltyAlong(v)
	return Proof{Budget: ratio(push, support), Push: push, Support: support}
}

// push bounds −⟨v, g(μ)⟩ from below.
func (p *Problem) push(v []float64) float64 {
	push, roundoff := 0.0, 0.0
	for i, g := range p.gradient {
		feature, size := p.width(), math.Abs(g)
		if i < p.weights() {
			feature, size = i%p.width(), size+p.Decay*math.Abs(p.Theta[i])
		}
		push -= v[i] * g
		roundoff += math.Abs(v[i]) * (p.roundoff[feature] + float64(p.Outputs)*p.rounding()*size)
	}
	x := make([]float64, p.width())
	for _, c := range p.corners {
		p.clean.Row(x, c.row)
		weights, bias := p.row(v, 0)
		along := floats.Dot(weights, x) + bias
		roundoff += max(c.least*along, c.most*along)
	}
	return push - roundoff*(1+headroom)
}

// penaltyAlong bounds ⟨v, λW⟩, the part of s(v) that all points share, from above.
func (p *Problem) penaltyAlong(v []float64) float64 {
	sum, size := 0.0, 0.0
	for i, w := range p.Theta[:p.weights()] {
		sum, size = sum+v[i]*w, size+math.Abs(v[i]*w)
	}
	return p.Decay * (sum + float64(p.Outputs)*p.rounding()*size)
}

// span returns the middle and the half-width of weights·x + bias over the box,
// and a bound on the rounding of any partial sum of it.
func (p *Problem) span(weights []float64, bias float64) (middle, half, roundoff float64) {
	middle, size := bias, math.Abs(bias)
	for j, w := range weights {
		middle += w * p.centre(j)
		half += math.Abs(w) * p.radius(j)
		size += math.Abs(w) * max(math.Abs(p.lower[j]), math.Abs(p.upper[j]))
	}
	return middle, half, p.rounding() * size
}

func (p *Problem) centre(j int) float64 { return (p.lower[j] + p.upper[j]) / 2 }
func (p *Problem) radius(j int) float64 { return (p.upper[j] - p.lower[j]) / 2 }
