package attack

import (
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/tensor"
)

// An attack on a table moves freely among blends of valid rows at first. Then it
// rounds the columns in stages. Each stage's columns are pinned by closing their
// bounds, and the steps that follow move the other columns to make up for them.

// Domain returns the rows that clipped poison may be.
func (s Setting) Domain() feasible.Domain { return feasible.NewDomain(s.Lower, s.Upper, s.grid()) }

// grid is nil where nothing is to be rounded.
func (s Setting) grid() *feasible.Grid {
	if !s.Clip {
		return nil
	}
	return s.Grid
}

// stagesDue is how many stages come before a step. They fall at 4, 5, 6 and 7
// tenths of the steps, while the step size is still large enough to make up for them.
func stagesDue(step, steps int) int {
	const firstTenth = 4
	return min(max(10*step/max(steps, 1)-firstTenth+1, 0), feasible.Stages)
}

// roundUntil does the stages up to the given number, and reports whether it did any.
func (m *mover) roundUntil(stages int) bool {
	if m.domain.Grid == nil || stages <= m.rounded {
		return false
	}
	poison := m.poison()
	// Rows of one class pull the same way, so their errors can cancel.
	groups := make([]int, len(poison.Labels))
	for k, label := range poison.Labels {
		if !m.setting.regression() {
			groups[k] = int(label)
		}
	}
	for stage := m.rounded; stage < stages; stage++ {
		m.domain.Round(poison.Values, groups, stage, engine.Random(m.setting.Seed, "rounding", stage))
	}
	m.Device.Write(m.features(), poison.Values)
	if m.movesLabels() {
		m.Device.Write(m.Labels, m.setting.roundLabels(poison.Labels))
	}
	m.pin(stages)
	return true
}

// pin closes the bounds of the columns that so many stages have rounded, and of
// whole labels from the first stage on.
func (m *mover) pin(stages int) {
	m.rounded = stages
	if m.domain.Grid == nil || stages == 0 {
		return
	}
	x, features := engine.Download(m.Device, m.x), m.features().Len
	for _, bound := range []tensor.Buffer{m.lower, m.upper} {
		values := engine.Download(m.Device, bound)
		for i := range x {
			if i < features && m.domain.Grid.Pinned(i%m.Set.Width, stages) || i >= features && m.domain.Grid.LabelStep > 0 {
				values[i] = x[i]
			}
		}
		m.Device.Write(bound, values)
	}
}

// hasBlends reports whether any categorical column is still to be rounded.
func (m *mover) hasBlends() bool {
	g := m.domain.Grid
	return g != nil && slices.ContainsFunc(g.Fields, func(field feasible.Span) bool { return !g.Pinned(field.First, m.rounded) })
}

// balanceFields makes each blend of categories sum to 1 again after a step.
func (m *mover) balanceFields() {
	if !m.hasBlends() {
		return
	}
	values := engine.Download(m.Device, m.features())
	projection := feasible.Projection{Domain: m.domain, Done: m.rounded}
	rates, multipliers := slices.Repeat([]float64{1}, m.Set.Width), feasible.Region{}.Multipliers()
	for x := range slices.Chunk(values, m.Set.Width) {
		projection.Project(x, x, rates, feasible.Region{}, multipliers)
	}
	m.Device.Write(m.features(), values)
}

// imbalance is the penalty that stands in for balanceFields in a line search. It
// adds the penalty's gradient to dx.
func (m *mover) imbalance(dx tensor.Buffer, weight float64) float64 {
	if !m.hasBlends() {
		return 0
	}
	gradient := engine.Download(m.Device, dx)
	penalty := m.domain.Imbalance(gradient, engine.Download(m.Device, m.features()), weight)
	m.Device.Write(dx, gradient)
	return weight * penalty
}

// roundLabels makes real labels whole, in place, where the clean ones are.
func (s Setting) roundLabels(labels []float64) []float64 {
	if g := s.grid(); g == nil || g.LabelStep == 0 || !s.regression() {
		return labels
	}
	lowest, highest := s.labelRange()
	for k, label := range labels {
		labels[k] = s.Grid.Label(min(max(label, lowest), highest))
	}
	return labels
}

func (s Setting) labelRange() (lowest, highest float64) {
	return slices.Min(s.Clean.Labels), slices.Max(s.Clean.Labels)
}
