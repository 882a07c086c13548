package attack

import (
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

// lbfgsCheckpoint is the state of cancelByLBFGS.
type lbfgsCheckpoint struct {
	State   checkpoint
	History descent.History
}

// cancelByLBFGS steps until the gradient is canceled or no step helps. On a table,
// either of those brings on the next stage of rounding.
func cancelByLBFGS(m progress.Monitor, s Setting) (Poison, error) {
	const memory = 8
	var search *descent.LBFGS
	c, err := openCanceler(s, func(m *mover) { search = descent.NewLBFGS(&m.arena, m.x, memory) })
	if err != nil {
		return Poison{}, err
	}
	defer c.close()
	search.Lower, search.Upper = c.lower, c.upper
	// With this weight, an imbalance of 1 in every row costs what an error of 1 in each row's gradient does.
	weight := c.gain * s.budget() * s.budget() / float64(s.Start.Len())
	search.Evaluate = func() float64 { return c.evaluate(search.G) + c.imbalance(search.G, weight) }
	buffers := func() []tensor.Buffer { return append(search.Buffers(), c.Labels) }

	var saved lbfgsCheckpoint
	state := &saved.State
	if m.Resume(&saved) {
		search.History = saved.History
		c.restore(state, buffers())
	} else {
		search.Restart()
		state.Residuals = append(state.Residuals, c.residual)
		c.report(m, 0)
	}
	for state.Step < s.Steps {
		moved := state.Residuals[state.Step] > s.roundingResidual() && c.step(search, state.Step)
		stages := stagesDue(state.Step+1, s.Steps)
		if !moved {
			stages = min(c.rounded+1, feasible.Stages)
		}
		if c.roundUntil(stages) {
			search.Forget()
			search.Restart()
		} else if !moved {
			break
		}
		state.Step++
		state.Residuals = append(state.Residuals, c.residual)
		c.report(m, state.Step)
		if err := m.Checkpoint(func() any { return &lbfgsCheckpoint{*c.save(*state, buffers()), search.History} }); err != nil {
			return Poison{}, err
		}
	}
	poison := c.poison()
	poison.Residuals = state.Residuals
	return poison, c.Err()
}

// step moves the features, and now and then the labels. It reports whether either moved.
func (c *canceler) step(search *descent.LBFGS, step int) bool {
	moved := search.Step()
	if !c.setting.FreeLabels || moved && !c.relabelDue(step) {
		return moved
	}
	search.Restart()
	if c.relabel(c.measure()) {
		moved = true
		search.Forget()
	}
	search.Restart()
	return moved
}

// roundingResidual is the residual under which the device's rounding hides any gain.
func (s Setting) roundingResidual() float64 {
	if s.Float64 {
		return 1e-8
	}
	return 2e-6
}
