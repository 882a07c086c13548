package attack

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// At a margin of 1 the hinge has every slope from −1 to 0, and a minimiser always
// puts some points there. A target is stationary if some choice of their slopes
// cancels the gradient, so its residual is the least over all choices.

// kinked reports whether the loss has such points, in a model where they matter.
func kinked(p engine.Problem) bool { return p.Loss == tensor.Hinge && p.Net.Linear() }

// kink is the gradient of a point on the kink at the slope −1, by its non-zero entries.
type kink struct {
	at      []int
	values  []float64
	squared float64
}

// hingeGradient returns the mean gradient with the penalty's, in float64. Points
// on the kink take the slope −½, so that rounding cannot change the result, and
// are listed with their gradients times scale.
func hingeGradient(p engine.Problem, set engine.Set, theta []float64, scale float64) (gradient []float64, kinks []kink) {
	problem := p.Linear(set)
	deltas := problem.Shares()
	row := make([]float64, set.Width+1)
	row[set.Width] = 1
	for i, h := range problem.Logits(theta) {
		sign := 2*set.Labels[i] - 1
		deltas[i] *= -sign
		switch margin := sign * h; {
		case margin > 1+threshold.KinkWidth:
			deltas[i] = 0
		case margin >= 1-threshold.KinkWidth:
			problem.Rows.Row(row[:set.Width], i)
			kinks = append(kinks, newKink(row[:problem.Size()], scale*deltas[i]))
			deltas[i] /= 2
		}
	}
	gradient = make([]float64, problem.Size())
	floats.ScaleTo(gradient[:set.Width], p.Decay, theta[:set.Width])
	problem.Rows.AddTransposed(gradient, deltas)
	return gradient, kinks
}

func newKink(row []float64, scale float64) kink {
	var k kink
	for j, x := range row {
		if x != 0 {
			k.at = append(k.at, j)
			k.values = append(k.values, scale*x)
		}
	}
	k.squared = floats.Dot(k.values, k.values)
	return k
}

// leastNorm returns the least ‖v + Σ aᵢ·kinkᵢ‖ with every aᵢ in [−½, ½], by coordinate
// descent. It overwrites v. The norm is attained, so stopping early only overstates it.
func leastNorm(v []float64, kinks []kink, negligible float64) float64 {
	// It stops when a sweep gains less than leastGain, or after mostWork multiplications.
	const leastGain, mostWork = 1e-7, 1e9
	amounts, norm := make([]float64, len(kinks)), floats.Norm(v, 2)
	for work := 0; work < mostWork && norm > negligible; {
		for i, k := range kinks {
			if k.squared == 0 {
				continue
			}
			along := 0.0
			for n, j := range k.at {
				along += k.values[n] * v[j]
			}
			change := min(max(amounts[i]-along/k.squared, -0.5), 0.5) - amounts[i]
			amounts[i] += change
			for n, j := range k.at {
				v[j] += change * k.values[n]
			}
			work += 2 * len(k.at)
		}
		previous := norm
		norm = math.Sqrt(floats.Dot(v, v))
		if !(norm < (1-leastGain)*previous) {
			break
		}
	}
	return norm
}
