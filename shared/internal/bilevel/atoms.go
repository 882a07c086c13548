package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
)

// Atoms is poison as distinct rows, and what the search last saw of its effect.
type Atoms struct {
	Values, Labels engine.Vector
	// Shares are the atoms' parts of the budget.
	Shares engine.Vector
	// Origins are the rows of the clean set that they began as.
	Origins []int

	// Theta is close to the victim's minimiser, and Harm is that model's.
	Theta engine.Vector
	Harm  float64
}

// Len returns the number of atoms.
func (a Atoms) Len() int { return len(a.Labels) }

func (a Atoms) width() int { return len(a.Values) / a.Len() }

func (a Atoms) row(k int) []float64 { return a.Values[k*a.width() : (k+1)*a.width()] }

// points returns the atoms with masses that add up to mass. It shares their values.
func (a Atoms) points(mass float64) dataset.Points {
	return dataset.Points{Width: a.width(), Values: a.Values, Labels: a.Labels, Weights: floats.ScaleTo(make([]float64, a.Len()), mass, a.Shares)}
}

func (a Atoms) clone() Atoms {
	a.Values = slices.Clone(a.Values)
	a.Labels = slices.Clone(a.Labels)
	a.Shares = slices.Clone(a.Shares)
	a.Theta = slices.Clone(a.Theta)
	return a
}

// pick returns a copy of the given atoms, with the given numbers of rows each.
func (a Atoms) pick(chosen []int, copies []float64) Atoms {
	picked := Atoms{Theta: slices.Clone(a.Theta), Harm: a.Harm}
	picked.Values = make([]float64, 0, len(chosen)*a.width())
	for _, k := range chosen {
		picked.Values = append(picked.Values, a.row(k)...)
		picked.Labels = append(picked.Labels, a.Labels[k])
		picked.Origins = append(picked.Origins, a.Origins[k])
	}
	picked.Shares = floats.ScaleTo(copies, 1/floats.Sum(copies), copies)
	return picked
}

// Expand returns count rows of equal shares. Every leading part of them has the
// atoms in their proportions, so a few rows show what the poison is like.
func (a Atoms) Expand(count int) Atoms {
	return a.pick(Apportion(a.Shares, count), slices.Repeat([]float64{1}, count))
}

// split gives every atom a whole number of count rows, and divides the large
// ones so that there are about parts atoms. The parts can round different ways.
func (a Atoms) split(count, parts int) Atoms {
	rows := make([]int, a.Len())
	for _, k := range Apportion(a.Shares, count) {
		rows[k]++
	}
	largest := (count + parts - 1) / parts
	var chosen []int
	var copies []float64
	for k, left := range rows {
		for pieces := (left + largest - 1) / largest; pieces > 0; pieces-- {
			chosen = append(chosen, k)
			copies = append(copies, float64(left/pieces))
			left -= left / pieces
		}
	}
	return a.pick(chosen, copies)
}

// Apportion deals count items to the indices of shares, so that every prefix of
// the result is as near to those proportions as whole numbers allow.
func Apportion(shares []float64, count int) []int {
	owed, dealt, total := make([]float64, len(shares)), make([]int, count), floats.Sum(shares)
	for k := range dealt {
		floats.AddScaled(owed, 1/total, shares)
		dealt[k] = max(slices.Index(owed, slices.Max(owed)), 0)
		owed[dealt[k]]--
	}
	return dealt
}
