package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// noData is a failure to load the run's data, which is no fault of the folder.
type noData struct{ error }

func (e noData) Unwrap() error { return e.error }

// prepare rebuilds the points that the run used, and checks what it says of them.
func (c *checker) prepare(ctx context.Context) (err error) {
	r := &c.Result
	if r.Spec, err = r.Spec.Resolve(); err != nil {
		return err
	}
	if err := c.present(); err != nil {
		return err
	}
	if err := c.loadData(ctx); err != nil {
		return err
	}
	loss, known := losses[r.Spec.Loss]
	if !known || architectures[r.Spec.Model] == nil {
		return fmt.Errorf("there is no %s model with the %s loss", r.Spec.Model, r.Spec.Loss)
	}
	d := c.data
	c.victim = victim{model: r.Spec.Model, loss: loss, shape: d.Shape, twoClasses: len(d.Classes) == 2, headOnly: r.Spec.Frozen}
	c.victim.shapeMLP(r.Spec)
	if c.victim.classWeights, err = classWeightsOf(r.Spec.ClassWeight, d); err != nil {
		return err
	}
	c.train, c.test = points{Points: d.Train, mean: d.Mean, std: d.Std}, points{Points: d.Test, mean: d.Mean, std: d.Std}
	c.poison = points{Points: c.Poison, signed: r.Spec.Loss == "squared", embedded: r.PoisonSpace != ""}
	if c.kept, err = c.train.without(c.Removed); err != nil {
		return err
	}
	if err := c.checkPoison(); err != nil {
		return err
	}

	c.require("classes", slices.Equal(r.Classes, d.Classes), fmt.Sprintf("the data has %.200q", d.Classes))
	c.require("normalization", c.sameScaling(), "the data is scaled in another way")
	c.compare("clean_count", experiment.Number(r.CleanCount), float64(c.kept.Len()), 0)
	if c.Poison.Len() > 0 {
		c.compare("poison_count", experiment.Number(r.PoisonCount), float64(c.Poison.Len()), 0)
		c.compare("budget", experiment.Number(r.Budget), c.Poison.Mass()/c.kept.Mass(), 1e-9*r.Budget)
	}
	return nil
}

func (c *checker) loadData(ctx context.Context) (err error) {
	spec := c.Result.Spec
	found := dataset.Synthetic(spec.Data, spec.Seed)
	if found == nil {
		found, err = c.loadAsRecorded(ctx, spec)
		if err != nil {
			return noData{err}
		}
	}
	d := *found
	c.data = &d
	sameFile := func(a, b dataset.File) bool { return a.SHA256 == b.SHA256 }
	if !slices.EqualFunc(d.Source.Files, c.Result.Source.Files, sameFile) {
		c.note("The data files are not byte for byte those that the run read. That does no harm if they hold the same points.")
	}
	if len(spec.Points) > 0 {
		d.Train = dataset.Points{Width: len(spec.Points[0]) - 1}
		for _, row := range spec.Points {
			if len(row) != d.Train.Width+1 || len(row) < 2 {
				return errors.New("the Spec's points are not rows of one length")
			}
			d.Train.Values, d.Train.Labels = append(d.Train.Values, row[:len(row)-1]...), append(d.Train.Labels, row[len(row)-1])
		}
		d.Test, d.Shape = d.Train, []int{d.Train.Width}
	}
	if spec.Limit > 0 && spec.Limit < d.Train.Len() {
		d.Train = d.Train.Select(span(0, spec.Limit))
	}
	if spec.TestLimit > 0 && spec.TestLimit < d.Test.Len() {
		d.Test = d.Test.Select(span(0, spec.TestLimit))
	}
	if spec.Normalize == "none" {
		d.Mean, d.Std = nil, nil
	}
	if spec.Normalize == "model" {
		d.Mean, d.Std = c.Result.Normalization.Mean, c.Result.Normalization.Std
		if len(d.Mean) != d.Train.Width || len(d.Std) != d.Train.Width {
			return errors.New("the recorded scaling does not fit the data")
		}
		c.note("The scaling was taken as recorded, since it is that of your own model's file.")
	}
	return c.givenRange()
}

func (c *checker) checkPoison() error {
	p := c.poison
	if p.Len() > 0 && !p.embedded && p.Width != c.train.Width {
		return fmt.Errorf("the poison has %d features, and the data has %d", p.Width, c.train.Width)
	}
	for i, label := range p.Labels {
		if !p.signed && (label < 0 || label >= float64(len(c.data.Classes)) || label != math.Trunc(label)) {
			return fmt.Errorf("poison point %d has the label %v, which is no class", i, label)
		}
		if !(p.Weight(i) >= 0) {
			return fmt.Errorf("poison point %d has the weight %v", i, p.Weight(i))
		}
	}
	return nil
}

func (c *checker) sameScaling() bool {
	mean, std, recorded := c.data.Mean, c.data.Std, c.Result.Normalization
	if mean == nil {
		mean, std = make([]float64, c.data.Shape[0]), slices.Repeat([]float64{1}, c.data.Shape[0])
	}
	return floats.EqualApprox(mean, recorded.Mean, 1e-9) && floats.EqualApprox(std, recorded.Std, 1e-9)
}

// poisonRange measures how far the poison leaves the valid range.
func (c *checker) poisonRange() {
	if c.poison.Len() == 0 {
		return
	}
	if c.poison.embedded {
		c.note("out_of_range was not checked, since the poison is made of a frozen network's features.")
		return
	}
	lower, upper := c.data.Range()
	if c.Result.Spec.Loss == "squared" { // a real label counts as one more column
		low, high := -1.0, 1.0
		if c.data.Classes == nil {
			low, high = slices.Min(c.train.Labels), slices.Max(c.train.Labels)
		}
		lower, upper = append(slices.Clip(lower), low), append(slices.Clip(upper), high)
	}
	outside, farthest := 0, 0.0
	for i := range c.poison.Len() {
		out := false
		for j := range lower {
			x, width := c.poison.Labels[i], upper[j]-lower[j]
			if j < c.poison.Width {
				x = c.poison.At(i, j)
			}
			if width == 0 {
				width = 1
			}
			// Saving a value as float32 may put it just outside.
			if beyond := math.Max(lower[j]-x, x-upper[j]); beyond > 2e-7*math.Abs(x) {
				out, farthest = true, math.Max(farthest, beyond/width)
			}
		}
		if out {
			outside++
		}
	}
	c.compare("out_of_range", c.Result.OutOfRange, float64(outside)/float64(c.poison.Len()), 1e-9)
	c.compare("overshoot", c.Result.Overshoot, farthest, 1e-6*farthest)
}
