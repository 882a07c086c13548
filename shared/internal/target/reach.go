package target

import (
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// reach is what a budget of unbounded poison can give a linear model with biases.
// Its points pull, by −⟨h, ∂ℓ/∂h⟩, against the push that τ measures. Their errors
// ∂ℓ/∂h must also cancel the biases' gradient, whose length is called bias here.
type reach struct {
	loss    tensor.Loss
	classes int
	budget  float64
}

// penalty is zero within reach, and grows with the square of the excess beyond.
// The prices are its derivatives in push and in bias.
func (r reach) penalty(push, bias float64) (value, pushPrice, biasPrice float64) {
	pull := threshold.Pull(r.loss, r.classes)
	if r.classes > 2 {
		// The true limit is not known; the exact solver has been seen to meet these.
		const pushShare, biasShare = 0.85, 0.1
		// The penalty sets in early, since its minimum always lies beyond where it starts.
		const onset = 0.8
		pushRoom, biasRoom := pushShare*r.budget*pull, biasShare*r.budget
		overPush, overBias := max(push/pushRoom-onset, 0), max(bias/biasRoom-onset, 0)
		return overPush*overPush + overBias*overBias, 2 * overPush / pushRoom, 2 * overBias / biasRoom
	}
	left, slope := pullLeft(r.loss, bias/r.budget)
	over := max(push/r.budget-left, 0) / pull
	price := 2 * over / (r.budget * pull)
	return over * over, price, -slope * price
}

// pullLeft is the most that two-class poison can pull with a given mean error, and
// the derivative of that. A point at the margin t has the error −l′(t) and pulls by t
// times as much, so a large error needs margins short of the best. A small one
// needs only a mix of labels.
func pullLeft(loss tensor.Loss, meanError float64) (pull, derivative float64) {
	// A tangent continues the curve past the lowest margin, where the pull is negative.
	low, t := -1.0, threshold.BestMargin(loss)
	for range 50 {
		middle := (low + t) / 2
		if _, slope, _ := loss.Margin(middle, 0); -slope > meanError {
			low = middle
		} else {
			t = middle
		}
	}
	_, slope, curvature := loss.Margin(t, 0)
	derivative = t + slope/curvature
	return -t*slope + derivative*(meanError+slope), derivative
}

// shares is the mix of poison classes that cancels the biases' gradient.
func (r reach) shares(gradient []float64) []float64 {
	if r.classes == 2 {
		_, slope, _ := r.loss.Margin(threshold.BestMargin(r.loss), 0)
		return classMix(gradient[0] / (-slope * r.budget))
	}
	shares := make([]float64, r.classes)
	for c, g := range gradient {
		shares[c] = max(1/float64(r.classes)+2*g/r.budget, 0.2/float64(r.classes))
	}
	return shares
}
