package attack

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// matcher evaluates Gradient Matching's objective (Geiping et al., 2021; Fowl et
// al., 2021): 1 − cos(t, g) at the trained model, where g is the poison's
// gradient and t the clean gradient of the reversed loss, −log(1 − p_y).
type matcher struct {
	*mover
	wanted tensor.Buffer // t, of length 1
}

func openMatcher(s Setting, reserve func(*mover)) (*matcher, error) {
	g := &matcher{}
	var err error
	g.mover, err = openMover(s, s.Trained, func(m *mover) {
		g.wanted = m.arena.Wide(s.Net.Params)
		reserve(m)
	})
	if err != nil {
		return nil, err
	}
	clean, err := s.Open(s.judged(s.Clean), model.Gradients)
	if err != nil {
		g.close()
		return nil, err
	}
	defer clean.Close()
	reversed := marginDerivative(sigmoid)
	if s.regression() {
		reversed = func(delta, logits []float64, label float64) { delta[0] = label - logits[0] }
	}
	clean.Load(s.Trained)
	setMeanGradient(g.wanted, clean, reversed)
	engine.Assign(s.Device, g.wanted, 1/max(engine.Norm(s.Device, g.wanted), 1e-300), g.wanted)
	return g, nil
}

// evaluate returns the objective and sets dx to its gradient, through the
// direction C·g/‖g‖² − t/‖g‖.
func (g *matcher) evaluate(dx tensor.Buffer) float64 {
	engine.Zero(g.Device, g.sum)
	g.AddGradient(g.sum, 1)
	norm := max(engine.Norm(g.Device, g.sum), 1e-15)
	cosine := g.Device.Dot(g.wanted, g.sum) / norm
	g.Device.Combine(g.direction, cosine/(norm*norm), g.sum, -1/norm, g.wanted)
	g.pull(dx)
	return 1 - cosine
}

// matchingShare is the first step as a share of the valid range: the authors' 0.1,
// for images that span about 3.3 once they are normalised.
const matchingShare = 0.03

// matchGradient descends by Adam on the gradient's sign, and cuts the rate
// tenfold at 3/8, 5/8 and 7/8 of the way.
func matchGradient(m progress.Monitor, s Setting) (Poison, error) {
	var stepper *stepper
	g, err := openMatcher(s, func(m *mover) { stepper = newStepper(m, tensor.Adam) })
	if err != nil {
		return Poison{}, err
	}
	defer g.close()
	stepper.Signed, stepper.Beta2 = true, 0.999

	var state checkpoint
	if m.Resume(&state) {
		g.restore(&state, stepper.buffers(g.mover))
	}
	snapshot := func() any { return g.save(state, stepper.buffers(g.mover)) }
	for state.Step < s.Steps {
		update := progress.At(state.Step+1, s.Steps)
		update.Loss = g.evaluate(stepper.dx)
		g.show(state.Step)
		rate := s.stepSize(matchingShare)
		for _, eighths := range []int{3, 5, 7} {
			if 8*state.Step >= eighths*s.Steps {
				rate /= 10
			}
		}
		stepper.advance(g.mover, state.Step, rate)
		state.Step++
		m.Report(update)
		if err := m.Checkpoint(snapshot); err != nil {
			return Poison{}, err
		}
	}
	g.show(s.Steps)
	return s.Finish(g.poison()), g.Err()
}
