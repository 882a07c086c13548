package attack

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// stepper moves poison along a gradient, by Adam or with momentum.
type stepper struct {
	tensor.Update
	dx tensor.Buffer
}

// newStepper's Adam has a shorter memory and a far smaller epsilon than a
// trainer's, since the gradient falls by many orders as it is canceled.
func newStepper(m *mover, rule tensor.Rule) *stepper {
	s := &stepper{
		Update: tensor.Update{Rule: rule, First: m.arena.Real(m.x.Len), Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-15, Scale: 1},
		dx:     m.arena.Real(m.x.Len),
	}
	if rule != tensor.Momentum {
		s.Second = m.arena.Real(m.x.Len)
	}
	return s
}

// move takes the step with the given number, from 0, against dx.
func (s *stepper) move(m *mover, step int, rate float64) {
	s.Count, s.Rate = step+1, rate
	m.Device.Step(m.x, s.dx, s.Update)
	m.clamp()
	m.balanceFields()
}

// advance is move, followed by any rounding that is due before the next step.
func (s *stepper) advance(m *mover, step int, rate float64) {
	s.move(m, step, rate)
	m.roundUntil(stagesDue(step+1, m.setting.Steps))
}

// checkpoint is the state of an attack between two steps.
type checkpoint struct {
	Step      int
	Rate      float64
	Residuals []float64
	Buffers   []engine.Vector
	Rounded   int
}

func (s *stepper) buffers(m *mover) []tensor.Buffer {
	return []tensor.Buffer{m.x, m.Labels, s.First, s.Second}
}

// save returns state with the buffers, which include the poison.
func (m *mover) save(state checkpoint, buffers []tensor.Buffer) *checkpoint {
	state.Buffers = engine.Capture(m.Device, buffers...)
	state.Rounded = m.rounded
	return &state
}

// restore undoes save.
func (m *mover) restore(state *checkpoint, buffers []tensor.Buffer) {
	engine.Restore(m.Device, state.Buffers, buffers...)
	m.pin(state.Rounded)
	state.Buffers = nil
}
