package attack

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// mover holds poison on the device while an attack moves it.
type mover struct {
	*engine.Evaluator
	setting Setting
	arena   engine.Arena

	// x is what moves: the features, and then the labels if they are real
	// numbers and free.
	x, lower, upper tensor.Buffer
	// domain is the valid rows, and rounded counts the stages of rounding done.
	domain  feasible.Domain
	rounded int
	// sum is a vector over the parameters, and direction its Real copy.
	sum, direction tensor.Buffer
	// logitsDot has the logits' tangents after pull, if labels are free.
	logitsDot tensor.Buffer
	fetch     func(int) dataset.Points // head, bound once so that no step allocates
}

// openMover leaves room for extra buffers the size of the poison, whose owner
// gets them from reserve, before the chunks take what memory is left.
func openMover(s Setting, theta []float64, reserve func(*mover)) (*mover, error) {
	m := &mover{setting: s, domain: s.Domain(), arena: engine.Arena{Device: s.Device}}
	m.sum = m.arena.Wide(s.Net.Params)
	m.direction = m.arena.Real(s.Net.Params)
	values, lower, upper, count := s.Start.Values, m.domain.Lower, m.domain.Upper, s.Start.Len()
	if s.FreeLabels {
		m.logitsDot = m.arena.Real(s.Start.Len() * s.Net.Outputs)
	}
	if m.movesLabels() || m.domain.Grid != nil { // every value then needs bounds of its own
		lower, upper = slices.Repeat(lower, count), slices.Repeat(upper, count)
	}
	if m.movesLabels() {
		lowest, highest := s.labelRange()
		values = slices.Concat(values, s.Start.Labels)
		lower = slices.Concat(lower, slices.Repeat([]float64{lowest}, count))
		upper = slices.Concat(upper, slices.Repeat([]float64{highest}, count))
	}
	m.x = m.arena.Upload(values)
	if s.Clip {
		m.lower, m.upper = m.arena.Upload(lower), m.arena.Upload(upper)
	}
	reserve(m)
	err := m.arena.Err()
	if err == nil {
		m.Evaluator, err = s.Open(engine.Borrowed(s.Start, m.features()), model.Tangents)
	}
	if err != nil {
		m.arena.Release()
		return nil, err
	}
	if m.movesLabels() {
		m.Labels = m.x.Slice(len(s.Start.Values), s.Start.Len())
	}
	m.fetch = m.head
	m.Load(theta)
	m.clamp()
	return m, nil
}

func (m *mover) close() {
	m.Close()
	m.arena.Release()
}

func (m *mover) movesLabels() bool { return m.setting.FreeLabels && m.setting.regression() }

func (m *mover) features() tensor.Buffer { return m.x.Slice(0, len(m.setting.Start.Values)) }

func (m *mover) clamp() {
	if !m.lower.Empty() {
		m.Device.Clamp(m.x, m.lower, m.upper)
	}
}

// pull sets dx to the gradient in x of ⟨Σ wⱼ∇ℓⱼ, direction⟩. It must come
// straight after AddGradient.
func (m *mover) pull(dx tensor.Buffer) {
	features := m.features().Len
	m.Mixed(dx.Slice(0, features), m.logitsDot, m.direction)
	if m.movesLabels() {
		// δ = h − y, so a label enters ⟨δ, ḣ⟩ with the slope −ḣ.
		engine.Assign(m.Device, dx.Slice(features, m.logitsDot.Len), -m.Set.Weight(0), m.logitsDot)
	}
}

func (m *mover) poison() Poison {
	return Poison{Values: engine.Download(m.Device, m.features()), Labels: engine.Download(m.Device, m.Labels)}
}

// head returns the first count points as they stand.
func (m *mover) head(count int) dataset.Points {
	points := m.setting.Start
	count = min(count, points.Len())
	points.Values = engine.Download(m.Device, m.x.Slice(0, count*points.Width))
	points.Labels = engine.Download(m.Device, m.Labels.Slice(0, count))
	if points.Weights != nil {
		points.Weights = points.Weights[:count]
	}
	return points
}

func (m *mover) show(step int) {
	if m.setting.Watch != nil {
		m.setting.Watch(step, m.fetch)
	}
}
