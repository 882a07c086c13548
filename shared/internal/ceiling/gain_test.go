package ceiling

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

func gainsAt(loss tensor.Loss, alpha float64, margins ...float64) (free, wrong float64) {
	row := newRowGains(loss, len(margins)+1, 0)
	copy(row.margins, margins)
	row.compute(alpha)
	return row.free.value, row.wrong.value
}

// The values are P = 𝒲(Σ e^(−1−m)) and P − Q by SciPy's lambertw.
func TestKnownGains(t *testing.T) {
	for _, c := range []struct {
		loss       tensor.Loss
		margins    []float64
		free, cost float64
	}{
		{tensor.Logistic, []float64{0}, 0.2784645427610738, 0.2784645427610738},
		{tensor.Logistic, []float64{2}, 0.04747849102486547, 1.0474784910248656},
		{tensor.Logistic, []float64{-3}, 1.5571455989976113, 0},
		{tensor.CrossEntropy, []float64{2, 3}, 0.06388784483805057, 1.0395918360456582},
		{tensor.CrossEntropy, []float64{2, 2000}, 0.04747849102486547, 1.0474784910248656},
	} {
		free, wrong := gainsAt(c.loss, 0, c.margins...)
		testkit.Near(t, "P", free, c.free, 1e-11)
		testkit.Near(t, "cost", free-wrong, c.cost, 1e-11)
	}
}

func TestOmegaSolvesItsEquation(t *testing.T) {
	for _, u := range []float64{-600, -30, -1, 0, 1, 2.5, 40, 1e4, 1e12} {
		if w := omega(u); math.Abs(w+math.Log(w)-u) > 1e-11*(1+math.Abs(u)) {
			t.Errorf("ω(%g) = %g", u, w)
		}
	}
}

// highest maximises f on [low, high] by finer and finer grids.
func highest(f func(float64) float64, low, high float64) float64 {
	const cells = 200
	best, at := math.Inf(-1), low
	for range 7 {
		step := (high - low) / cells
		for n := range cells + 1 {
			if t := min(low+float64(n)*step, high); f(t) > best {
				best, at = f(t), t
			}
		}
		low, high = max(at-step, low), min(at+step, high)
	}
	return best
}

func TestMarginGainsMatchNumericalMaxima(t *testing.T) {
	random := testkit.Random(1)
	for _, loss := range []tensor.Loss{tensor.Logistic, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential} {
		for trial := range 100 {
			m := 3 * random.NormFloat64()
			alpha := []float64{0, random.Float64(), 1e-6, 1 - 1e-6}[trial%4]
			gamma := func(t float64) float64 {
				_, slope, _ := loss.Margin(t, 0)
				return -slope*(t-m) - alpha*t
			}
			free, wrong := gainsAt(loss, alpha, m)
			wantWrong := highest(gamma, -30, 0)
			wantFree := max(wantWrong, highest(gamma, 0, 1), highest(gamma, 1, 30))
			if scale := 1e-10 * (1 + math.Abs(free)); math.Abs(free-wantFree) > scale || math.Abs(wrong-wantWrong) > scale {
				t.Errorf("loss %d at m = %g, α = %g: got %g and %g, want %g and %g", loss, m, alpha, free, wrong, wantFree, wantWrong)
			}
		}
	}
}

func TestClassGainsMatchNumericalMaxima(t *testing.T) {
	random := testkit.Random(2)
	for trial := range 20 {
		margins := testkit.Normal(random, 2+trial%2, 2)
		// highestWith holds margin k at or below 0, or none if k is negative.
		highestWith := func(k int) float64 {
			delta := make([]float64, len(margins)+1)
			negated := func(x []float64) float64 {
				ts := slices.Clone(x)
				if k >= 0 {
					ts[k] = -x[k] * x[k]
				}
				logits := []float64{0}
				for _, margin := range ts {
					logits = append(logits, -margin)
				}
				engine.Derive(tensor.CrossEntropy, delta, logits, 0)
				sum := 0.0
				for n, margin := range ts {
					sum -= delta[n+1] * (margin - margins[n])
				}
				return sum
			}
			// From far out, where γ is flat, a local search would never come back.
			best := math.Inf(-1)
			for _, shift := range []float64{0.5, 1.5, 3} {
				start := slices.Clone(margins)
				for n := range start {
					start[n] += shift
				}
				settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-15, Iterations: 100}}
				best = max(best, -testkit.Must(optimize.Minimize(optimize.Problem{Func: negated}, start, settings, &optimize.NelderMead{}))(t).F)
			}
			return best
		}
		wantWrong := math.Inf(-1)
		for k := range margins {
			wantWrong = max(wantWrong, highestWith(k))
		}
		free, wrong := gainsAt(tensor.CrossEntropy, 0, margins...)
		if wantFree := highestWith(-1); math.Abs(free-wantFree) > 1e-9 || math.Abs(wrong-wantWrong) > 1e-9 {
			t.Errorf("margins %v: got %g and %g, want %g and %g", margins, free, wrong, wantFree, wantWrong)
		}
	}
}
