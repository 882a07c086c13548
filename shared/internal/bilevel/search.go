package bilevel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

// start is one way to begin a climb, which has many local summits.
type start struct {
	// second is the share of the budget that begins as rows of the second class, or
	// for regression as rows with high labels. NaN shares it equally among the atoms.
	second      float64
	temperature float64
}

func (g Game) starts() []start {
	even := math.NaN()
	const hot, cold = 3, 0.7
	switch {
	case g.regression():
		return []start{{even, 0}, {0.05, 0}, {0.95, 0}}
	case g.Net.Outputs == 1:
		return []start{{even, cold}, {0.05, cold}, {0.95, cold}, {0.05, hot}, {0.95, hot}, {even, 0}}
	case g.Clean.Len()*g.Net.Params <= 1e7:
		return []start{{even, cold}, {even, hot}, {even, 0}}
	default:
		return []start{{even, cold}}
	}
}

// AtomCount returns how many distinct rows a search moves.
func AtomCount(outputs, count int) int {
	if outputs == 1 {
		return 4
	}
	return min(4*outputs*(outputs-1), max(count, outputs))
}

// SampleRows returns how many clean rows stand for all of them until the last phase.
func SampleRows(params int) int { return int(max(2000, 1.5*float64(params))) }

// begin returns clean rows, spread evenly over the classes, with wrong labels.
func (g Game) begin(from start, number int) Atoms {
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
	count := AtomCount(g.Net.Outputs, g.Count)
	a := Atoms{Values: make([]float64, count*inputs.Width), Labels: make([]float64, count), Theta: slices.Clone(g.Trained)}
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
		share := 1.0
		if !math.IsNaN(from.second) {
			share = []float64{1 - from.second, from.second}[class]
		}
		a.Shares = append(a.Shares, share)
	}
	floats.Scale(1/floats.Sum(a.Shares), a.Shares)
	return a
}

// Explore climbs briefly from every start, and returns where each got to, the most
// harmful first. steps is that of the whole search.
func (g Game) Explore(m progress.Monitor, steps int) ([]Atoms, error) {
	starts := g.starts()
	found := make([]Atoms, len(starts))
	for i, from := range starts {
		p := phase{
			steps: int(float64(steps) * 0.2), rate: 0.15, smoothing: 0.5, rows: SampleRows(g.Net.Params),
			firstTemperature: from.temperature, lastTemperature: from.temperature / 3,
		}
		part := m.Part(fmt.Sprint("start", i)).Named(fmt.Sprintf("start %d of %d", i+1, len(starts)))
		var err error
		if found[i], err = g.climb(part, g.begin(from, i), p); err != nil {
			return nil, err
		}
		outputs, err := g.outputs(found[i].Theta)
		if err != nil {
			return nil, err
		}
		found[i].Harm = Harm(outputs, g.Judge)
	}
	slices.SortStableFunc(found, func(a, b Atoms) int { return cmp.Compare(b.Harm, a.Harm) })
	return found, nil
}

// Improve climbs on from atoms, which need not be in this game's regions yet.
func (g Game) Improve(m progress.Monitor, a Atoms, steps int) (Atoms, error) {
	return g.climb(m.Part("improve"), a, phase{
		steps: int(float64(steps) * 0.4), rate: 0.1, smoothing: 0.3, rows: SampleRows(g.Net.Params),
		firstTemperature: 0.4, lastTemperature: 0.14,
	})
}

// Finish makes atoms into valid rows with whole numbers of copies. It climbs on all
// the clean rows meanwhile, which makes up for the rounding and for the samples.
func (g Game) Finish(m progress.Monitor, a Atoms, steps int) (Atoms, error) {
	parts := 1
	if g.Domain.Grid != nil {
		parts = 16
	}
	a = a.split(g.Count, parts)
	for k := 0; k < a.Len() && g.regression(); k++ {
		a.Labels[k] = g.Domain.Grid.Label(a.Labels[k])
	}
	return g.climb(m.Part("finish"), a, phase{
		steps: int(float64(steps) * 0.2), rate: 0.03, smoothing: 0.1, final: true,
		firstTemperature: 0.14, lastTemperature: 0.1,
	})
}

// Search returns the most harmful valid poison that it finds.
func (g Game) Search(m progress.Monitor, steps int) (Atoms, error) {
	found, err := g.Explore(m, steps)
	if err != nil {
		return Atoms{}, err
	}
	best, err := g.Improve(m.Named("the best start"), found[0], steps)
	if err != nil {
		return Atoms{}, err
	}
	return g.Finish(m.Named("on all rows"), best, steps)
}
