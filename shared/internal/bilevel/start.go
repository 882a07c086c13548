package bilevel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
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

// numerous reports whether the game is Large and has more than two classes. It then has
// an atom for nearly every row of the poison.
func (g Game) numerous() bool { return g.Large() && g.Net.Outputs > 1 }

// wide reports whether rows are as long as word counts, which makes each atom costly.
func (g Game) wide() bool { return g.Clean.Width > wideRows && g.Body == nil }

// atomCount is how many distinct rows a search moves. Two would do, but each step
// moves every atom a little at random, and many atoms average that out.
func (g Game) atomCount() int {
	const fewest, onDevice, perPairOfClasses, perPairIfLarge = 4, 128, 4, 20
	// The host has an atom for so many clean rows, beside which it costs little.
	const rowsPerAtom, fewestOnHost, mostOnHost = 150, 24, 200
	switch classes := g.Classes(); {
	case g.numerous():
		return min(perPairIfLarge*classes*(classes-1), max(g.Count, classes))
	case classes > 2:
		return min(perPairOfClasses*classes*(classes-1), max(g.Count, classes))
	case g.wide():
		return fewest
	case g.onHost():
		return min(max(g.Count, fewest), max(g.Clean.Len()/rowsPerAtom, fewestOnHost), mostOnHost)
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

// leastLikely gives each atom the class that the clean model finds least likely for
// it. That is the best single start among many classes.
func leastLikely(g Game, a Atoms) (Atoms, error) {
	if g.Net.Outputs == 1 {
		return a, nil
	}
	outputs, err := g.Predict(g.Clean.Select(a.Origins), g.Trained)
	for k := 0; k < a.Len() && err == nil; k++ {
		a.Labels[k] = float64(floats.MinIdx(outputs.Row(k)))
	}
	return a, err
}
