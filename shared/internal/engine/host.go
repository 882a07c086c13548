package engine

import (
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// smallWork is the size, in features times outputs, up to which the host's Newton
// steps beat a device's quicker but more numerous ones even on dense rows.
const smallWork = 200_000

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
	return p.HostSuits(set.Len()) || p.sparseLinear(set)
}

// HostSuits is PrefersHost for so many dense rows.
func (p Problem) HostSuits(rows int) bool {
	small := rows*p.Net.Width()*p.Net.Outputs <= smallWork
	return p.Net.Linear() && (small || p.Loss == tensor.Hinge || p.Float64)
}
