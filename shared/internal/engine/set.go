package engine

import (
	"math/rand/v2"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// stored is clean points, kept on the device for a whole run.
type stored struct {
	points       dataset.Points
	scale, shift []float64 // from a stored feature to input units
	rows         tensor.Rows
	// onHost returns the points for package linear, and makes them on first use.
	onHost func() linear.Rows
}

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

// Store puts points on the arena's device. Pixels stay bytes there.
func Store(arena *Arena, data *dataset.Dataset, points dataset.Points) Set {
	s := &stored{points: points, scale: make([]float64, points.Width), shift: make([]float64, points.Width)}
	s.onHost = hostRows(data, points)
	for j := range points.Width {
		mean, std := data.Normalization(j)
		s.scale[j], s.shift[j] = 1/std, -mean/std
		if points.Pixels != nil {
			s.scale[j] /= 255
		}
	}
	if points.Pixels != nil {
		s.rows = tensor.Rows{Base: arena.Alloc(tensor.Byte, len(points.Pixels)), Scale: arena.Upload(s.scale), Shift: arena.Upload(s.shift)}
		if arena.Err() == nil {
			arena.Device.WriteBytes(s.rows.Base, points.Pixels)
		}
	} else {
		// Normalising first keeps the digits of a column with a large offset.
		s.rows.Base = arena.Real(len(points.Values))
		row := make([]float64, 0, 256*points.Width)
		for i := 0; i < points.Len() && arena.Err() == nil; i++ {
			row = row[:len(row)+points.Width]
			s.row(row[len(row)-points.Width:], i)
			if len(row) == cap(row) || i == points.Len()-1 {
				arena.Device.Write(s.rows.Base.Slice((i+1)*points.Width-len(row), len(row)), row)
				row = row[:0]
			}
		}
	}
	return Set{Width: points.Width, Labels: points.Labels, Weights: points.Weights, stored: s}
}

func (s *stored) row(dst []float64, i int) {
	width := len(dst)
	if s.points.Pixels != nil {
		for j, pixel := range s.points.Pixels[i*width : (i+1)*width] {
			dst[j] = float64(pixel)*s.scale[j] + s.shift[j]
		}
		return
	}
	for j, x := range s.points.Values[i*width : (i+1)*width] {
		dst[j] = x*s.scale[j] + s.shift[j]
	}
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
func (s Set) Weight(i int) float64 { return s.masses().Weight(i) }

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
	if i = s.Origin(i); i < s.storedLen() {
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
// result does not send all the extra points to the device again.
func (s Set) Compact(rows []int) Set { return Loose(s.Select(rows).Points()) }
