package bilevel

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

// start is one way to begin a climb, which has many local summits.
type start struct {
	// from is the class whose rows get most of the budget at first, or −1 for none.
	// A regression's two classes are its labels below and above their mean.
	from        int
	temperature float64
}

const (
	// largeModel is in rows times parameters.
	largeModel = 1e7
	// Rows wider than wideRows are too wide to factorise a Hessian at every few steps.
	wideRows = 1000
)

func (g Game) starts() []start {
	if g.Net.Outputs == 1 {
		return []start{{-1, 0.7}, {0, 1}, {1, 1}}
	}
	return []start{{-1, 0.7}, {-1, 1.5}, {-1, 3}}
}

// Large reports whether each climb takes seconds, so that few can be afforded.
func (g Game) Large() bool { return !g.onHost() && g.Clean.Len()*g.Net.Params > largeModel }

// wide reports whether rows are as long as word counts, which makes each atom costly.
func (g Game) wide() bool { return g.Clean.Width > wideRows && g.Body == nil }

// atomCount is how many distinct rows a search moves. Two would do, but each step
// moves every atom a little at random, and many atoms average that out.
func (g Game) atomCount() int {
	const fewest, onHost, onDevice, perPairOfClasses = 4, 24, 128, 4
	switch classes := g.Classes(); {
	case classes > 2:
		return min(perPairOfClasses*classes*(classes-1), max(g.Count, classes))
	case g.wide():
		return fewest
	case g.onHost():
		return min(max(g.Count, fewest), onHost)
	default:
		return min(max(g.Count, fewest), onDevice)
	}
}

// begin returns clean rows, spread evenly over the classes, with wrong labels.
func (g Game) begin(s start, number int) Atoms {
	// The other class keeps a little of the budget, from which its share can grow.
	const lead = 20
	random, inputs := engine.Random(g.Seed, "atoms", number), g.Inputs()
	middle := floats.Sum(inputs.Labels) / float64(inputs.Len())
	pools := make([][]int, g.Classes())
	for i, label := range inputs.Labels {
		class := g.class(label)
		if g.regression() && label > middle {
			class = 1
		}
		pools[class] = append(pools[class], i)
	}
	count := g.atomCount()
	a := Atoms{
		Values: make([]float64, count*inputs.Width), Labels: make([]float64, count),
		Shares: slices.Repeat([]float64{1}, count), Theta: slices.Clone(g.Trained),
	}
	for k := range count {
		class, row := k%len(pools), random.IntN(inputs.Len())
		if pool := pools[class]; pool != nil {
			row = pool[random.IntN(len(pool))]
		}
		inputs.Row(a.row(k), row)
		a.Origins = append(a.Origins, row)
		// Each class meets each other label in turn.
		a.Labels[k] = float64((class + 1 + k/len(pools)%(len(pools)-1)) % len(pools))
		if g.regression() {
			a.Labels[k] = g.Labels[1-class]
		}
		if class == s.from {
			a.Shares[k] = lead
		}
	}
	floats.Scale(1/floats.Sum(a.Shares), a.Shares)
	return a
}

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
		a, err := g.climb(m.Part("approach").Named("on samples"), g.begin(start{from: -1}, 0), approaching(steps))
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

// Search returns the most harmful valid poison that it finds.
func (g Game) Search(m progress.Monitor, steps int) (Atoms, error) {
	found, err := g.Finalists(m, steps, 1)
	if err != nil {
		return Atoms{}, err
	}
	return g.Finish(m.Named("on all rows"), found[0], steps)
}
