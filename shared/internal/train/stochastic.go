package train

import (
	"math"

	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// sgdState is a checkpoint of stochastic training.
type sgdState struct {
	Step    int
	Buffers []engine.Vector
	// EpochLoss sums the current epoch's losses; PeakLoss is the worst batch's mean.
	EpochLoss, PeakLoss float64
}

// An Averaged fit takes in a tenth of the steps, up to 150. A network forgets one
// batch's push in about ten.
const averagedShare, mostAveraged = 10, 150

// Stochastic trains from start in shuffled batches. Each step's randomness comes
// from the seed and the step's number, so a resumed run takes the same steps.
func Stochastic(m progress.Monitor, p engine.Problem, set engine.Set, r Recipe, start []float64, probe Probe) (Fit, error) {
	b, err := OpenBatches(p, set, r)
	if err != nil {
		return Fit{}, err
	}
	defer b.Close()
	dev, update := p.Device, r.update(p)
	update.First = b.arena.Real(p.Net.Params)
	if update.Rule != tensor.Momentum {
		update.Second = b.arena.Real(p.Net.Params)
	}
	buffers := []tensor.Buffer{b.Theta, update.First, update.Second}
	final := b.Theta
	if r.Averaged {
		final = b.arena.Real(p.Net.Size)
		buffers = append(buffers, final)
	}
	if err := b.Err(); err != nil {
		return Fit{}, err
	}
	var state sgdState
	dev.Write(b.Theta, start)
	if m.Resume(&state) {
		engine.Restore(dev, state.Buffers, buffers...)
		state.Buffers = nil
	}
	snapshot := func() any {
		saved := state
		saved.Buffers = engine.Capture(dev, buffers...)
		return &saved
	}

	steps := r.Epochs * b.PerEpoch
	averaged := min(steps/averagedShare+1, mostAveraged)
	for state.Step < steps && engine.Finite(state.EpochLoss) {
		if state.Step%b.PerEpoch == 0 {
			state.EpochLoss = 0
		}
		loss, mass := b.Differentiate(state.Step, true)
		update.Count, update.Rate = state.Step+1, r.Rate*r.pace(state.Step, b.PerEpoch)
		if r.Clip > 0 {
			update.Scale = min(r.Clip/engine.Norm(dev, b.Gradient), 1)
		}
		dev.Step(b.Theta.Slice(0, p.Net.Params), b.Gradient, update)
		state.Step++
		if r.Averaged && state.Step > steps-averaged {
			engine.Add(dev, final, 1/float64(averaged), b.Theta)
		}
		state.EpochLoss += loss * mass
		state.PeakLoss = max(state.PeakLoss, loss)

		news := progress.At(state.Step, steps)
		news.Loss = loss
		if probe != nil && state.Step%b.PerEpoch == 0 {
			news.Accuracy = probe(engine.Download(dev, b.Theta))
		}
		m.Report(news)
		if err := m.Checkpoint(snapshot); err != nil {
			return Fit{}, err
		}
	}
	fit := Fit{
		Theta: engine.Download(dev, final), Stopped: EpochsDone, Steps: state.Step,
		Loss: state.EpochLoss / set.Mass(), GradientNorm: math.NaN(),
	}
	if !engine.Finite(fit.Theta...) || blewUp(fit.Loss, state.PeakLoss, ignorantLoss(p, set)) && !fitsCleanPoints(p, set, fit.Theta) {
		fit.Stopped = Diverged
	}
	return fit, dev.Err()
}

// blewUp reports whether training ended far worse than knowing nothing, or fell
// back to knowing nothing after an explosion, as when every ReLU has died.
func blewUp(final, peak, ignorant float64) bool {
	const farWorse, explosion, noBetter = 5, 1e3, 0.95 // times the loss of knowing nothing
	return !engine.Finite(final) || final > farWorse*ignorant || peak > explosion*ignorant && final > noBetter*ignorant
}

// fitsCleanPoints clears a sound model whose mean loss is huge only because a few
// poison points lie very far away.
func fitsCleanPoints(p engine.Problem, set engine.Set, theta []float64) bool {
	clean := set.WithoutExtra()
	if clean.Len() == 0 {
		return false
	}
	outputs, err := p.Predict(clean, theta)
	return err == nil && outputs.MeanLoss() < ignorantLoss(p, clean)/2
}

// ignorantLoss is the loss of a model whose outputs are all zero.
func ignorantLoss(p engine.Problem, set engine.Set) float64 {
	zeros := engine.Outputs{Loss: p.Loss, Set: set, Width: p.Net.Outputs, Logits: make([]float64, set.Len()*p.Net.Outputs)}
	zeros.ClassWeights = p.ClassWeights
	const least = 0.1 // the dichotomy loss is zero there, and labels may be too
	return max(zeros.MeanLoss(), least)
}

// update has PyTorch's default constants for the recipe's optimiser.
func (r Recipe) update(p engine.Problem) tensor.Update {
	u := tensor.Update{Rule: tensor.Momentum, Beta1: r.Momentum, Scale: 1, Decay: p.Decay, Decayed: p.Net.Weights}
	switch r.Trainer {
	case "adam":
		u.Rule, u.Beta1, u.Beta2, u.Epsilon = tensor.Adam, 0.9, 0.999, 1e-8
	case "adadelta":
		u.Rule, u.Beta2, u.Epsilon = tensor.Adadelta, 0.9, 1e-6
	}
	return u
}

// pace is the share of the recipe's rate that a step takes.
func (r Recipe) pace(step, perEpoch int) float64 {
	switch steps := r.Epochs * perEpoch; r.Schedule {
	case "cosine":
		// A short run has no time to recover from a violent start, so warm up.
		const warmShare, longestWarm = 5, 200 // a fifth of the steps, or that many
		warm := min(steps/warmShare, longestWarm)
		return descent.Cosine(step, steps) * min(float64(step+1)/float64(warm+1), 1)
	case "decay":
		const perEpochDecay = 0.7 // as in PyTorch's MNIST example
		return math.Pow(perEpochDecay, float64(step/perEpoch))
	default:
		return 1
	}
}
