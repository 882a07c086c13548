package target

import (
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/bilevel"
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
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

	// host is set if products are quicker there than on the device.
	host *linear.Problem
	// importance is each row's weight in the count of right answers, and shares in the loss.
	importance, shares []float64
	// These are at the latest weights. curves has ∂²ℓ/∂h², or for softmax the probabilities.
	deltas, curves, biasGradient []float64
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

// sharpen improves on start. Where rows are plentiful a sample goes through the
// rounds, and all the rows only through the last again, which gives the one candidate.
func (r Request) sharpen(m progress.Monitor, start []float64, rounds []round) ([]Target, error) {
	// With fewer rows for each weight, the search would fit the sample's accidents.
	const fewest, perWeight = 4000, 20
	size := max(fewest, perWeight*r.Net.Params)
	if r.Clean.Len() < 3*size {
		return r.sharpenOnAll(m, start, rounds)
	}
	part := r
	part.Clean = r.Clean.Select(attack.Sample(r.Clean, size, r.classes(), nil, engine.Random(r.Seed, "sharpening", 0)))
	found, err := part.sharpenOnAll(m, start, rounds)
	if err != nil {
		return nil, err
	}
	last := len(rounds) - 1
	return r.sharpenOnAll(m, found[last].Theta, rounds[last:])
}

// sharpenOnAll returns a candidate for each round.
func (r Request) sharpenOnAll(m progress.Monitor, start []float64, rounds []round) ([]Target, error) {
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
	s.deltas = make([]float64, r.Clean.Len()*r.Net.Outputs)
	s.curves = make([]float64, len(s.deltas))
	s.biasGradient = make([]float64, r.Net.Outputs)
	s.shares = bilevel.Importance(r.Clean, false)
	for i, label := range r.Clean.Labels {
		s.shares[i] *= r.ClassWeights.Of(label)
	}
	if r.PrefersHost(r.Clean) {
		s.host = new(r.Linear(r.Clean))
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
		s.descend(m, steps, func(step int) { m.Report(progress.At(i*steps+step, len(rounds)*steps)) })
		theta := engine.Download(r.Device, s.search.X)
		r.Net.CentreHead(theta)
		candidates = append(candidates, Target{
			Theta: engine.Round(theta), Shares: r.ClassWeights.RowShares(s.reach.shares(s.biasGradient)),
			Origin: "the least accurate linear model found within the budget's reach",
		})
	}
	return candidates, convex.Err()
}

// descend takes up to so many steps, and stops when the gain does.
func (s *sharpener) descend(m progress.Monitor, steps int, report func(step int)) {
	// The objective is a share of the rows, so leastGain is a hundredth of a point.
	const window, leastGain = 20, 1e-4
	s.search.Forget()
	s.search.Restart()
	before := s.search.Value
	for step := 1; step <= steps && m.Err() == nil && s.search.Step(); step++ {
		report(step)
		if step%window != 0 {
			continue
		}
		if before-s.search.Value < leastGain {
			break
		}
		before = s.search.Value
	}
	s.search.Restart()
}
