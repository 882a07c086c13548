package engine

import (
	"math"
	"math/bits"
	"slices"

	"poisonlab/shared/tensor"
)

// MergeCopies returns a set with the same sums, in which equal extra points are one
// point with their whole mass. Poison is often many copies of a few points, and copies
// make a dual solver crawl.
func (s Set) MergeCopies() Set {
	if len(s.extra) == 0 {
		return s
	}
	merged := s
	merged.extra, merged.lent = nil, tensor.Buffer{}
	merged.index, merged.Labels, merged.Weights = nil, nil, nil
	var sources []int              // the extra rows that stay
	placesOf := map[uint64][]int{} // in merged, by the hash of the features
	for i, label := range s.Labels {
		row := s.Origin(i)
		if row >= s.storedLen() {
			x := s.extraRow(row - s.storedLen())
			hash := hashOf(x)
			twin := slices.IndexFunc(placesOf[hash], func(at int) bool {
				return merged.Labels[at] == label && slices.Equal(x, s.extraRow(sources[merged.index[at]-s.storedLen()]))
			})
			if twin >= 0 {
				merged.Weights[placesOf[hash][twin]] += s.Weight(i)
				continue
			}
			placesOf[hash] = append(placesOf[hash], merged.Len())
			sources = append(sources, row-s.storedLen())
			row = s.storedLen() + len(sources) - 1
		}
		merged.index = append(merged.index, row)
		merged.Labels = append(merged.Labels, label)
		merged.Weights = append(merged.Weights, s.Weight(i))
	}
	if merged.Len() == s.Len() {
		return s
	}
	merged.extra = make([]float64, 0, len(sources)*s.Width)
	for _, source := range sources {
		merged.extra = append(merged.extra, s.extraRow(source)...)
	}
	return merged
}

func (s Set) extraRow(i int) []float64 { return s.extra[i*s.Width : (i+1)*s.Width] }

// hashOf is FNV-1a on whole words, turned so that their high bits count too.
func hashOf(x []float64) (hash uint64) {
	const turn = 23
	for _, value := range x {
		hash = bits.RotateLeft64((hash^math.Float64bits(value))*fnvPrime, turn)
	}
	return hash
}
