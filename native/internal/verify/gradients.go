package verify

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// gradientNoise is about the most that float32 leaves in the length of a mean of
// gradients whose entries are near 1.
const gradientNoise = 1e-6

// penalty is the gradient of (λ/2)·‖W‖².
func (c *checker) penalty(state weights.Set) vector {
	penalty := vector{}
	for name, values := range c.victim.trained(state) {
		if isDecayed(name) {
			penalty.add(name, *c.Result.Spec.WeightDecay, values)
		}
	}
	return penalty
}

// threshold checks τ, the floor and the residual, from the gradients at the target.
func (c *checker) threshold(ctx context.Context) error {
	if c.Target == nil {
		return nil
	}
	clean, err := c.evaluate(ctx, "target's gradient, clean points", c.Target, c.kept, true)
	if err != nil {
		return err
	}
	r, penalty, theta := &c.Result, c.penalty(c.Target), c.victim.trained(c.Target)
	pull := clean.gradient.plus(1, penalty)

	// The last layer is linear, so ⟨θ_L, ∇ℓ⟩ there is ⟨h, ∂ℓ/∂h⟩.
	var push, decay, headNorm float64
	for _, name := range c.victim.head() {
		push += floats.Dot(theta[name], pull[name])
		headNorm = math.Hypot(headNorm, floats.Norm(theta[name], 2))
		if isDecayed(name) {
			decay += floats.Dot(theta[name], penalty[name])
		}
	}
	smooth, kinked := c.allowed()
	slack := smooth*math.Abs(push) + gradientNoise*max(headNorm, 1)
	heaviest := c.victim.classWeights.largest() // poison may claim any label
	room := heaviest*c.victim.loss.pull(max(len(c.data.Classes), 2)) - decay
	corners := c.cornersOf(c.kept, clean)
	push = recordedPush(r.Tau, push, room, corners)
	c.compareTau("tau", r.Tau, push, room, slack)
	c.compareTau("tau_heuristic", r.TauHeuristic, push, heaviest*c.victim.loss.pull(2)-decay, slack)

	noise, relative := gradientNoise/pull.norm(), rounding
	if r.Spec.Model != "linear" && !r.Spec.Frozen {
		relative = kinked
	}
	poison, poisonCorners, err := c.poisonGradient(ctx, penalty)
	if err != nil {
		return err
	}
	norm, residual := pull.norm(), ratio(pull.plus(r.Budget, poison).norm(), pull.norm())
	if len(corners)+len(poisonCorners) > 0 && (r.Spec.Model == "linear" || r.Spec.Frozen) {
		var least float64
		if norm, least, err = c.cornerFigures(ctx, pull, poison, corners, poisonCorners); err != nil {
			return err
		}
		residual = nearer(r.Residual, residual, least)
		noise = max(noise, searchError)
	}
	floor := 0.0
	if shortfall := max(push-r.Budget*room, 0); headNorm > 0 {
		floor = nearer(r.ResidualFloor, ratio(shortfall/headNorm, pull.norm()), ratio(shortfall/headNorm, norm))
	}
	c.compare("residual_floor", r.ResidualFloor, floor, (relative+noise)*floor+ratio(slack, max(headNorm, 1e-300)*pull.norm()))
	if c.poison.Len() == 0 {
		return nil
	}
	// However little is left of two gradients that cancel, it keeps their errors.
	c.compare("residual", r.Residual, residual, relative*(residual+0.1)+noise*max(residual, 1))
	return nil
}

// poisonGradient returns g(ν) at the target, or nil if there is no poison.
func (c *checker) poisonGradient(ctx context.Context, penalty vector) (vector, []corner, error) {
	if c.poison.Len() == 0 {
		return nil, nil, nil
	}
	t, err := c.evaluate(ctx, "target's gradient, poison", c.Target, c.poison, true)
	if err != nil {
		return nil, nil, err
	}
	return t.gradient.plus(1, penalty), c.cornersOf(c.poison, t), nil
}

// compareTau allows any threshold that an error of slack in push would give.
func (c *checker) compareTau(name string, recorded experiment.Number, push, room, slack float64) {
	tau := func(push float64) float64 {
		if push <= 0 {
			return 0
		}
		return push / max(room, 0)
	}
	if room <= 0 && math.Abs(push) <= slack && (recorded == 0 || float64(recorded) == math.Inf(1)) {
		c.compare(name, recorded, float64(recorded), 0)
	} else if room <= 0 {
		c.compare(name, recorded, tau(push), 0)
	} else {
		c.compare(name, recorded, tau(push), slack/room)
	}
}
