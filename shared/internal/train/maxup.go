package train

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// linearMaxUp computes MaxUp's gradients for a linear model with one output, without
// making the noisy copies x + σ⊙z.
//
// A copy's logit is h + ‖σ⊙w‖·t, where t is z's part along u = σ⊙w/‖σ⊙w‖. So t alone
// decides which copy is worst. The rest of z is independent of t, and its sum over a
// batch, weighted by the slopes δ, is one Gaussian vector of deviation ‖δ‖. The
// gradient thus has the very distribution of worstCopies', for a few draws a point.
type linearMaxUp struct {
	problem linear.Problem
	sigma   []float64

	theta, gradient, along, across []float64
}

func newLinearMaxUp(p engine.Problem, set engine.Set, sigma []float64) *linearMaxUp {
	return &linearMaxUp{
		problem: p.Linear(set), sigma: sigma,
		theta: make([]float64, p.Net.Params), gradient: make([]float64, p.Net.Params),
		along: make([]float64, set.Width), across: make([]float64, set.Width),
	}
}

// differentiate sets gradient to that of the given rows' mean loss, and returns that loss.
func (m *linearMaxUp) differentiate(dev tensor.Device, gradient, theta tensor.Buffer, rows []int, random *rand.Rand) (loss float64) {
	dev.Read(m.theta, theta)
	length := floats.Norm(floats.MulTo(m.along, m.sigma, m.theta[:len(m.sigma)]), 2)
	if length > 0 {
		floats.Scale(1/length, m.along)
	}
	batch := m.problem.Select(rows)
	logits, deltas := batch.Logits(m.theta), batch.Shares()
	pull, slope := 0.0, make([]float64, 1) // pull is Σ δᵢtᵢ
	for i, h := range logits {
		t := worstDraw(batch.Loss, h, batch.Labels[i], length, random)
		logits[i] += length * t
		loss += deltas[i] * engine.Derive(batch.Loss, slope, logits[i:i+1], batch.Labels[i])
		deltas[i] *= slope[0]
		pull += deltas[i] * t
	}

	deviation := floats.Norm(deltas, 2)
	for j := range m.across {
		m.across[j] = deviation * random.NormFloat64()
	}
	floats.AddScaled(m.across, pull-floats.Dot(m.across, m.along), m.along)
	clear(m.gradient)
	floats.MulTo(m.gradient[:len(m.sigma)], m.sigma, m.across)
	batch.Rows.AddTransposed(m.gradient, deltas)
	dev.Write(gradient, m.gradient)
	return loss
}

// worstDraw returns the one of a few normal draws t for which h + length·t has the highest loss.
func worstDraw(loss tensor.Loss, h, label, length float64, random *rand.Rand) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for range maxUpCopies {
		t := random.NormFloat64()
		low, high = min(low, t), max(high, t)
	}
	lowIsWorse := label > 0 // a margin loss falls as the margin grows
	if loss == tensor.Squared {
		lowIsWorse = math.Abs(h+length*low-label) > math.Abs(h+length*high-label)
	}
	if lowIsWorse {
		return low
	}
	return high
}
