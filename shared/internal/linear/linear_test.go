package linear_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/internal/testkit"
	"poisonlab/shared/tensor"
)

// sample is a problem, and its features written out in full.
type sample struct {
	linear.Problem
	features [][]float64
}

// newSample has scaled columns of the given density, one of them far from zero, a
// shuffled subset of the rows, and two dense rows with masses.
func newSample(random *rand.Rand, loss tensor.Loss, count, width int, density float64) sample {
	outputs := 1
	if loss == tensor.CrossEntropy {
		outputs = 3
	}
	points := dataset.Points{Width: width, Values: make([]float64, count*width), Labels: make([]float64, count)}
	scale, shift := testkit.Normal(random, width, 1), testkit.Normal(random, width, 0.3)
	shift[1] = -1000 * scale[1]
	var all [][]float64
	for i := range count {
		class := i % max(outputs, 2)
		row := points.Values[i*width : (i+1)*width]
		for j := range row {
			if random.Float64() < density {
				row[j] = random.NormFloat64() + float64((class+j)%3)
			}
		}
		if i > 0 {
			row[1] += 1000
		}
		points.Labels[i] = float64(class)
		all = append(all, floats.AddTo(make([]float64, width), shift, floats.MulTo(make([]float64, width), row, scale)))
	}
	s := sample{Problem: linear.Problem{
		Rows: linear.Scaled(points, scale, shift), Labels: points.Labels, ClassWeights: []float64{0.7, 1.6, 1},
		Loss: loss, Outputs: outputs, Intercept: true, Decay: 0.01,
	}}
	chosen := random.Perm(count)[:count-3]
	for _, i := range chosen {
		s.features = append(s.features, all[i])
	}
	extra := dataset.Points{Width: width, Values: testkit.Normal(random, 2*width, 3), Labels: []float64{0, 1}, Weights: []float64{2.5, 0.5}}
	s.Problem = s.Select(chosen).With(extra)
	s.features = append(s.features, extra.Values[:width], extra.Values[width:])
	return s
}

// objective is F, straight from its definition.
func (s sample) objective(theta []float64) float64 {
	width, sum := s.Rows.Width(), 0.0
	for i, x := range s.features {
		logits, label := make([]float64, s.Outputs), s.Labels[i]
		for c := range logits {
			logits[c] = floats.Dot(theta[c*width:(c+1)*width], x)
			if s.Intercept {
				logits[c] += theta[s.Outputs*width+c]
			}
		}
		loss, _, _ := s.Loss.Margin((2*label-1)*logits[0], s.Smoothing)
		if s.Loss == tensor.CrossEntropy {
			loss = floats.LogSumExp(logits) - logits[int(label)]
		} else if s.Loss == tensor.Squared {
			loss = (logits[0] - label) * (logits[0] - label) / 2
		}
		sum += s.Masses[i] * s.ClassWeights[int(label)] * loss
	}
	weights := theta[:s.Outputs*width]
	return sum/floats.Sum(s.Masses) + s.Decay/2*floats.Dot(weights, weights)
}

var smoothLosses = []tensor.Loss{tensor.CrossEntropy, tensor.Squared, tensor.Logistic, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential}

// forShapes runs check on dense rows, on sparse ones, and on more columns than a factor may have.
func forShapes(t *testing.T, loss tensor.Loss, check func(*testing.T, sample, *rand.Rand)) {
	t.Helper()
	for seed, shape := range []struct {
		count, width int
		density      float64
	}{{60, 5, 1}, {150, 30, 0.1}, {80, 1600, 0.01}} {
		for _, intercept := range []bool{true, false} {
			t.Run(fmt.Sprint(loss, shape, intercept), func(t *testing.T) {
				random := testkit.Random(uint64(seed))
				s := newSample(random, loss, shape.count, shape.width, shape.density)
				s.Intercept = intercept
				check(t, s, random)
			})
		}
	}
}

