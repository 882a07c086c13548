package bilevel

import (
	"cmp"
	"fmt"
	"slices"

	"poisonlab/shared/internal/progress"
)

// explore climbs briefly from every start, and returns where each got to, the most
// harmful first. Here and below, steps is that of the whole search.
func (g Game) explore(m progress.Monitor, steps int) ([]Atoms, error) {
	starts := g.starts()
	found := make([]Atoms, len(starts))
	for i, s := range starts {
		part := m.Part(fmt.Sprint("start", i)).Named(fmt.Sprintf("start %d of %d", i+1, len(starts)))
		var err error
		if found[i], err = g.climb(part, g.begin(s, i), exploring(steps, s.temperature)); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(found, byHarm)
	return found, nil
}

func byHarm(a, b Atoms) int { return cmp.Compare(b.Harm, a.Harm) }

// Improve climbs on from atoms, which need not be in this game's regions yet.
func (g Game) Improve(m progress.Monitor, a Atoms, steps int) (Atoms, error) {
	return g.climb(m.Part("improve"), a, improving(steps))
}

// Finalists improves the best few starts, adds a decoy's poison where one applies,
// and returns them with the most harmful first.
func (g Game) Finalists(m progress.Monitor, steps, count int) ([]Atoms, error) {
	if g.Large() {
		a, err := leastLikely(g, g.begin(start{from: -1}, 0))
		if err != nil {
			return nil, err
		}
		a, err = g.climb(m.Part("approach").Named("on samples"), a, approaching(steps, g.Net.Outputs))
		return []Atoms{a}, err
	}
	found, err := g.explore(m, steps)
	if err != nil {
		return nil, err
	}
	found = found[:min(len(found), count)]
	for i, a := range found {
		if found[i], err = g.Improve(m.Part(fmt.Sprint("finalist", i)).Named("climbing on"), a, steps); err != nil {
			return nil, err
		}
	}
	if suitsDecoy(g) {
		a, err := g.fromDecoy(m.Part("decoy").Named("a decoy"), steps)
		if err != nil {
			return nil, err
		}
		found = append(found, a)
	}
	slices.SortStableFunc(found, byHarm)
	return found, nil
}

// Finish makes atoms into valid rows with whole numbers of copies.
func (g Game) Finish(m progress.Monitor, a Atoms, steps int) (Atoms, error) {
	// Rounding leaves each column's mean wrong by up to a step over the number of parts.
	const roundedParts = 128
	parts := 1
	if g.Domain.Grid != nil {
		parts = roundedParts
	}
	a = a.split(g.Count, parts)
	for k := 0; k < a.Len() && g.regression(); k++ {
		a.Labels[k] = g.Domain.Grid.Label(a.Labels[k])
	}
	return g.climb(m.Part("finish"), a, g.finishing(steps))
}

// patience multiplies a Search's steps, given its rows times parameters. Where it takes
// a tenth of a second, twice as many gain a few tenths of a point.
func patience(size float64) int {
	const smallModel = 5e4
	if size <= smallModel {
		return 2
	}
	return 1
}

// Search returns the most harmful valid poison that it finds.
func (g Game) Search(m progress.Monitor, steps int) (Atoms, error) {
	steps *= patience(float64(g.Clean.Len() * g.Net.Params))
	found, err := g.Finalists(m, steps, 1)
	if err != nil {
		return Atoms{}, err
	}
	return g.Finish(m.Named("finishing"), found[0], steps)
}
