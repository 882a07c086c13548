package target

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// With unequal classes, a scrambled model small enough for the budget is ruled by
// its biases, and just predicts the largest class. sharpener searches all linear
// models instead. It lowers a smooth count of right answers, under a penalty for
// asking more than the poison can give.
type sharpener struct {
	*train.Convex
	search                  *descent.LBFGS
	reach                   reach
	temperature, strictness float64
	// rows is the budget that the round plans to use. reach has it times the
	// poison's mean class weight.
	rows float64

	// importance is each row's weight in the count of right answers.
	importance   []float64
	biasGradient []float64
}

// A round of the search goes on from the one before, and yields a candidate. Its
// temperature is in units of the budget's whole pull, and it plans to use only the
// share spend of the budget, since a penalty always leaves some excess.
type round struct{ temperature, strictness, spend float64 }

var (
	// cooling suits very unequal classes, where a cold search soon sticks at the
	// model that predicts the largest.
	cooling = []round{
		{temperature: 5, strictness: 0.5, spend: 1},
		{temperature: 2.5, strictness: 1, spend: 1},
		{temperature: 1.25, strictness: 2, spend: 0.98},
		{temperature: 0.6, strictness: 6, spend: 0.98},
	}
	// tightening suits nearly equal ones. Its lax first round lets almost every point
	// cross over, where a strict one strands many.
	tightening = []round{
		{temperature: 0.36, strictness: 0.1, spend: 0.98},
		{temperature: 0.36, strictness: 0.4, spend: 0.98},
		{temperature: 0.25, strictness: 1.5, spend: 0.99},
		{temperature: 0.18, strictness: 4, spend: 0.995},
	}
)

// sharpenable reports whether the loss is smooth enough, and the problem small enough.
func (r Request) sharpenable() bool {
	_, bias := r.Net.Head()
	smooth := r.Loss != tensor.Hinge && r.Loss != tensor.Dichotomy && r.Loss != tensor.Squared
	return bias != nil && smooth && (r.Net.Outputs == 1 || r.Net.Outputs <= 20 && r.Clean.Len()*r.Net.Outputs <= 100_000)
}

// sharpen improves on start, and returns a candidate for each round.
func (r Request) sharpen(m progress.Monitor, start []float64, rounds []round) ([]Target, error) {
	convex, err := train.OpenConvex(r.Problem, r.Clean)
	if err != nil {
		return nil, err
	}
	defer convex.Close()
	arena := engine.Arena{Device: r.Device}
	defer arena.Release()
	const memory = 20
	s := &sharpener{
		Convex: convex, reach: reach{loss: r.Loss, classes: r.Classes()}, importance: bilevel.Importance(r.Clean, r.Balanced),
		search: descent.NewLBFGS(&arena, arena.Wide(len(start)), memory),
	}
	if err := arena.Err(); err != nil {
		return nil, err
	}
	convex.Start(start)
	s.search.Evaluate, s.search.Precondition, s.search.Rescale = s.evaluate, convex.Preconditioner(), true
	r.Device.Write(s.search.X, start)

	steps := max(200/r.Net.Outputs, 60)
	var candidates []Target
	for i, round := range rounds {
		s.rows, s.strictness = round.spend*r.Budget, round.strictness
		s.reach.budget = s.rows * r.ClassWeights.Harmonic()
		s.temperature = round.temperature * r.Budget * threshold.Pull(r.Loss, r.Classes())
		s.search.Forget()
		s.search.Restart()
		for step := 0; step < steps && m.Err() == nil && s.search.Step(); step++ {
			m.Report(progress.At(i*steps+step+1, len(rounds)*steps))
		}
		s.search.Restart()
		theta := engine.Download(r.Device, s.search.X)
		r.Net.CentreHead(theta)
		candidates = append(candidates, Target{
			Theta: engine.Round(theta), Shares: r.ClassWeights.RowShares(s.reach.shares(s.biasGradient)),
			Origin: "the least accurate linear model found within the budget's reach",
		})
	}
	return candidates, convex.Err()
}

func (s *sharpener) evaluate() float64 {
	x, g := s.search.X, s.search.G
	engine.Assign(s.Device, s.Theta, 1, x)
	s.Forward()
	outputs, weights := s.Outputs(), x.Slice(0, s.Net.Weights)
	s.biasGradient = outputs.MeanDelta()
	biasNorm, decay := floats.Norm(s.biasGradient, 2), (1+s.rows)*s.Decay
	penalty, pullPrice, biasPrice := s.reach.penalty(outputs.Alignment()+decay*s.Device.Dot(weights, weights), biasNorm)
	pullPrice, biasPrice = s.strictness*pullPrice, s.strictness*biasPrice/max(biasNorm, 1e-300)

	width, mass, right := outputs.Width, s.Set.Mass(), 0.0
	hessian, scratch := make([]float64, width*width), make([]float64, width)
	engine.Zero(s.Device, g)
	s.AddPullback(g, func(i int, delta, logits []float64) {
		share, label := s.Set.Weight(i)/mass, s.Set.Labels[i]
		p := 1 / (1 + math.Exp(-lead(delta, logits, int(label), s.temperature)))
		right += s.importance[i] * p
		floats.Scale(s.importance[i]*p*(1-p)/s.temperature, delta)
		engine.Derive(s.Loss, scratch, logits, label)
		weight := s.ClassWeights.Of(label)
		floats.AddScaled(delta, share*weight*pullPrice, scratch)
		engine.Curve(s.Loss, hessian, logits, label, 0)
		floats.AddScaled(floats.ScaleTo(scratch, pullPrice, logits), biasPrice, s.biasGradient)
		for c := range delta {
			delta[c] += share * weight * floats.Dot(hessian[c*width:(c+1)*width], scratch)
		}
	})
	s.Penalize(g, x, 2*(1+s.rows)*pullPrice)
	return right + s.strictness*penalty
}

// lead is the margin of the logits over temperature, which nears the lead over
// the best other class as the temperature falls. It sets slope as Margin does.
func lead(slope, logits []float64, class int, temperature float64) float64 {
	return bilevel.Margin(slope, floats.ScaleTo(slope, 1/temperature, logits), class)
}
