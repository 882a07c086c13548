package audit

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

var oneOutputLosses = []tensor.Loss{tensor.Logistic, tensor.Squared, tensor.Hinge, tensor.SquaredHinge, tensor.Exponential, tensor.Dichotomy}

// example is a problem in plain form, with gradients written out apart from the package's.
type example struct {
	Model
	clean        dataset.Points
	lower, upper []float64
}

// randomExample has overlapping classes, a random target, and the clean points' range as its box.
func randomExample(seed uint64, loss tensor.Loss, width, outputs int, intercept bool, decay float64) example {
	random := rand.New(rand.NewPCG(seed, 8))
	e := example{Model: Model{Loss: loss, Decay: decay, Outputs: outputs}, clean: dataset.Points{Width: width}}
	for i := range 60 {
		class := i % max(outputs, 2)
		for j := range width {
			e.clean.Values = append(e.clean.Values, random.NormFloat64()+math.Cos(float64(class*(j+2)))/math.Sqrt(float64(width)))
		}
		e.clean.Labels = append(e.clean.Labels, float64(class))
	}
	e.lower, e.upper = (&dataset.Dataset{Train: e.clean}).Range()
	size := outputs * width
	if intercept {
		size += outputs
	}
	for range size {
		e.Theta = append(e.Theta, random.NormFloat64()/math.Sqrt(float64(width)))
	}
	return e
}

func (e example) problem(t testing.TB) *Problem {
	t.Helper()
	p, err := NewProblem(e.Model, engine.Loose(e.clean), e.lower, e.upper, func() error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// slopes is ∂ℓ/∂h, from the losses' definitions.
func (e example) slopes(logits []float64, label float64) []float64 {
	h, y := logits[0], 2*label-1
	switch t := y * h; e.Loss {
	case tensor.CrossEntropy:
		total := floats.LogSumExp(logits)
		for c := range logits {
			logits[c] = math.Exp(logits[c] - total)
		}
		logits[int(label)]--
		return logits
	case tensor.Squared:
		return []float64{h - label}
	case tensor.Logistic:
		return []float64{-y / (1 + math.Exp(t))}
	case tensor.Exponential:
		return []float64{-y * math.Exp(-t)}
	case tensor.SquaredHinge:
		return []float64{-2 * y * max(1-t, 0)}
	case tensor.Hinge:
		if t < 1 {
			return []float64{-y}
		}
	default:
		t = max(t, -0.5)
		if t < 0 {
			return []float64{-y * math.Exp(1/t) / (t * t)}
		}
	}
	return []float64{0}
}

// gradient is g(z), with the penalty.
func (e example) gradient(x []float64, label float64) []float64 {
	weights := e.Outputs * len(x)
	g, logits := make([]float64, len(e.Theta)), make([]float64, e.Outputs)
	copy(logits, e.Theta[weights:])
	for i, w := range e.Theta[:weights] {
		logits[i/len(x)] += w * x[i%len(x)]
	}
	slopes := e.slopes(logits, label)
	for i, w := range e.Theta[:weights] {
		g[i] = slopes[i/len(x)]*x[i%len(x)] + e.Decay*w
	}
	copy(g[weights:], slopes)
	return g
}

// total is the weighted sum of some points' gradients, over the number of clean points.
func (e example) total(points dataset.Points) []float64 {
	sum := make([]float64, len(e.Theta))
	for i, label := range points.Labels {
		floats.AddScaled(sum, points.Weight(i)/e.clean.Mass(), e.gradient(points.Values[i*points.Width:(i+1)*points.Width], label))
	}
	return sum
}

// checkWitness fails unless any upper bound is backed by poison inside the box.
func (e example) checkWitness(t *testing.T, b Bracket) {
	t.Helper()
	w := b.Witness
	if b.Proof.Budget > w.Budget {
		t.Errorf("the lower bound %v is above the upper, %v", b.Proof.Budget, w.Budget)
	}
	if math.IsInf(w.Budget, 1) {
		return
	}
	for i, x := range w.Points.Values {
		if j := i % len(e.lower); max(e.lower[j]-x, x-e.upper[j]) > 1e-7*math.Abs(x) {
			t.Errorf("feature %d of the witness is %v, outside [%v, %v]", j, x, e.lower[j], e.upper[j])
		}
	}
	clean := e.total(e.clean)
	residual := floats.Norm(floats.AddTo(e.total(w.Points), e.total(w.Points), clean), 2) / floats.Norm(clean, 2)
	if spent := w.Points.Mass() / e.clean.Mass(); !(residual <= Tolerance) || math.Abs(spent-w.Budget) > 1e-12*spent {
		t.Errorf("the witness of %v spends %v and leaves a residual of %v", w.Budget, spent, residual)
	}
}
