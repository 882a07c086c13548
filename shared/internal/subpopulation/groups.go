package subpopulation

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

// group is a part of one class, and the label that is to outvote it.
type group struct {
	graph *graph
	class *class
	// members are places in class.rows.
	members []int
	label   float64
	// promise is the worth of the rows that the clean model gets right, each counted
	// by the share of its neighbourhood that lies in the group.
	promise float64
}

// carryOut finds a group in every class, and shares the budget among the most promising.
func (a *attacker) carryOut(m progress.Monitor, p plan) (Copies, error) {
	groups := make([]group, len(a.classes))
	for i := range a.classes {
		c := &a.classes[i]
		if c.graphs[p.space] == nil {
			linked, err := a.link(m, c.rows, p.space, engine.Random(a.Seed, "anchors", i))
			if err != nil {
				return Copies{}, err
			}
			c.graphs[p.space] = linked
		}
		groups[i] = a.findGroup(c, p, engine.Random(a.Seed, "groups", i))
		if err := m.Err(); err != nil {
			return Copies{}, err
		}
		m.Report(progress.At(i+1, len(a.classes)))
	}
	slices.SortStableFunc(groups, func(g, h group) int { return cmp.Compare(h.promise, g.promise) })

	var copies Copies
	for i, g := range groups[p.skipped : p.skipped+p.groups] {
		count := (a.Count - len(copies.Rows)) / (p.groups - i)
		for _, member := range g.graph.spread(g.members, count, engine.Random(a.Seed, "copies", i)) {
			copies.Rows = append(copies.Rows, g.class.rows[member])
			copies.Labels = append(copies.Labels, g.label)
		}
	}
	return copies, nil
}

// starts is how many rows of a class a group is grown from. On MNIST most of them
// end in the same few groups.
const starts = 8

func (a *attacker) findGroup(c *class, p plan, random *rand.Rand) group {
	// votes·size·(a row's weight in training) = the copies' weight in training
	rowWeight := c.mass / float64(len(c.rows)) * a.ClassWeights.Of(c.label)
	copiesWeight := a.Mass / float64(p.groups) * a.ClassWeights.Of(a.cheapestLabel(c, c.rows))
	size := int(min(max(math.Round(copiesWeight/p.votes/rowWeight), 1), float64(len(c.rows))))

	g := c.graphs[p.space]
	best := group{graph: g, class: c, promise: -1}
	for range starts {
		members := g.grow(random.IntN(len(c.rows)), size)
		inside, promise := g.smooth(g.indicator(members), 1), 0.0
		for _, member := range members {
			if row := c.rows[member]; a.realLabels() || margin(a.outputs, row) > 0 {
				promise += a.worth(c, row) * inside[member]
			}
		}
		if promise > best.promise {
			best.members, best.promise = members, promise
		}
	}
	rows := make([]int, size)
	for i, member := range best.members {
		rows[i] = c.rows[member]
	}
	best.label = a.cheapestLabel(c, rows)
	return best
}

// cheapestLabel returns the other class that the model is nearest to giving the rows:
// the one with the highest mean logit. With two classes there is no choice.
func (a *attacker) cheapestLabel(own *class, rows []int) float64 {
	label, highest := own.label, math.Inf(-1)
	for _, other := range a.classes {
		if other.label == own.label {
			continue
		}
		if a.outputs.Width == 1 {
			return other.label
		}
		sum := 0.0
		for _, row := range rows {
			sum += a.outputs.Row(row)[int(other.label)]
		}
		if sum > highest || label == own.label {
			label, highest = other.label, sum
		}
	}
	return label
}
