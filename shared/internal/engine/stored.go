package engine

import (
	"sync"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// stored is clean points, kept for a whole run.
type stored struct {
	points       dataset.Points
	scale, shift []float64 // from a stored feature to input units
	// rows is the device's copy. Sparse points have none.
	rows tensor.Rows

	// onHost returns the points for package linear, and makes them on first use.
	onHost func() linear.Rows
	// sparse reports whether a linear model is quicker with those than with the device.
	sparse func() bool
}

const (
	// deviceLead is about how many entries a device multiplies while the host does one.
	deviceLead = 5
	// uploadRows is how many rows are normalised on the host at a time.
	uploadRows = 256
)

// Store puts points on the arena's device. Pixels stay bytes there, and sparse
// points stay on the host.
func Store(arena *Arena, data *dataset.Dataset, points dataset.Points) Set {
	scale, shift := make([]float64, points.Width), make([]float64, points.Width)
	for j := range points.Width {
		mean, std := data.Normalization(j)
		scale[j], shift[j] = 1/std, -mean/std
	}
	s := &stored{points: points, scale: scale, shift: shift}
	s.onHost = sync.OnceValue(func() linear.Rows { return linear.Scaled(points, scale, shift) })
	s.sparse = sync.OnceValue(func() bool { return mostlyZeros(points) })
	switch {
	case points.Pixels != nil:
		s.uploadPixels(arena)
	case points.Sparse == nil:
		s.uploadValues(arena)
	}
	return Set{Width: points.Width, Labels: points.Labels, Weights: points.Weights, stored: s}
}

// mostlyZeros reports whether a linear model's products with points skip their zeros.
// Pixels never count, since a device reads them as single bytes.
func mostlyZeros(points dataset.Points) bool {
	if points.Sparse != nil || points.Pixels != nil {
		return points.Sparse != nil
	}
	nonZeros := 0
	for _, x := range points.Values {
		if x != 0 {
			nonZeros++
		}
	}
	return FewEnough(float64(nonZeros), float64(len(points.Values)))
}

// FewEnough reports whether the host multiplies so many non-zeros sooner than a device all the values.
func FewEnough(nonZeros, values float64) bool { return nonZeros*deviceLead <= values }

func (s *stored) uploadPixels(arena *Arena) {
	perByte := make([]float64, len(s.scale))
	for j, scale := range s.scale {
		perByte[j] = scale / 255
	}
	s.scale = perByte
	s.rows = tensor.Rows{Base: arena.Alloc(tensor.Byte, len(s.points.Pixels)), Scale: arena.Upload(s.scale), Shift: arena.Upload(s.shift)}
	if arena.Err() == nil {
		arena.Device.WriteBytes(s.rows.Base, s.points.Pixels)
	}
}

// uploadValues normalises first, which keeps the digits of a column with a large offset.
func (s *stored) uploadValues(arena *Arena) {
	width := s.points.Width
	s.rows.Base = arena.Real(len(s.points.Values))
	block := make([]float64, min(uploadRows, s.points.Len())*width)
	for first := 0; first < s.points.Len() && arena.Err() == nil; first += uploadRows {
		count := min(uploadRows, s.points.Len()-first)
		for r := range count {
			s.row(block[r*width:(r+1)*width], first+r)
		}
		arena.Device.Write(s.rows.Base.Slice(first*width, count*width), block[:count*width])
	}
}

func (s *stored) row(dst []float64, i int) {
	width := len(dst)
	switch {
	case s.points.Sparse != nil:
		copy(dst, s.shift)
		columns, values := s.points.Sparse.Row(i)
		for k, j := range columns {
			dst[j] = values[k]*s.scale[j] + s.shift[j]
		}
	case s.points.Pixels != nil:
		for j, pixel := range s.points.Pixels[i*width : (i+1)*width] {
			dst[j] = float64(pixel)*s.scale[j] + s.shift[j]
		}
	default:
		for j, x := range s.points.Values[i*width : (i+1)*width] {
			dst[j] = x*s.scale[j] + s.shift[j]
		}
	}
}
