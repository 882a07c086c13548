package target

import (
	"math"
	"testing"

	"poisonlab/shared/tensor"
)

func TestPullLeftFollowsTheLogisticLoss(t *testing.T) {
	const lambertW = 0.2784645427610738 // at 1/e
	for _, c := range []struct{ meanError, pull, derivative float64 }{
		{0, lambertW, 0},
		{0.2, lambertW, 0},
		// A point with the error p has the margin log((1 − p)/p).
		{0.3, 0.3 * math.Log(7.0/3), math.Log(7.0/3) - 1/0.7},
		{0.5, 0, -2},
		{0.7, 0.7 * math.Log(3.0/7), math.Log(3.0/7) - 1/0.3},
	} {
		pull, derivative := pullLeft(tensor.Logistic, c.meanError)
		if math.Abs(pull-c.pull) > 1e-6 || math.Abs(derivative-c.derivative) > 1e-6 {
			t.Errorf("at a mean error of %v the pull is %v with the derivative %v; want %v and %v", c.meanError, pull, derivative, c.pull, c.derivative)
		}
	}
}

func TestThePricesAreThePenaltysDerivatives(t *testing.T) {
	const h = 1e-7
	for _, r := range []reach{{tensor.Logistic, 2, 0.03}, {tensor.Exponential, 2, 0.03}, {tensor.SquaredHinge, 2, 0.03}, {tensor.CrossEntropy, 10, 0.03}} {
		if value, _, _ := r.penalty(0.001, 0.001); value != 0 {
			t.Errorf("%v: a modest model costs %v", r, value)
		}
		for _, bias := range []float64{0.001, 0.012, 0.04, 0.2} {
			const push = 0.05
			value := func(push, bias float64) float64 { v, _, _ := r.penalty(push, bias); return v }
			_, pushPrice, biasPrice := r.penalty(push, bias)
			byPush, byBias := (value(push+h, bias)-value(push-h, bias))/(2*h), (value(push, bias+h)-value(push, bias-h))/(2*h)
			if !(pushPrice > 0 && math.Hypot(pushPrice-byPush, biasPrice-byBias) < 1e-4*math.Hypot(byPush, byBias)) {
				t.Errorf("%v, bias %v: the prices are %v and %v; differences give %v and %v", r, bias, pushPrice, biasPrice, byPush, byBias)
			}
		}
	}
}
