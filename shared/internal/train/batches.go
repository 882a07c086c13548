package train

import (
	"math/rand/v2"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// Batches computes gradients on one shuffled batch after another.
type Batches struct {
	// Theta is the model's state, and Gradient the latest batch's mean gradient.
	Theta, Gradient tensor.Buffer
	PerEpoch        int

	problem  engine.Problem
	recipe   Recipe
	set      engine.Set
	shuffled engine.Set
	order    []int // the rows of set that shuffled has
	epoch    int

	arena        engine.Arena
	feed         *engine.Feed
	pass         *model.Pass
	values, ones tensor.Buffer

	sigma, noisy, worst, worstValues tensor.Buffer
	// onHost, if set, stands in for the feed and the pass.
	onHost *linearMaxUp
}

const (
	maxUpCopies = 4 // each costs a forward pass
	cropPadding = 4 // pixels on each side, as is usual for CIFAR-10
)

// OpenBatches uses the recipe's Batch, Seed, Augment and Noise.
func OpenBatches(p engine.Problem, set engine.Set, r Recipe) (*Batches, error) {
	return openBatches(p, set, r, r.Noise != nil && p.Net.Linear() && p.Net.Outputs == 1 && !r.Augment)
}

func openBatches(p engine.Problem, set engine.Set, r Recipe, maxUpOnHost bool) (*Batches, error) {
	b := &Batches{problem: p, recipe: r, set: set, arena: engine.Arena{Device: p.Device}}
	b.PerEpoch = (set.Len() + r.Batch - 1) / r.Batch
	rows := (set.Len() + b.PerEpoch - 1) / b.PerEpoch
	b.shuffle(0)
	b.Theta, b.Gradient = b.arena.Real(p.Net.Size), b.arena.Real(p.Net.Params)
	if maxUpOnHost {
		b.onHost = newLinearMaxUp(p, set, r.Noise)
	} else {
		b.allocate(rows)
	}
	if err := b.Err(); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// allocate makes room on the device for batches of so many rows.
func (b *Batches) allocate(rows int) {
	p, r, set := b.problem, b.recipe, b.set
	b.values, b.ones = b.arena.Real(rows), b.arena.Upload(slices.Repeat([]float64{1}, rows))
	b.feed = engine.NewFeed(&b.arena, b.shuffled, rows, p.ClassWeights)
	b.pass = p.Net.NewPass(p.Device, b.arena.Alloc, rows, model.Gradients)
	b.pass.HeadOnly = p.HeadOnly
	if r.Noise != nil {
		b.sigma, b.worstValues = b.arena.Upload(r.Noise), b.arena.Real(rows)
		b.noisy, b.worst = b.arena.Real(rows*set.Width), b.arena.Real(rows*set.Width)
	}
}

// Err returns any failure to allocate.
func (b *Batches) Err() error {
	if err := b.arena.Err(); err != nil {
		return advice.Errorf("%w for training in batches of %d: lower %v", err, b.recipe.Batch, advice.Key("batch_size"))
	}
	return nil
}

// Close frees the device memory.
func (b *Batches) Close() { b.arena.Release() }

func (b *Batches) shuffle(epoch int) {
	b.epoch = epoch
	b.order = engine.Random(b.recipe.Seed, "shuffle", epoch).Perm(b.set.Len())
	b.shuffled = b.set.Select(b.order)
	if b.feed != nil {
		b.feed.Arrange(b.shuffled)
	}
}

// Differentiate sets Gradient for a step's batch, and returns the batch's mean
// loss and its mass. An epoch's batches differ in size by one at most, so that
// no short last batch makes a noisy step.
func (b *Batches) Differentiate(step int, training bool) (loss, mass float64) {
	if epoch := step / b.PerEpoch; epoch != b.epoch {
		b.shuffle(epoch)
	}
	place := step % b.PerEpoch
	first := place * b.set.Len() / b.PerEpoch
	count := (place+1)*b.set.Len()/b.PerEpoch - first
	for i := range count {
		mass += b.shuffled.Weight(first + i)
	}

	if b.onHost != nil {
		random := engine.Random(b.recipe.Seed, "maxup", step)
		return b.onHost.differentiate(b.problem.Device, b.Gradient, b.Theta, b.order[first:first+count], random), mass
	}
	var seeds rand.PCG
	seeds.Seed(b.recipe.Seed, uint64(step))
	jitter := tensor.Jitter{}
	if shape := b.problem.Net.Input; b.recipe.Augment {
		jitter = tensor.Jitter{Height: shape[1], Width: shape[2], Pad: cropPadding, Flip: true, Seed: uint32(seeds.Uint64())}
	}
	x, dropoutSeed := b.feed.Features(first, count, jitter), uint32(seeds.Uint64())
	if b.recipe.Noise != nil {
		x = b.worstCopies(x, first, count, &seeds)
	}
	var logits tensor.Buffer
	if training {
		logits = b.pass.ForwardTraining(b.Theta, x, dropoutSeed)
	} else {
		logits = b.pass.Forward(b.Theta, x)
	}
	dev, values := b.problem.Device, b.values.Slice(0, count)
	scoring := b.feed.Scoring(b.problem.Loss, logits, first, count)
	scoring.Scale = 1 / mass
	dev.Score(values, b.pass.Delta(), scoring)
	b.pass.Backward(b.Gradient)
	return dev.Dot(values, b.ones.Slice(0, count)) / mass, mass
}

// worstCopies is MaxUp (Gong et al., 2021): it returns, for each point, the
// noisy copy with the highest loss.
func (b *Batches) worstCopies(x tensor.Buffer, first, count int, seeds *rand.PCG) tensor.Buffer {
	dev := b.problem.Device
	noisy, worst := b.noisy.Slice(0, x.Len), b.worst.Slice(0, x.Len)
	values, worstValues := b.values.Slice(0, count), b.worstValues.Slice(0, count)
	engine.Assign(dev, worst, 1, x)
	engine.Assign(dev, worstValues, -1, b.ones.Slice(0, count))
	for range maxUpCopies {
		dev.AddNoise(noisy, x, b.sigma, uint32(seeds.Uint64()))
		dev.Score(values, tensor.Buffer{}, b.feed.Scoring(b.problem.Loss, b.pass.Forward(b.Theta, noisy), first, count))
		dev.KeepWorst(worst, worstValues, noisy, values)
	}
	return worst
}
