package verify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/weights"
)

// samples has the number of points that gorgonia takes in a second or two, for
// the models that would keep it busy for hours.
var samples = map[string]int{"cnn": 128, "resnet18": 4, "resnet34": 2}

// evaluate runs a model on some points: in gorgonia, or if that would be too slow
// in the pipeline's engine, after comparing the two on a seeded sample.
func (c *checker) evaluate(ctx context.Context, task string, state weights.Set, p points, wantGradient bool) (tally, error) {
	progress := func(done int) {
		if c.Progress != nil {
			c.Progress(task, done, p.Len())
		}
	}
	size := cmp.Or(c.Sample, samples[c.victim.model])
	if size <= 0 || size >= p.Len() || p.embedded {
		return c.victim.tally(ctx, state, p, wantGradient, progress)
	}
	progress(0)
	c.note("Sets of over %d points went through poisonlab's own engine, which gorgonia checked on a seeded sample of each. --sample all gives gorgonia every point.", size)
	sample := p.only(rand.New(rand.NewPCG(c.Result.Spec.Seed, uint64(len(c.Checks)))).Perm(p.Len())[:size])
	theirs, err := c.victim.tally(ctx, state, sample, wantGradient, func(int) {})
	if err != nil {
		return tally{}, err
	}
	ours, err := c.measure(ctx, state, sample, wantGradient, func(int) {})
	if err != nil {
		return tally{}, err
	}
	gap, tolerance := relativeGap(ours.logits, theirs.logits), rounding
	if wantGradient {
		gap, tolerance = max(gap, gradientGap(ours, theirs)), kinks
	}
	c.require("sample: "+task, gap <= tolerance, fmt.Sprintf("the two engines differ by %.2g, relative", gap))
	return c.measure(ctx, state, p, wantGradient, progress)
}

// measure is tally by the pipeline's engine, but for the loss of its logits.
func (c *checker) measure(ctx context.Context, state weights.Set, p points, wantGradient bool, progress func(int)) (tally, error) {
	const chunkValues = 16 << 20
	t, chunk, mass := tally{gradient: vector{}}, max(chunkValues/p.Width, 1), p.Mass()
	for first := 0; first < p.Len(); first += chunk {
		part := p.only(span(first, min(first+chunk, p.Len())))
		inputs := part.Points
		inputs.Pixels, inputs.Values = nil, make([]float64, part.Len()*p.Width)
		// The engine takes class weights as masses, and divides by their sum.
		inputs.Weights = make([]float64, part.Len())
		for i := range part.Len() {
			inputs.Weights[i] = c.victim.classWeights.of(part.Labels[i]) * part.Weight(i)
			part.inputs(inputs.Values[i*p.Width:(i+1)*p.Width], i)
			if c.Result.Spec.Loss == "squared" {
				inputs.Labels[i] = c.victim.wanted(p, first+i)
			}
		}
		m, err := c.Measure(ctx, c.Result.Spec, c.data, state, inputs, wantGradient)
		if err != nil {
			return t, err
		}
		t.logits = append(t.logits, m.Logits...)
		for _, tensor := range m.Gradient {
			t.gradient.add(tensor.Name, inputs.Mass()/mass, tensor.Values)
		}
		progress(first + part.Len())
	}
	var err error
	t.loss, err = c.victim.lossOf(ctx, t.logits, p)
	return t, err
}

func relativeGap(ours, theirs []float64) float64 {
	if len(ours) != len(theirs) {
		return math.Inf(1)
	}
	return ratio(floats.Distance(ours, theirs, 2), floats.Norm(theirs, 2))
}

// gradientGap allows for a sample that the model fits so well that its gradient
// is lost in float32's rounding of the probabilities.
func gradientGap(ours, theirs tally) float64 {
	if !slices.Equal(slices.Sorted(maps.Keys(ours.gradient)), slices.Sorted(maps.Keys(theirs.gradient))) {
		return math.Inf(1)
	}
	return ours.gradient.plus(-1, theirs.gradient).norm() / (theirs.gradient.norm() + 1e-3)
}

// ratio takes 0/0 as 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}
