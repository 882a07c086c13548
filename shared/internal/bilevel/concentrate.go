package bilevel

import "gonum.org/v1/gonum/floats"

// Concentrate replaces the atoms of each class by their mean. A regression's two
// classes are the two halves of its labels' range. With one output it returns each
// mean as a poison of its own, a single point, and otherwise all of them as one.
func (g Game) Concentrate(a Atoms) []Atoms {
	classes := make([]int, a.Len())
	shares, members := make([]float64, g.Classes()), make([]int, g.Classes())
	for k, label := range a.Labels {
		classes[k] = g.class(label)
		if g.regression() && 2*label > g.Labels[0]+g.Labels[1] {
			classes[k] = 1
		}
		shares[classes[k]] += a.Shares[k]
		members[classes[k]] = k
	}
	var chosen []int
	var kept []float64
	for class, share := range shares {
		if share > 0 {
			chosen = append(chosen, members[class])
			kept = append(kept, share)
		}
	}
	merged := a.pick(chosen, kept)
	clear(merged.Values)
	for n, member := range chosen {
		for k, class := range classes {
			if class == classes[member] {
				floats.AddScaled(merged.row(n), a.Shares[k]/shares[class], a.row(k))
			}
		}
	}
	if g.Net.Outputs > 1 {
		return []Atoms{merged}
	}
	points := make([]Atoms, merged.Len())
	for n := range points {
		points[n] = merged.pick([]int{n}, []float64{1})
	}
	return points
}
