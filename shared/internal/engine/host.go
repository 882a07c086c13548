package engine

import (
	"sync"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

const (
	// smallWork is the size, in entries times outputs, up to which the host's Newton
	// steps beat a device's quicker but more numerous ones even on dense rows.
	smallWork = 200_000
	// deviceLead is about how many entries a device multiplies while the host does one.
	deviceLead = 5
)

func hostRows(data *dataset.Dataset, points dataset.Points) func() linear.Rows {
	scale, shift := make([]float64, points.Width), make([]float64, points.Width)
	for j := range points.Width {
		mean, std := data.Normalization(j)
		scale[j], shift[j] = 1/std, -mean/std
	}
	return sync.OnceValue(func() linear.Rows { return linear.Scaled(points, scale, shift) })
}

// Rows returns the set's features for the host's solvers. Only the extra points
// are copied, as they are now.
func (s Set) Rows() linear.Rows {
	var rows linear.Rows
	if s.stored == nil {
		rows = linear.Dense(s.extra, s.Width)
	} else {
		rows = s.stored.onHost().With(s.extra)
	}
	if s.index != nil {
		rows = rows.Select(s.index)
	}
	return rows
}

// Linear returns the problem of fitting a linear Net to set, on the host.
func (p Problem) Linear(set Set) linear.Problem {
	_, bias := p.Net.Head()
	return linear.Problem{
		Rows: set.Rows(), Labels: set.Labels, Masses: set.Weights, ClassWeights: p.ClassWeights,
		Loss: p.Loss, Outputs: p.Net.Outputs, Intercept: bias != nil, Decay: p.Decay,
		Interrupted: p.Interrupted,
	}
}

// PrefersHost reports whether Linear is a better way to fit set than the device.
// It is for small or sparse rows, and for the hinge, which only the host solves exactly.
func (p Problem) PrefersHost(set Set) bool {
	values := set.Len() * set.Width
	switch {
	case !p.Net.Linear():
		return false
	case p.Loss == tensor.Hinge || p.Float64 || values*p.Net.Outputs <= smallWork:
		return true
	case set.stored == nil || set.stored.points.Pixels != nil:
		return false
	default:
		stored := set.stored.onHost()
		return stored.Entries()*deviceLead <= stored.Len()*stored.Width()
	}
}
