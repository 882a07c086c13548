// Package threshold computes τ, the budget below which no poison reaches a target.
//
// At a stationary point of the poisoned objective, the last layer's gradient is
// orthogonal to that layer θ_L, since it is zero. Each point adds ⟨h, ∂ℓ/∂h⟩ +
// λ‖W_L‖² to that inner product. The clean points add A + λ‖W_L‖² on average,
// and no poison point takes away more than Pull − λ‖W_L‖². Hence
//
//	τ = (A + λ‖W_L‖²) / (Pull − λ‖W_L‖²)
//
// (Lu, Kamath and Yu, ICML 2023, who state it for λ = 0.) Class weights multiply
// each clean point's term in A, and Pull by the largest weight, since poison may
// claim any label and Pull is the same for each.
package threshold

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// Bound is the threshold of one target.
type Bound struct {
	// Push is A + λ‖W_L‖², and Room is Pull − λ‖W_L‖².
	Push, Room float64
	// HeuristicRoom is Room with the two-class Pull.
	HeuristicRoom float64
	// MixedRoom is Room for poison whose labels are mixed to leave the biases'
	// gradient alone. It guides a search and proves nothing. Without class weights
	// it is Room.
	MixedRoom float64
	// HeadNorm is ‖θ_L‖.
	HeadNorm float64
}

// Of returns the bound for theta, given its outputs on the clean points.
func Of(p engine.Problem, theta []float64, clean engine.Outputs) Bound {
	weight, bias := p.Net.Head()
	squared := floats.Dot(weight.Of(theta), weight.Of(theta))
	penalty := p.Decay * squared
	pull, heaviest := Pull(p.Loss, p.Classes()), p.ClassWeights.Largest()
	return Bound{
		Push:          clean.Alignment() + kinkAlignment(clean) + penalty,
		Room:          heaviest*pull - penalty,
		HeuristicRoom: heaviest*Pull(p.Loss, 2) - penalty,
		MixedRoom:     p.ClassWeights.Harmonic()*pull - penalty,
		HeadNorm:      math.Sqrt(squared + floats.Dot(bias.Of(theta), bias.Of(theta))),
	}
}

// KinkWidth is how near to 1 a margin must be to count as on the hinge's kink.
// Weights rounded to float32 leave the points that belong there well within it.
const KinkWidth = 1e-4

// kinkAlignment is what the points on the hinge's kink can take from A. Each may
// have any slope from −1 to 0, and a bound must allow for the steepest.
func kinkAlignment(clean engine.Outputs) float64 {
	if clean.Loss != tensor.Hinge {
		return 0
	}
	sum := 0.0
	for i, h := range clean.Logits {
		if margin := (2*clean.Set.Labels[i] - 1) * h; margin >= 1 && margin <= 1+KinkWidth {
			sum -= clean.Set.Weight(i) * clean.ClassWeight(i) * margin
		}
	}
	return sum / clean.Set.Mass()
}

// Tau is the proven threshold.
func (b Bound) Tau() float64 { return ratio(b.Push, b.Room) }

// Heuristic is the figure of the paper's tables. It is not a bound.
func (b Bound) Heuristic() float64 { return ratio(b.Push, b.HeuristicRoom) }

func ratio(push, room float64) float64 {
	switch {
	case push <= 0:
		return 0
	case room <= 0:
		return math.Inf(1)
	default:
		return push / room
	}
}

// Floor is the least ‖g(μ) + ε·g(ν)‖ of any poison ν, by Cauchy–Schwarz with θ_L.
func (b Bound) Floor(budget float64) float64 {
	if shortfall := b.Push - budget*b.Room; shortfall > 0 && b.HeadNorm > 0 {
		return shortfall / b.HeadNorm
	}
	return 0
}

// Pull is −inf ⟨h, ∂ℓ/∂h⟩ over all outputs and labels: the most that one point
// can favour a more confident model.
func Pull(loss tensor.Loss, classes int) float64 {
	switch loss {
	case tensor.CrossEntropy, tensor.Logistic:
		return lambertW(float64(classes-1) / math.E)
	case tensor.Hinge:
		return 1
	case tensor.SquaredHinge:
		return 0.5
	case tensor.Exponential:
		return 1 / math.E
	case tensor.Squared:
		return math.Inf(1)
	default:
		return 0
	}
}

// BestMargin returns the t at which a margin loss's −t·l′(t) reaches Pull. Where
// l′ vanishes at that point, it stays just short, so that the point still counts.
func BestMargin(loss tensor.Loss) float64 {
	switch loss {
	case tensor.Logistic:
		return 1 + Pull(loss, 2)
	case tensor.Hinge:
		return 1 - 1e-5
	case tensor.SquaredHinge:
		return 0.5
	case tensor.Exponential:
		return 1
	default:
		return -0.05
	}
}

// lambertW solves w·eʷ = x for x > 0, by Newton's method on w + ln w = ln x.
func lambertW(x float64) float64 {
	w := math.Log1p(x)
	for range 8 {
		w *= (1 + math.Log(x/w)) / (1 + w)
	}
	return w
}
