package table

import (
	"fmt"
	"math"
	"math/rand/v2"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// testShare is the part of each class that a split holds out.
const testShare = 0.2

// splitStream keeps the split independent of the other draws from the same seed.
const splitStream = 0x5b117

// Complete finishes a data set that has only its Shape and features. It numbers
// the classes, splits off a test set if test is empty, measures Mean and Std on
// the training part, and applies the bounds.
func Complete(d *dataset.Dataset, train, test Labels, o Options) error {
	if train.len() == 0 || d.Train.Width == 0 {
		return fmt.Errorf("%s: it holds no data", train.File)
	}
	for i, l := range []Labels{train, test} {
		p := []dataset.Points{d.Train, d.Test}[i]
		if row, feature, value, found := findWild(p); found {
			return fmt.Errorf("%s: point %d, feature %d (both counted from 1) is %v; fill it in, or remove the point", l.File, row+1, feature+1, value)
		}
	}
	classes, err := numberTraining(d, train, o)
	if err != nil {
		return err
	}
	if err := numberTest(d, classes, test); err != nil {
		return err
	}
	if err := holdOut(d, train.File, o.Seed); err != nil {
		return err
	}
	measure(d)
	return SetBounds(d, o.Bounds)
}

// holdOut splits off a test set, unless d has one.
func holdOut(d *dataset.Dataset, file string, seed uint64) error {
	if d.Test.Len() > 0 {
		return nil
	}
	split(d, seed)
	if d.Test.Len() == 0 {
		return advice.Errorf("%s: no two of its %s share a class, so none can be held out for testing; check %v, add points, or give %v",
			file, plural(d.Train.Len(), "point"), advice.Key("label"), advice.Key("test"))
	}
	return nil
}

// split holds out a share of each class, and leaves each at least one training
// point. Both parts keep the file's order.
func split(d *dataset.Dataset, seed uint64) {
	all := d.Train
	class := func(i int) int {
		if d.Classes == nil {
			return 0
		}
		return int(all.Labels[i])
	}
	wanted := make([]int, max(len(d.Classes), 1))
	for i := range all.Len() {
		wanted[class(i)]++
	}
	var lonely []string
	for c, count := range wanted {
		wanted[c] = min(max(int(math.Round(testShare*float64(count))), 1), count-1)
		if count == 1 && d.Classes != nil {
			lonely = append(lonely, d.Classes[c])
		}
	}
	held := make([]bool, all.Len())
	for _, i := range rand.New(rand.NewPCG(seed, splitStream)).Perm(all.Len()) {
		if wanted[class(i)] > 0 {
			held[i] = true
			wanted[class(i)]--
		}
	}
	train, test := make([]int, 0, len(held)), make([]int, 0, len(held)/4)
	for i := range held {
		if held[i] {
			test = append(test, i)
		} else {
			train = append(train, i)
		}
	}
	d.Train, d.Test = all.Select(train), all.Select(test)
	how := "a fifth of each class"
	if d.Classes == nil {
		how = "a fifth"
	}
	Notef(&d.Source, "Held out %d of %d points for testing: %s, drawn with seed %d.", len(test), len(held), how, seed)
	if lonely != nil {
		Notef(&d.Source, "These classes have a single point, and may be typing mistakes: %s.", list(lonely))
	}
}

// measure finds the mean and the population deviation of each column, or of
// each channel of an image. A constant one gets the deviation 1.
func measure(d *dataset.Dataset) {
	if d.Train.Sparse != nil {
		measureSparse(d)
		return
	}
	p, groups := d.Train, d.Shape[0]
	size := p.Width / groups
	sum := func(term func(group int, value float64) float64) []float64 {
		totals := make([]float64, groups)
		for i := range p.Len() {
			for g := range totals {
				for j := g * size; j < (g+1)*size; j++ {
					totals[g] += term(g, p.At(i, j))
				}
			}
		}
		for g := range totals {
			totals[g] /= float64(p.Len() * size)
		}
		return totals
	}
	// Measured from the first row, so that a constant column's mean is exact.
	first := make([]float64, groups)
	for g := range first {
		first[g] = p.At(0, g*size)
	}
	d.Mean = sum(func(g int, value float64) float64 { return value - first[g] })
	for g := range first {
		d.Mean[g] += first[g]
	}
	d.Std = sum(func(g int, value float64) float64 { return (value - d.Mean[g]) * (value - d.Mean[g]) })
	for g, variance := range d.Std {
		d.Std[g] = math.Sqrt(variance)
		if variance == 0 {
			d.Std[g] = 1
		}
	}
}
