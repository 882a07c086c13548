package attack

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// mixture is a poison measure: the starting points, and the atoms added since.
type mixture struct {
	State checkpoint
	// Shares[0] is the starting points' together, and the rest are the atoms'.
	Shares         []float64
	Values, Labels engine.Vector
	V              engine.Vector
}

const (
	// probeCount points descend for probeSteps, the first of probeShare of the valid
	// range. They go on from where they were, so a few steps are enough.
	probeCount, probeSteps, probeShare = 40, 3, 0.25
)

// frankWolfe minimises Gradient Canceling's objective over poison measures,
// where it is convex. Each step adds the point z with the least ⟨v, g(z)⟩ that a
// few probes find by descent in the valid range, at the weight that lowers ‖v‖
// most. At the end the measure is resampled to the budget's number of points.
func frankWolfe(m progress.Monitor, s Setting) (Poison, error) {
	probing := s
	probing.FreeLabels = false
	rows := make([]int, max(probeCount, s.Classes()))
	for k := range rows {
		rows[k] = k % s.Start.Len()
	}
	probing.Start = s.Start.Select(rows)
	probing.Start.Weights = nil
	for k := range rows {
		probing.Start.Labels[k] = float64(k % s.Classes())
		if s.regression() {
			// ⟨v, g(z)⟩ is linear in a real label, so an end of its range is best.
			probing.Start.Labels[k] = []float64{slices.Min(s.Clean.Labels), slices.Max(s.Clean.Labels)}[k%2]
		}
	}
	var stepper *stepper
	var v, base tensor.Buffer
	probes, err := openMover(probing, s.Goal.Theta, func(m *mover) {
		stepper = newStepper(m, tensor.Momentum)
		v = m.arena.Wide(s.Net.Params)
		base = m.arena.Wide(s.Net.Params)
	})
	if err != nil {
		return Poison{}, err
	}
	defer probes.close()
	stepper.Signed, stepper.Beta1 = true, 0
	atom, err := s.Open(engine.Loose(probing.Start.Select([]int{0})), model.Gradients)
	if err != nil {
		return Poison{}, err
	}
	defer atom.Close()
	atom.Load(s.Goal.Theta)
	dev, budget, width := s.Device, s.budget(), s.Start.Width
	dev.Write(base, s.Goal.Gradient)
	s.Penalize(base, probes.Theta, budget)

	mix := mixture{Shares: []float64{1}}
	state := &mix.State
	if m.Resume(&mix) {
		probes.restore(state, stepper.buffers(probes))
	} else {
		start, _, err := NewGoal(m.Inner(), s.Problem, engine.Loose(s.Start), s.Goal.Theta)
		if err != nil {
			return Poison{}, err
		}
		mix.V = floats.AddScaledTo(start.Gradient, s.Goal.Gradient, budget, start.Gradient)
		state.Residuals = []float64{s.Goal.Relative(floats.Norm(mix.V, 2))}
	}
	dev.Write(v, mix.V)
	snapshot := func() any {
		saved := mix
		saved.V = engine.Download(dev, v)
		saved.State = *probes.save(*state, stepper.buffers(probes))
		return &saved
	}
	for state.Step < s.Steps {
		// Probes settle into local minima, so a few start afresh at every step.
		random := engine.Random(s.Seed, "scouts", state.Step)
		for _, k := range random.Perm(len(rows))[:len(rows)/8] {
			dev.Write(probes.x.Slice(k*width, width), s.Start.Values[random.IntN(s.Start.Len())*width:][:width])
		}
		probes.clamp()
		best := probes.search(stepper, v, s.stepSize(probeShare))
		// Each point is rounded as it is added, and later ones make up for it.
		point := engine.Download(dev, probes.x.Slice(best*width, width))
		if probes.domain.Grid != nil {
			probes.domain.Nearest(point)
		}
		dev.Write(atom.Extra, point)
		dev.Write(atom.Labels, probing.Start.Labels[best:best+1])

		// change is what v would gain if all the poison stood at that point.
		change := probes.sum
		dev.Combine(change, 1, base, -1, v)
		atom.AddGradient(change, budget)
		if share := min(-dev.Dot(v, change)/dev.Dot(change, change), 1); share > 0 {
			engine.Add(dev, v, share, change)
			floats.Scale(1-share, mix.Shares)
			mix.Shares = append(mix.Shares, share)
			mix.Labels = append(mix.Labels, probing.Start.Labels[best])
			mix.Values = append(mix.Values, point...)
		}
		state.Step++
		update := progress.At(state.Step, s.Steps)
		update.Residual = s.Goal.Relative(engine.Norm(dev, v))
		state.Residuals = append(state.Residuals, update.Residual)
		m.Report(update)
		if s.Watch != nil {
			s.Watch(state.Step, func(int) dataset.Points { return mix.resample(s.Start).Points(s.Start) })
		}
		if err := m.Checkpoint(snapshot); err != nil {
			return Poison{}, err
		}
	}
	return s.Finish(mix.resample(s.Start)), probes.Err()
}

// search moves every point to lower ⟨v, g(z)⟩, and returns the one with the least.
func (m *mover) search(stepper *stepper, v tensor.Buffer, rate float64) int {
	engine.Assign(m.Device, m.direction, 1/max(engine.Norm(m.Device, v), 1e-300), v)
	for step := range probeSteps {
		m.AddGradient(m.sum, 0)
		m.pull(stepper.dx)
		stepper.move(m, step, rate/float64(1+2*step))
	}
	m.AddGradient(m.sum, 0)
	return floats.MinIdx(m.Alignments(m.direction))
}

// resample returns as many points as start has, in the measure's proportions.
func (mix mixture) resample(start dataset.Points) Poison {
	poison := Poison{Values: slices.Clone(start.Values), Labels: slices.Clone(start.Labels), Residuals: mix.State.Residuals}
	width, part, covered := start.Width, 0, mix.Shares[0]
	for j := range start.Len() {
		// Even steps along the cumulative shares are fair to atoms lighter than one point.
		for covered < (float64(j)+0.5)/float64(start.Len()) && part < len(mix.Shares)-1 {
			part++
			covered += mix.Shares[part]
		}
		if atom := part - 1; atom >= 0 {
			copy(poison.Values[j*width:(j+1)*width], mix.Values[atom*width:])
			poison.Labels[j] = mix.Labels[atom]
		}
	}
	return poison
}
