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

// weightedTotal is Σ mass·(w_y·∇ℓ + λW) over the number of clean points.
func (e example) weightedTotal(points dataset.Points) []float64 {
	unpenalised, sum := e, make([]float64, len(e.Theta))
	unpenalised.Decay = 0
	weights := e.Outputs * points.Width
	for i, label := range points.Labels {
		share := points.Weight(i) / e.clean.Mass()
		floats.AddScaled(sum, share*e.ClassWeights[int(label)], unpenalised.gradient(points.Values[i*points.Width:][:points.Width], label))
		floats.AddScaled(sum[:weights], share*e.Decay, e.Theta[:weights])
	}
	return sum
}

func TestBracketUnderClassWeights(t *testing.T) {
	for _, loss := range []tensor.Loss{tensor.Logistic, tensor.Hinge, tensor.CrossEntropy} {
		outputs := 1
		if loss == tensor.CrossEntropy {
			outputs = 3
		}
		e := randomExample(5, loss, 3, outputs, true, 0.01)
		e.ClassWeights = engine.ClassWeights{0.5, 6, 2}[:max(outputs, 2)]
		b, clean := e.problem(t).Search(Options{}), e.weightedTotal(e.clean)
		if outputs == 1 {
			left := e.weightedTotal(b.Witness.Points)
			floats.Add(left, clean)
			if b.Stopped != Closed || floats.Norm(left, 2) > Tolerance*floats.Norm(clean, 2) {
				t.Errorf("loss %d: %s at [%v, %v], leaving %v", loss, b.Stopped, b.Proof.Budget, b.Witness.Budget, left)
			}
		}
		v, random := b.Proof.Direction, rand.New(rand.NewPCG(1, 2))
		if v == nil {
			t.Fatalf("loss %d: the box proved no more than τ", loss)
		}
		if push := -floats.Dot(v, clean); b.Proof.Push > push || b.Proof.Push < 0.999*push {
			t.Errorf("loss %d: the proof's push is %v, want %v", loss, b.Proof.Push, push)
		}
		for k := range 3000 {
			z := dataset.Points{Width: 3, Labels: []float64{float64(k % len(e.ClassWeights))}, Weights: []float64{e.clean.Mass()}}
			for j := range 3 {
				share := math.Max(0, math.Min(1, 3*random.Float64()-1)) // mostly on the box's faces
				z.Values = append(z.Values, e.lower[j]+share*(e.upper[j]-e.lower[j]))
			}
			if along := floats.Dot(v, e.weightedTotal(z)); along > b.Proof.Support {
				t.Fatalf("loss %d: %v gains %v, above the support %v", loss, z, along, b.Proof.Support)
			}
		}
	}
}
