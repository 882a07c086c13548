package cost

import (
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Units are the costs of the pieces that methods are made of, in seconds, and the
// sizes that say how many of each a method needs.
type Units struct {
	// Pass takes one dense point forward through the model, on the device.
	Pass float64
	// Gradient is over the whole training set, and Training is one fit to it.
	Gradient, Training float64
	// Scoring takes the training and the test set forward.
	Scoring float64
	// PoisonGradient is the attack's gradient for every poison point.
	PoisonGradient float64
	// HostGradient is Gradient by package linear, and HostValue one step of a plain loop there.
	HostGradient, HostValue float64

	// Rows and Poison count the clean and the poison points, and Steps those that the
	// method was asked to take.
	Rows, Poison, Steps float64
	// Width and Outputs are those of the model that is retrained, and Flops is the
	// arithmetic of its Pass.
	Width, Outputs, Flops float64
	// Network says that the model is one, even if only its head is retrained.
	Network bool
	// OnHost says that Training is by package linear.
	OnHost bool
	Clip   bool
	Loss   tensor.Loss
}

// The device's costs, in forward passes, or in operations where they say so.
const (
	// A backward pass makes two products for each one of the forward pass.
	gradientPasses = 3
	// The tangent of both doubles that, since the input has no tangent and the weights need no product.
	tangentPasses = 6
	// The converged trainer takes as long as about 80 steps of two passes each.
	convergedPasses = 80 * 2
	// Reading a feature from memory takes as long as 20 operations.
	readOperations = 20
	// Winograd's convolutions save arithmetic, of which moving the tiles takes back most.
	winogradShare = 0.85
	// An optimiser's update of one parameter takes as long as 120.
	updateOperations = 120
)

// The host's costs, in steps of a plain loop.
const (
	// Real rows come from a slower cache than those that hostStep times.
	outOfCache = 1.4
	// A row's loss takes an exponential and a logarithm for each output.
	lossSteps = 50
	// A fit takes about 8 Newton steps. Without a factor, each takes about 20 products.
	newtonSteps, productsPerStep = 8, 20
	// The hinge takes about 6 times as long with a factor, and no longer without.
	hingeFactor = 6
)

func (p Plan) units() Units {
	rows, tests, speed := float64(p.Data.Train.Len()), float64(p.Data.Test.Len()), p.deviceSpeed()
	u := Units{
		Rows: rows, Poison: float64(p.Poison), Width: float64(p.Net.Width()), Outputs: float64(p.Net.Outputs), Flops: p.Net.Flops,
		Network: !p.Net.Linear(), Clip: p.Clip, Loss: p.Loss, HostValue: outOfCache * hostStep(),
	}
	u.Pass = (p.Net.Flops + readOperations*u.Width) / speed
	if p.Net.Convolutional() {
		u.Pass *= winogradShare
	}
	u.Gradient = gradientPasses * rows * u.Pass
	u.Scoring = (rows + tests) * u.Pass
	u.PoisonGradient = tangentPasses * u.Poison * u.Pass
	u.Training = convergedPasses * rows * u.Pass
	if p.Recipe.Trainer != train.ToConvergence {
		updates := rows / float64(p.Recipe.Batch) * updateOperations * float64(p.Net.Params) / speed
		u.Training = float64(p.Recipe.Epochs) * (u.Gradient + updates)
	}
	if u.Network {
		return u
	}

	entries := entriesPerRow(p.Data.Train)
	u.HostGradient = u.hostGradient(entries)
	sparse := p.Data.Train.Pixels == nil && engine.FewEnough(entries, u.Width)
	if sparse {
		u.Gradient = u.HostGradient
		u.Scoring = u.Gradient * (rows + tests) / rows
	}
	u.OnHost = p.Recipe.Trainer == train.ToConvergence && train.HostConverges(p.Problem) && (sparse || p.HostSuits(p.Data.Train.Len()))
	if u.OnHost {
		u.Training = u.hostTraining(entries)
	}
	return u
}

// entriesPerRow is the mean number of non-zeros, from rows spread through the set.
func entriesPerRow(points dataset.Points) float64 {
	const sample = 100
	count, nonZeros := min(sample, points.Len()), 0
	for k := range count {
		for range points.NonZeros(k * points.Len() / count) {
			nonZeros++
		}
	}
	return float64(nonZeros) / float64(count)
}

func (u Units) hostGradient(entries float64) float64 {
	return u.HostValue * u.Outputs * (u.Rows*(2*entries+lossSteps) + 2*u.Width)
}

// hostTraining takes the cheaper of factorising each Hessian and conjugate gradients,
// as the solver does.
func (u Units) hostTraining(entries float64) float64 {
	size := u.Outputs * (u.Width + 1)
	factor := u.HostValue * (u.Rows*entries*entries*u.Outputs*(u.Outputs+1)/4 + size*size*size/6)
	products := productsPerStep * u.HostGradient
	if factor > products {
		return newtonSteps * products
	}
	training := newtonSteps * (factor + 2*u.HostGradient)
	if u.Loss == tensor.Hinge {
		training *= hingeFactor
	}
	return training
}

// headUnits are those of a linear head on frozen features. The poison still goes
// through the whole network, which then needs no tangent.
func (p Plan) headUnits(u Units) Units {
	u.Width = float64(p.Net.HeadWidth())
	pass := u.Pass * u.Width * (2*u.Outputs + readOperations) / (p.Net.Flops + readOperations*float64(p.Net.Width()))
	u.Training = convergedPasses * u.Rows * pass
	u.Gradient = gradientPasses * u.Rows * pass
	u.Scoring *= pass / u.Pass
	u.HostGradient = u.hostGradient(u.Width)
	u.PoisonGradient = gradientPasses * u.Poison * u.Pass
	return u
}
