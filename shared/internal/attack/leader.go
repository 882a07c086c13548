package attack

import (
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

const (
	// The harm is measured on at most so many clean points.
	judgedLinear, judgedNetwork = 18000, 1000
	// followerEffort is how many solver steps a linear follower gets for each of the leader's.
	followerEffort = 4
	// linearRound is how many steps share a linear follower's preconditioner.
	linearRound = 15
	// leaderShare is the first step, as a share of the valid range.
	leaderShare = 0.1
)

// leadAndFollow is TGDA (Lu, Kamath and Yu, 2022), moving the points themselves
// where the original trains a generator. It starts from flipped labels, without
// which a trained model gives the poison almost no gradient.
func leadAndFollow(m progress.Monitor, s Setting) (Poison, error) {
	flipped, err := FlipLabels(m, s)
	if err != nil {
		return Poison{}, err
	}
	s.Start = flipped.Points(s.Start)
	judged := judgedLinear
	if !s.Net.Linear() {
		judged = judgedNetwork
	}
	judge, _ := s.Clean.Split(judged, engine.Random(s.Seed, "judge", 0))
	return lead(m, s, s.judged(judge))
}

// leader computes the total gradient of the harm V through the victim's
// training. At a minimiser of the poisoned objective, with Hessian H,
//
//	dV/dxⱼ = −(wⱼ/mass)·M(xⱼ; q),    q = H⁻¹∇V
type leader struct {
	*mover
	follower follower
	judge    *engine.Evaluator
	harm, q  tensor.Buffer
}

func openLeader(s Setting, judge engine.Set, effort int, reserve func(*mover)) (*leader, error) {
	l := &leader{}
	var err error
	if l.mover, err = openMover(s, s.Trained, func(m *mover) {
		l.harm, l.q = m.arena.Wide(s.Net.Params), m.arena.Wide(s.Net.Params)
		reserve(m)
	}); err != nil {
		return nil, err
	}
	if l.judge, err = s.Open(judge, model.Gradients); err != nil {
		l.mover.close()
		return nil, err
	}
	if s.Net.Linear() {
		l.follower, err = openConvexFollower(s, effort)
	} else {
		l.follower, err = openNetworkFollower(s)
	}
	if err != nil {
		l.judge.Close()
		l.mover.close()
		return nil, err
	}
	return l, nil
}

func (l *leader) close() {
	l.follower.close()
	l.judge.Close()
	l.mover.close()
}

// evaluate lets the follower catch up, and sets dx to −mass·dV/dx.
func (l *leader) evaluate(dx tensor.Buffer, step int) error {
	theta, err := l.follower.follow(l.mover, step)
	if err != nil {
		return err
	}
	engine.Assign(l.Device, l.Theta, 1, theta)
	engine.Assign(l.Device, l.judge.Theta, 1, theta)
	setMeanGradient(l.harm, l.judge, lossDerivative(l.Loss))
	l.follower.solve(l.q, l.harm)
	engine.Assign(l.Device, l.direction, 1, l.q)
	l.AddGradient(l.sum, 0)
	l.pull(dx)
	return nil
}

// lead climbs the total gradient of the loss on judge.
func lead(m progress.Monitor, s Setting, judge engine.Set) (Poison, error) {
	round := linearRound
	if !s.Net.Linear() {
		round = 1
	}
	var stepper *stepper
	l, err := openLeader(s, judge, followerEffort, func(m *mover) { stepper = newStepper(m, tensor.Adam) })
	if err != nil {
		return Poison{}, err
	}
	defer l.close()
	// The memory is short, since the victim changes under the poison at every step.
	stepper.Beta1, stepper.Beta2 = 0.7, 0.95

	var state checkpoint
	buffers := append(stepper.buffers(l.mover), l.Theta, l.q)
	if m.Resume(&state) {
		l.restore(&state, buffers)
	}
	snapshot := func() any { return l.save(state, buffers) }
	for state.Step < s.Steps {
		if state.Step%round == 0 {
			if err := l.follower.begin(engine.Download(s.Device, l.Theta), l.poison()); err != nil {
				return Poison{}, err
			}
		}
		if err := l.evaluate(stepper.dx, state.Step); err != nil {
			return Poison{}, err
		}
		l.report(m, state.Step)
		if s.FreeLabels && !s.regression() && state.Step < s.Steps*2/3 {
			labels := engine.Download(s.Device, l.Labels)
			changes := l.relabelings(labels)
			s.Device.Write(l.Labels, applyRelabelings(labels, changes[:min(len(changes), (len(labels)+99)/100)]))
		}
		stepper.advance(l.mover, state.Step, s.stepSize(leaderShare)*descent.Cosine(state.Step, s.Steps))
		state.Step++
		if state.Step%round == 0 {
			if err := m.Checkpoint(snapshot); err != nil {
				return Poison{}, err
			}
		}
	}
	l.show(s.Steps)
	return s.Finish(l.poison()), l.Err()
}

func (l *leader) report(m progress.Monitor, step int) {
	update := progress.At(step+1, l.setting.Steps)
	if judged := l.judge.Outputs(); l.setting.regression() {
		update.Loss = judged.MeanLoss()
	} else {
		update.Accuracy = judged.Accuracy()
	}
	m.Report(update)
	l.show(step)
}
