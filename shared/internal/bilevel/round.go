package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/feasible"
	"poisonlab/shared/tensor"
)

// roundStage rounds one stage's columns, and moves the others back into the regions.
// For the hinge they also give each atom its logit back: rounding many words would
// otherwise carry half of the atoms past the corner, where they count for nothing.
func (c *climber) roundStage(stage int) {
	// The logit may change by less than the width of the smoothed corner.
	const logitSlack = 0.03
	a := c.Atoms
	regions := make([]feasible.Region, a.Len())
	for k, label := range a.Labels {
		regions[k] = c.region(label)
		if c.Loss == tensor.Hinge && c.Body == nil {
			w := a.Theta[:a.width()]
			held := feasible.Slab{Axis: w, Middle: floats.Dot(w, a.row(k)), HalfWidth: logitSlack}
			regions[k].Slabs = append(slices.Clip(regions[k].Slabs), held)
		}
	}
	// The parts of one atom have the same origin, and make up for each other.
	c.Domain.Round(a.Values, a.Origins, stage, engine.Random(c.Seed, "rounding", stage))
	projection := feasible.Projection{Domain: c.Domain, Done: stage + 1}
	rates := slices.Repeat([]float64{1}, a.width())
	for k, label := range a.Labels {
		x := a.row(k)
		projection.Project(x, slices.Clone(x), rates, regions[k], regions[k].Multipliers())
		if stage == feasible.Stages-1 {
			c.Domain.Repair(x, regions[k])
			c.Domain.Repair(x, c.region(label)) // this one matters more
		}
	}
}