func TestRowsAreTheirFeatures(t *testing.T) {
	forShapes(t, tensor.Logistic, func(t *testing.T, s sample, random *rand.Rand) {
		row, norms := make([]float64, s.Rows.Width()), s.Rows.SquaredNorms()
		for i, want := range s.features {
			s.Rows.Row(row, i)
			if !floats.EqualApprox(row, want, 1e-12) {
				t.Fatalf("row %d = %v, want %v", i, row, want)
			}
			testkit.Near(t, "its squared norm", norms[i], floats.Dot(want, want), 1e-12)
		}
		checkProducts(t, s, random)
		if s.Rows.Width() > 1000 && s.Rows.Entries() > len(row)*len(norms)/20 {
			t.Errorf("centring filled the rows in: %d entries", s.Rows.Entries())
		}
	})
}

// checkProducts compares the logits of many outputs, and a quadratic form, with plain sums.
func checkProducts(t *testing.T, s sample, random *rand.Rand) {
	t.Helper()
	const outputs = 9
	width := s.Rows.Width()
	theta, logits := testkit.Normal(random, outputs*(width+1), 1), make([]float64, outputs*len(s.features))
	s.Rows.Logits(logits, theta)
	// For M = a·bᵀ, the form is ⟨a, x̃⟩·⟨b, x̃⟩.
	a, b, matrix := theta[:width+1], theta[width+1:][:width+1], []float64(nil)
	for _, factor := range a {
		matrix = append(matrix, floats.ScaleTo(make([]float64, width+1), factor, b)...)
	}
	forms := s.Rows.Quadratic(matrix)
	for i, x := range s.features {
		c, padded := i%outputs, append(slices.Clone(x), 1)
		testkit.Near(t, "a logit", logits[i*outputs+c], floats.Dot(theta[c*width:][:width], x)+theta[outputs*width+c], 1e-9)
		testkit.Near(t, "a form", forms[i], floats.Dot(a, padded)*floats.Dot(b, padded), 1e-8)
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for _, loss := range smoothLosses {
		forShapes(t, loss, func(t *testing.T, s sample, random *rand.Rand) {
			s.Smoothing = 1.5
			theta, v := testkit.Normal(random, s.Size(), 1e-3), testkit.Normal(random, s.Size(), 1e-3)
			gradient, product := make([]float64, s.Size()), make([]float64, s.Size())
			testkit.Near(t, "F", s.Objective(gradient, theta), s.objective(theta), 1e-12)
			slope := testkit.Slope(1e-4, func(t float64) float64 { return s.objective(testkit.Along(theta, t, v)) })
			testkit.Near(t, "⟨∇F, v⟩", floats.Dot(gradient, v), slope, 1e-6)

			s.Hessian(linear.Fit{Theta: theta}).Multiply(product, v)
			curvature := testkit.Slope(1e-4, func(t float64) float64 {
				s.Objective(gradient, testkit.Along(theta, t, v))
				return floats.Dot(gradient, theta)
			})
			testkit.Near(t, "⟨θ, Hv⟩", floats.Dot(product, theta), curvature, 1e-4)
		})
	}
}

func TestSmoothFitsAreStationary(t *testing.T) {
	for _, loss := range smoothLosses {
		forShapes(t, loss, func(t *testing.T, s sample, _ *rand.Rand) {
			s.Smoothing = 0.5
			fit, gradient := testkit.Must(s.Fit(linear.Options{}))(t), make([]float64, s.Size())
			testkit.Near(t, "F", fit.Objective, s.Objective(gradient, fit.Theta), 1e-10)
			if norm := floats.Norm(gradient, 2); fit.Stopped != linear.Converged || norm > 1e-8 {
				t.Fatalf("%s after %d steps, with a gradient of %g", fit.Stopped, fit.Steps, norm)
			}
			if again := testkit.Must(s.Fit(linear.Options{From: fit}))(t); again.Steps > 1 || again.Stopped != linear.Converged {
				t.Errorf("from the minimiser: %s after %d steps", again.Stopped, again.Steps)
			}

			// Any gradient will do as a right side. The second Hessian has no factor to begin with.
			s.Objective(gradient, make([]float64, s.Size()))
			for _, h := range []*linear.Hessian{s.Hessian(fit), s.Hessian(linear.Fit{Theta: fit.Theta})} {
				x, image := make([]float64, s.Size()), make([]float64, s.Size())
				h.Solve(x, gradient, 1e-10)
				h.Multiply(image, x)
				if miss := floats.Distance(image, gradient, 2); miss > 1e-6*floats.Norm(gradient, 2) {
					t.Errorf("H·x misses b by %g", miss)
				}
			}
		})
	}
}

// dualValue is D(α) from its definition, for multipliers that it checks to be feasible.
func (s sample) dualValue(t *testing.T, dual []float64) float64 {
	t.Helper()
	pull, sum, imbalance := make([]float64, s.Rows.Width()), 0.0, 0.0
	for i, x := range s.features {
		weighted := dual[i] * s.Masses[i] * s.ClassWeights[int(s.Labels[i])] / floats.Sum(s.Masses)
		floats.AddScaled(pull, weighted*(2*s.Labels[i]-1), x)
		sum += weighted
		imbalance += weighted * (2*s.Labels[i] - 1)
	}
	if slices.Min(dual) < 0 || slices.Max(dual) > 1 || s.Intercept && math.Abs(imbalance) > 1e-14 {
		t.Fatalf("the multipliers run from %g to %g, and are out of balance by %g", slices.Min(dual), slices.Max(dual), imbalance)
	}
	return sum - floats.Dot(pull, pull)/(2*s.Decay)
}

func TestHingeClosesItsGap(t *testing.T) {
	forShapes(t, tensor.Hinge, func(t *testing.T, s sample, _ *rand.Rand) {
		var from linear.Fit
		for _, s.Decay = range []float64{1, 0.01, 1e-4} {
			for _, options := range []linear.Options{{}, {From: from}} {
				from = testkit.Must(s.Fit(options))(t)
				primal := s.objective(from.Theta)
				gap := primal - s.dualValue(t, from.Dual)
				if from.Stopped != linear.Converged || gap > 1e-7*primal || math.Abs(gap-from.Gap) > 1e-12 {
					t.Errorf("λ = %g: %s after %d steps, with a gap of %g in %g; it claims %g", s.Decay, from.Stopped, from.Steps, gap, primal, from.Gap)
				}
			}
		}
	})
}

// Two points, at 1 and 3, have the widest margin with w = 1 and b = −2. Each
// multiplier is then λ, from λw = (3α − α)/2.
func TestHingeLeavesTheBiasFree(t *testing.T) {
	p := linear.Problem{Rows: linear.Dense([]float64{1, 3}, 1), Labels: []float64{0, 1}, Loss: tensor.Hinge, Outputs: 1, Intercept: true, Decay: 0.1}
	fit := testkit.Must(p.Fit(linear.Options{}))(t)
	if !floats.EqualApprox(fit.Theta, []float64{1, -2}, 1e-6) || !floats.EqualApprox(fit.Deltas, []float64{0.1, -0.1}, 1e-4) {
		t.Errorf("θ = %v, with the subgradients %v", fit.Theta, fit.Deltas)
	}
}

func TestFitSaysWhyItStopped(t *testing.T) {
	stop := errors.New("stop")
	separable := linear.Problem{Rows: linear.Dense([]float64{-1, 1}, 1), Labels: []float64{0, 1}, Loss: tensor.Logistic, Outputs: 1}
	if fit := testkit.Must(separable.Fit(linear.Options{}))(t); fit.Stopped != linear.Separable {
		t.Errorf("separable points: %s", fit.Stopped)
	}
	for _, loss := range []tensor.Loss{tensor.Logistic, tensor.Hinge} {
		s := newSample(testkit.Random(1), loss, 60, 5, 1)
		if fit := testkit.Must(s.Fit(linear.Options{MaxSteps: 1}))(t); fit.Stopped != linear.OutOfSteps || fit.Steps != 1 {
			t.Errorf("with one step: %s after %d", fit.Stopped, fit.Steps)
		}
		overflowing := s.With(dataset.Points{Values: []float64{math.Inf(1), 0, 0, 0, 0}, Labels: []float64{0}})
		if fit := testkit.Must(overflowing.Fit(linear.Options{}))(t); fit.Stopped != linear.Diverged {
			t.Errorf("with an infinite feature: %s", fit.Stopped)
		}
		s.Interrupted = func() error { return stop }
		if _, err := s.Fit(linear.Options{}); !errors.Is(err, stop) {
			t.Errorf("interrupted: %v", err)
		}
	}
}
