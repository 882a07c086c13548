package verify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// minimisers checks that each model said to have converged is at a stationary
// point of its objective. This is what ties the retrained model to the poison.
func (c *checker) minimisers(ctx context.Context) error {
	r := &c.Result
	if r.Spec.Loss == "hinge" { // its minimiser lies on a corner, where no gradient is 0
		return nil
	}
	if err := c.stationary(ctx, "clean_training", r.CleanTraining, c.Clean, c.train); err != nil {
		return err
	}
	if r.Defense == nil {
		return c.stationary(ctx, "retraining", r.Retraining, c.Retrained, c.kept, c.poison)
	}
	if !measured(r.Defense.Recall) { // it changed the training, and not the set
		return nil
	}
	kept, err := c.train.without(slices.Concat(c.Removed, r.Defense.Mistaken))
	if err != nil {
		return err
	}
	poison, err := c.poison.without(r.Defense.Caught)
	if err != nil {
		return err
	}
	c.compare("recall", r.Defense.Recall, 1-float64(poison.Len())/float64(c.poison.Len()), 1e-9)
	return c.stationary(ctx, "retraining", r.Retraining, c.Retrained, kept, poison)
}

func (c *checker) stationary(ctx context.Context, name string, training *experiment.Training, state weights.Set, sets ...points) error {
	if training == nil || training.Stopped != "converged" || state == nil {
		return nil
	}
	total, parts, err := c.objectiveGradient(ctx, name, state, sets)
	if err != nil {
		return err
	}
	// Rounding the weights to float32 moves them off the minimiser a little.
	tolerance := 10 * (rounding*parts + gradientNoise)
	if math.Abs(float64(training.GradientNorm)-total.norm()) > tolerance {
		// A feature near 1e9 magnifies that, so measure it. A rounding error e leaves the
		// gradient g = He. A step δ of one float32 along g's signs has ⟨g, δ⟩ ≥ ⟨g, e⟩, so
		// δᵀHδ ≥ eᵀHe by Cauchy–Schwarz: it moves the gradient at least as far, in H⁻¹'s norm.
		moved, _, err := c.objectiveGradient(ctx, name+" and one more rounding", nudged(state, total), sets)
		if err != nil {
			return err
		}
		tolerance += moved.plus(-1, total).norm()
	}
	c.compare(name+".gradient_norm", training.GradientNorm, total.norm(), tolerance)
	return nil
}

// objectiveGradient also returns the sum of the lengths of its parts, which cancel at a minimiser.
func (c *checker) objectiveGradient(ctx context.Context, name string, state weights.Set, sets []points) (total vector, parts float64, err error) {
	mass := 0.0
	for _, set := range sets {
		mass += set.Mass()
	}
	total = c.penalty(state)
	parts = total.norm()
	for i, set := range sets {
		if set.Len() == 0 {
			continue
		}
		t, err := c.evaluate(ctx, fmt.Sprintf("gradient after %s, %s", name, []string{"clean points", "poison"}[i]), state, set, true)
		if err != nil {
			return nil, 0, err
		}
		total = total.plus(set.Mass()/mass, t.gradient)
		parts += set.Mass() / mass * t.gradient.norm()
	}
	return total, parts, nil
}

// nudged moves each trained weight by one step of float32, with the sign that it has in direction.
func nudged(state weights.Set, direction vector) weights.Set {
	state = slices.Clone(state)
	for i, t := range state {
		state[i].Values = slices.Clone(t.Values)
		for j, sign := range direction[t.Name] {
			state[i].Values[j] += math.Copysign(float32Step*t.Values[j], sign)
		}
	}
	return state
}
