package feasible

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Domain is the rows that could exist.
type Domain struct {
	Lower, Upper []float64
	// Grid is nil if every value in the range is allowed.
	Grid *Grid
}

// slack is how far from a whole number a count may be and still be that number.
// It covers a float32's error in all but huge counts.
const slack = 1e-4

// NewDomain narrows a range to its first and last valid values. A range with no
// whole value in it stays as it is.
func NewDomain(lower, upper []float64, g *Grid) Domain {
	if g == nil {
		return Domain{Lower: lower, Upper: upper}
	}
	d := Domain{Lower: slices.Clone(lower), Upper: slices.Clone(upper), Grid: g}
	for j, step := range g.Step {
		if step == 0 {
			continue
		}
		least, most := math.Ceil(g.count(j, lower[j])-slack), math.Floor(g.count(j, upper[j])+slack)
		if g.inField[j] {
			least, most = max(least, 0), min(most, 1)
		}
		if least <= most {
			d.Lower[j], d.Upper[j] = g.value(j, least), g.value(j, most)
		}
	}
	return d
}

func (d Domain) clamp(j int, x float64) float64 { return min(max(x, d.Lower[j]), d.Upper[j]) }

// allows reports whether indicator j may be 1. A category that no training row has may not.
func (d Domain) allows(j int) bool { return d.Grid.count(j, d.Upper[j]) > 0.5 }

// Nearest moves every row to the valid row nearest to it, column by column.
func (d Domain) Nearest(rows []float64) {
	g := d.Grid
	for x := range slices.Chunk(rows, len(d.Lower)) {
		for j := range x {
			if g != nil && g.Step[j] > 0 && !g.inField[j] {
				x[j] = g.value(j, math.Round(g.count(j, x[j])))
			}
			x[j] = d.clamp(j, x[j])
		}
		if g == nil {
			continue
		}
		for _, field := range g.Fields {
			d.choose(x, field, floats.MaxIdx(d.shares(x, field)))
		}
	}
}

// shares returns how much of each category a row has. They sum to 1.
func (d Domain) shares(x []float64, field Span) []float64 {
	shares := make([]float64, field.Count)
	for c := range shares {
		if j := field.First + c; d.allows(j) {
			// The floor shares a row that has no category equally among all.
			shares[c] = max(d.Grid.count(j, x[j]), 1e-12)
		}
	}
	floats.Scale(1/max(floats.Sum(shares), 1e-300), shares)
	return shares
}

func (d Domain) choose(x []float64, field Span, category int) {
	for j := field.First; j < field.First+field.Count; j++ {
		x[j] = d.Grid.value(j, 0)
	}
	x[field.First+category] = d.Grid.value(field.First+category, 1)
}

// Round rounds the columns of one stage. Each row's error is carried to the next
// row of its group, so that a group's column sums stay within one step of what
// they were: ten copies of 0.3 become three ones and seven zeros. The carry
// starts at random, so a value goes up with a probability equal to its fraction.
func (d Domain) Round(rows []float64, groups []int, stage int, random *rand.Rand) {
	g, width := d.Grid, len(d.Lower)
	carries := map[int][]float64{}
	for i, group := range groups {
		if carries[group] == nil {
			carries[group] = make([]float64, width)
			for j := range width {
				carries[group][j] = random.Float64() - 0.5
			}
		}
		x, carry := rows[i*width:(i+1)*width], carries[group]
		for j := range x {
			if g.stage[j] == stage && !g.inField[j] {
				count := g.count(j, d.clamp(j, x[j]))
				whole := min(max(math.Round(count+carry[j]), math.Floor(count+slack)), math.Ceil(count-slack))
				carry[j] += count - whole
				x[j] = d.clamp(j, g.value(j, whole))
			}
		}
		for _, field := range g.Fields {
			if g.stage[field.First] == stage {
				d.choose(x, field, mostOwed(field.Of(carry), d.shares(x, field)))
			}
		}
	}
}

// mostOwed adds a row's shares to what each category is owed, and pays the
// largest debt among the categories that the row has any of.
func mostOwed(owed, shares []float64) int {
	floats.Add(owed, shares)
	best := floats.MaxIdx(shares)
	for c, share := range shares {
		if share > slack && owed[c] > owed[best] {
			best = c
		}
	}
	owed[best]--
	return best
}

// Imbalance returns ½Σ(s − 1)² over every row's fields, where s is the sum of a
// field's indicators, and adds weight times its gradient to gradient. It is the
// penalty of a search that can keep to a box but not to a simplex.
func (d Domain) Imbalance(gradient, rows []float64, weight float64) float64 {
	g, penalty := d.Grid, 0.0
	for at := 0; at < len(rows); at += len(d.Lower) {
		for _, field := range g.Fields {
			excess := -1.0
			for j := field.First; j < field.First+field.Count; j++ {
				excess += g.count(j, rows[at+j])
			}
			for j := field.First; j < field.First+field.Count; j++ {
				gradient[at+j] += weight * excess / g.Step[j]
			}
			penalty += excess * excess / 2
		}
	}
	return penalty
}
