package dataset

import (
	"iter"
	"slices"
)

// Sparse holds rows without their zeros, in compressed sparse row form. Row i has
// the entries from Starts[i] up to Starts[i+1], whose columns rise.
type Sparse struct {
	Starts  []int // one more than there are rows
	Columns []int32
	Values  []float64
}

// Row returns the entries of row i, which the caller must not change.
func (s *Sparse) Row(i int) (columns []int32, values []float64) {
	first, end := s.Starts[i], s.Starts[i+1]
	return s.Columns[first:end], s.Values[first:end]
}

func (s *Sparse) at(i, j int) float64 {
	columns, values := s.Row(i)
	if k, found := slices.BinarySearch(columns, int32(j)); found {
		return values[k]
	}
	return 0
}

func (s *Sparse) selectRows(rows []int) *Sparse {
	if s == nil {
		return nil
	}
	entries := 0
	for _, i := range rows {
		entries += s.Starts[i+1] - s.Starts[i]
	}
	chosen := &Sparse{
		Starts:  make([]int, 1, len(rows)+1),
		Columns: make([]int32, 0, entries),
		Values:  make([]float64, 0, entries),
	}
	for _, i := range rows {
		columns, values := s.Row(i)
		chosen.Columns = append(chosen.Columns, columns...)
		chosen.Values = append(chosen.Values, values...)
		chosen.Starts = append(chosen.Starts, len(chosen.Values))
	}
	return chosen
}

// Row sets dst, which has Width values, to the features of row i.
func (p Points) Row(dst []float64, i int) {
	switch {
	case p.Sparse != nil:
		clear(dst)
		columns, values := p.Sparse.Row(i)
		for k, j := range columns {
			dst[j] = values[k]
		}
	case p.Pixels != nil:
		for j, pixel := range p.Pixels[i*p.Width : (i+1)*p.Width] {
			dst[j] = float64(pixel) / 255
		}
	default:
		copy(dst, p.Values[i*p.Width:(i+1)*p.Width])
	}
}

// NonZeros yields the column and value of each feature of row i that is not
// zero, from left to right. For sparse points it takes no time over the others.
func (p Points) NonZeros(i int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		switch {
		case p.Sparse != nil:
			columns, values := p.Sparse.Row(i)
			for k, j := range columns {
				if values[k] != 0 && !yield(int(j), values[k]) {
					return
				}
			}
		case p.Pixels != nil:
			for j, pixel := range p.Pixels[i*p.Width : (i+1)*p.Width] {
				if pixel != 0 && !yield(j, float64(pixel)/255) {
					return
				}
			}
		default:
			for j, x := range p.Values[i*p.Width : (i+1)*p.Width] {
				if x != 0 && !yield(j, x) {
					return
				}
			}
		}
	}
}

// Dense returns sparse points with Values in place of Sparse, and any others as they are.
func (p Points) Dense() Points {
	if p.Sparse == nil {
		return p
	}
	values := make([]float64, (len(p.Sparse.Starts)-1)*p.Width)
	for i := range len(p.Sparse.Starts) - 1 {
		p.Row(values[i*p.Width:(i+1)*p.Width], i)
	}
	p.Values, p.Sparse = values, nil
	return p
}

// Bytes returns the memory that the points take.
func (p Points) Bytes() int64 {
	bytes := int64(len(p.Pixels)) + 8*int64(len(p.Values)+len(p.Labels)+len(p.Weights))
	if s := p.Sparse; s != nil {
		bytes += 8*int64(len(s.Starts)+len(s.Values)) + 4*int64(len(s.Columns))
	}
	return bytes
}
