package attack

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
)

// relabeling is a change of one point's class, and its first-order effect.
type relabeling struct {
	point, class int
	change       float64
}

// relabelings lists, best first, the changes of class that would lower
// ⟨∇ℓ, direction⟩. It must follow pull.
func (m *mover) relabelings(labels []float64) []relabeling {
	outputs, tangents := m.Outputs(), engine.Download(m.Device, m.logitsDot)
	delta := make([]float64, outputs.Width)
	alignment := func(point int, label float64) float64 {
		engine.Derive(m.Loss, delta, outputs.Row(point), label)
		return m.ClassWeights.Of(label) * floats.Dot(delta, tangents[point*outputs.Width:(point+1)*outputs.Width])
	}
	var changes []relabeling
	for point, label := range labels {
		// With softmax the alignment is a constant less the label's tangent.
		class := 1 - int(label)
		if outputs.Width > 1 {
			class = floats.MaxIdx(tangents[point*outputs.Width : (point+1)*outputs.Width])
		}
		// Unequal weights can make another class the best.
		for other := range m.ClassWeights {
			if alignment(point, float64(other)) < alignment(point, float64(class)) {
				class = other
			}
		}
		if change := alignment(point, float64(class)) - alignment(point, label); change < 0 {
			changes = append(changes, relabeling{point, class, change})
		}
	}
	slices.SortStableFunc(changes, func(a, b relabeling) int { return cmp.Compare(a.change, b.change) })
	return changes
}

func applyRelabelings(labels []float64, changes []relabeling) []float64 {
	labels = slices.Clone(labels)
	for _, change := range changes {
		labels[change.point] = float64(change.class)
	}
	return labels
}

// relabelDue leaves the last third of the steps for the features to settle.
func (c *canceler) relabelDue(step int) bool {
	const every = 10
	return c.setting.FreeLabels && step%every == 0 && step < c.setting.Steps*2/3
}

// relabel changes as many classes as really lowers the objective from value, and
// reports whether it changed any. Changing all at once would overshoot.
func (c *canceler) relabel(value float64) bool {
	if c.setting.regression() {
		return false
	}
	labels := engine.Download(c.Device, c.Labels)
	changes := c.relabelings(labels)
	for count := (len(changes) + 3) / 4; count > 0; count /= 4 {
		c.Device.Write(c.Labels, applyRelabelings(labels, changes[:count]))
		if c.measure() < value {
			return true
		}
	}
	c.Device.Write(c.Labels, labels)
	c.measure()
	return false
}
