package verify

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/experiment"
)

// At a margin of 1 the hinge has every slope from −1 to 0. τ allows for the
// steepest, ‖g(μ)‖ takes −½, and the residual is the least over all choices. The
// first release took the slope that each margin happened to round to, and its
// folders still verify, so each figure is held against the nearer of the two.

// cornerWidth is how near to 1 a margin must be to count as on the corner.
const cornerWidth = 1e-4

// searchError is how far apart two searches for the least residual may end: a tenth
// of the residual that counts as canceled.
const searchError = 1e-4

// corner is a point at the hinge's corner.
type corner struct {
	row int
	// share is its weight in the mean, and margin its margin.
	share, margin float64
}

func (c *checker) cornersOf(p points, t tally) (corners []corner) {
	if c.Result.Spec.Loss != "hinge" {
		return nil
	}
	mass := p.Mass()
	for i, h := range t.logits {
		if margin := c.victim.wanted(p, i) * h; math.Abs(margin-1) <= cornerWidth {
			corners = append(corners, corner{i, c.victim.classWeights.of(p.Labels[i]) * p.Weight(i) / mass, margin})
		}
	}
	return corners
}

// recordedPush is push with every corner at the slope −1, unless the recorded τ is
// nearer to that of push as it was measured.
func recordedPush(tau experiment.Number, push, room float64, corners []corner) float64 {
	steepest := push
	for _, at := range corners {
		if at.margin >= 1 {
			steepest -= at.share * at.margin
		}
	}
	if tau > 0 && (room <= 0 || nearer(tau, steepest/room, push/room) == push/room) {
		return push
	}
	return steepest
}

// freeGradient is a gradient over a linear head, with the corners' slopes at −½.
// Each of the directions may be added to it up to half, either way.
type freeGradient struct {
	middle     []float64
	directions [][]float64
}

// free returns scale times a gradient that was measured on p, as a freeGradient.
func (c *checker) free(ctx context.Context, gradient vector, scale float64, p points, corners []corner) (freeGradient, error) {
	f := freeGradient{middle: c.overHead(gradient)}
	floats.Scale(scale, f.middle)
	for _, at := range corners {
		direction, err := c.headInputs(ctx, p, at.row, len(f.middle))
		if err != nil {
			return f, err
		}
		floats.Scale(-scale*at.share*c.victim.wanted(p, at.row), direction)
		// The measured gradient has all of this direction, or none of it.
		floats.AddScaled(f.middle, math.Copysign(0.5, at.margin-1), direction)
		f.directions = append(f.directions, direction)
	}
	return f, nil
}

func (c *checker) overHead(v vector) (values []float64) {
	for _, name := range c.victim.head() {
		values = append(values, v[name]...)
	}
	return values
}

// headInputs returns what the head sees of a point, and then a 1 if size has room.
func (c *checker) headInputs(ctx context.Context, p points, row, size int) ([]float64, error) {
	if !c.Result.Spec.Frozen || p.embedded {
		inputs := make([]float64, p.Width+1)
		inputs[p.Width] = 1
		p.inputs(inputs[:p.Width], row)
		return inputs[:size], nil
	}
	// Under the other label the margin is −1, and the gradient is a multiple of those inputs.
	flipped := p.only([]int{row})
	flipped.Labels[0] = 1 - flipped.Labels[0]
	t, err := c.victim.tally(ctx, c.Target, flipped, true, func(int) {})
	if err != nil {
		return nil, err
	}
	inputs := c.overHead(t.gradient)
	floats.Scale(1/inputs[len(inputs)-1], inputs)
	return inputs, nil
}

// cornerFigures returns ‖g(μ)‖ and the residual under the rule above. theirs is the
// poison's gradient, with the penalty's like pull.
func (c *checker) cornerFigures(ctx context.Context, pull, theirs vector, clean, poison []corner) (norm, residual float64, err error) {
	own, err := c.free(ctx, pull, 1, c.kept, clean)
	if err != nil {
		return 0, 0, err
	}
	norm = floats.Norm(own.middle, 2)
	if theirs == nil {
		return norm, 0, nil
	}
	added, err := c.free(ctx, theirs, c.Result.Budget, c.poison, poison)
	if err != nil {
		return 0, 0, err
	}
	floats.Add(own.middle, added.middle)
	own.directions = append(own.directions, added.directions...)
	return norm, ratio(own.least(gradientNoise*norm), norm), nil
}

// least returns the shortest length that the gradient can have, or one under
// negligible. It minimises over one direction at a time, by its non-zero entries.
func (f freeGradient) least(negligible float64) float64 {
	const leastGain, mostWork = 1e-8, 2e9
	entries := make([][]int, len(f.directions))
	squares, added := make([]float64, len(entries)), make([]float64, len(entries))
	for k, direction := range f.directions {
		squares[k] = floats.Dot(direction, direction)
		for j, x := range direction {
			if x != 0 {
				entries[k] = append(entries[k], j)
			}
		}
	}
	length, before := floats.Norm(f.middle, 2), math.Inf(1)
	for work := 0; work < mostWork && length > negligible && length < (1-leastGain)*before; {
		for k, direction := range f.directions {
			along := 0.0
			for _, j := range entries[k] {
				along += direction[j] * f.middle[j]
			}
			amount := min(max(added[k]-along/max(squares[k], math.SmallestNonzeroFloat64), -0.5), 0.5)
			for _, j := range entries[k] {
				f.middle[j] += (amount - added[k]) * direction[j]
			}
			added[k] = amount
			work += 2 * len(entries[k])
		}
		before, length = length, math.Sqrt(floats.Dot(f.middle, f.middle))
	}
	return length
}

// nearer returns whichever of a and b is nearer to a recorded figure.
func nearer(recorded experiment.Number, a, b float64) float64 {
	if math.Abs(b-float64(recorded)) < math.Abs(a-float64(recorded)) {
		return b
	}
	return a
}
