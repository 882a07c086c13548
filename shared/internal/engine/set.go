package engine

import (
	"math/rand/v2"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/tensor"
)

// Set is a list of labelled points: any choice of stored points, and of extra
// ones such as poison. Making one from another never copies stored features.
type Set struct {
	Width           int
	Labels, Weights []float64 // Weights may be nil

	stored *stored
	extra  []float64
	// lent, if present, is where the extra points already are on the device.
	lent  tensor.Buffer
	index []int // into stored and then extra; nil means all, in order
}

// Loose returns a Set of points that are in input units already.
func Loose(points dataset.Points) Set {
	return Set{Width: points.Width, Labels: points.Labels, Weights: points.Weights, extra: points.Values}
}

// Borrowed is Loose for points whose features the caller keeps, and may move, in
// a device buffer. Row goes on returning them as they were.
func Borrowed(points dataset.Points, features tensor.Buffer) Set {
	set := Loose(points)
	set.lent = features
	return set
}

// Len returns the number of points.
func (s Set) Len() int { return len(s.Labels) }

// Weight returns the mass of point i.
func (s Set) Weight(i int) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[i]
}

// Mass returns the total weight.
func (s Set) Mass() float64 { return s.masses().Mass() }

func (s Set) masses() dataset.Points { return dataset.Points{Labels: s.Labels, Weights: s.Weights} }

// Origin returns point i's row among the stored and then the extra points.
func (s Set) Origin(i int) int {
	if s.index == nil {
		return i
	}
	return s.index[i]
}

func (s Set) storedLen() int {
	if s.stored == nil {
		return 0
	}
	return s.stored.points.Len()
}

// Row sets dst to point i's features, in input units.
func (s Set) Row(dst []float64, i int) {
	i = s.Origin(i)
	if i < s.storedLen() {
		s.stored.row(dst, i)
	} else {
		copy(dst, s.extra[(i-s.storedLen())*s.Width:])
	}
}

// Points returns a copy of the set, in input units.
func (s Set) Points() dataset.Points {
	p := dataset.Points{
		Width: s.Width, Values: make([]float64, s.Len()*s.Width),
		Labels: slices.Clone(s.Labels), Weights: slices.Clone(s.Weights),
	}
	for i := range s.Len() {
		s.Row(p.Values[i*s.Width:(i+1)*s.Width], i)
	}
	return p
}

// Select returns the given points, in that order.
func (s Set) Select(rows []int) Set {
	chosen, masses := s, s.masses().Select(rows)
	chosen.Labels, chosen.Weights, chosen.index = masses.Labels, masses.Weights, make([]int, len(rows))
	for k, i := range rows {
		chosen.index[k] = s.Origin(i)
	}
	return chosen
}

// Without returns all but the given points.
func (s Set) Without(rows []int) Set {
	dropped := make([]bool, s.Len())
	for _, i := range rows {
		dropped[i] = true
	}
	var kept []int
	for i := range dropped {
		if !dropped[i] {
			kept = append(kept, i)
		}
	}
	return s.Select(kept)
}

// WithoutExtra returns the stored points alone.
func (s Set) WithoutExtra() Set {
	var rows []int
	for i := range s.Len() {
		if s.Origin(i) < s.storedLen() {
			rows = append(rows, i)
		}
	}
	return s.Select(rows)
}

// Split divides the set at random into count points and the rest, each in the
// order they had.
func (s Set) Split(count int, random *rand.Rand) (chosen, rest Set) {
	rows := random.Perm(s.Len())[:min(count, s.Len())]
	slices.Sort(rows)
	return s.Select(rows), s.Without(rows)
}

// With appends points in input units to a set that has no extra points yet. It
// shares their features.
func (s Set) With(points dataset.Points) Set {
	mixed := s
	mixed.extra, mixed.Labels = points.Values, slices.Concat(s.Labels, points.Labels)
	if s.Weights != nil || points.Weights != nil {
		mixed.Weights = make([]float64, 0, mixed.Len())
		for i := range s.Len() {
			mixed.Weights = append(mixed.Weights, s.Weight(i))
		}
		for i := range points.Len() {
			mixed.Weights = append(mixed.Weights, points.Weight(i))
		}
	}
	if s.index != nil {
		mixed.index = slices.Clone(s.index)
		for i := range points.Len() {
			mixed.index = append(mixed.index, s.storedLen()+i)
		}
	}
	return mixed
}

// Compact is Select for a few points. It copies them, so that evaluating the
// result does not send all the extra points to the device again. Stored points
// that are mostly zeros stay where they are.
func (s Set) Compact(rows []int) Set {
	chosen := s.Select(rows)
	if s.stored == nil || !s.stored.sparse() {
		return Loose(chosen.Points())
	}
	chosen.extra, chosen.lent = nil, tensor.Buffer{}
	for k, row := range chosen.index {
		if row >= s.storedLen() {
			chosen.index[k] = s.storedLen() + len(chosen.extra)/s.Width
			chosen.extra = append(chosen.extra, s.extraRow(row-s.storedLen())...)
		}
	}
	return chosen
}
