package owner

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/stage"
)

// A trained model is near the least loss on its own rows. So if it does far better
// when they are scaled in another way, or its classes or activation are changed,
// then that is how it was trained. None of this needs any training.

// reading is one way to apply the given weights to the rows.
type reading struct {
	engine.Outputs
	// changes says how it differs from the Spec's way, and fixes what to do about that.
	changes string
	fixes   advice.Text
}

// but returns a reading with one more change.
func (r reading) but(outputs engine.Outputs, change string, fix advice.Text) reading {
	if r.changes == "" {
		return reading{outputs, change, fix}
	}
	return reading{outputs, r.changes + " and " + change, advice.Sprintf("%v; and %v", r.fixes, fix)}
}

// Inputs refuses weights that were made for other units, another order of the
// classes or another activation. It warns of an activation that fits a little better.
func (c Check) Inputs() (warnings []advice.Text, err error) {
	if c.Unchecked {
		return nil, nil
	}
	readings, err := c.readings()
	if err != nil {
		return nil, err
	}
	asGiven, best := readings[0], readings[0]
	for _, r := range readings[1:] {
		if lossOf(r.Outputs) < lossOf(best.Outputs) {
			best = r
		}
	}
	if c.farBetter(asGiven.Outputs, best.Outputs) {
		return nil, stage.Refuse("%s does not fit these rows as they are read, and the likely causes are its scaling and its class order: it has %s, but %s with %s; %v",
			c.Name, c.score(asGiven.Outputs), c.score(best.Outputs), best.changes, best.fixes)
	}
	const clearlyLower = 0.7 // of the loss; a wrong activation seldom lowers it at all
	if c.ActivationAssumed && lossOf(best.Outputs) < clearlyLower*lossOf(asGiven.Outputs) {
		warnings = append(warnings, advice.Sprintf("%s has a loss of %.3g on the training rows, and of %.3g with %s. If it was trained that way, %v.",
			c.Name, lossOf(asGiven.Outputs), lossOf(best.Outputs), best.changes, best.fixes))
	}
	return warnings, nil
}

// readings lists every combination worth trying. The first is the Spec's own.
func (c Check) readings() ([]reading, error) {
	sample := c.sample(c.Train)
	var readings []reading
	for _, units := range c.scalings() {
		rows := units.apply(sample, c.Data)
		for _, activation := range c.activations() {
			p := c.Problem
			var err error
			if activation != "" {
				config := c.Config
				config.Activation = activation
				if p.Net, err = model.New(config); err != nil {
					return nil, err
				}
			}
			outputs, err := p.Predict(rows, c.Given)
			if err != nil {
				return nil, err
			}
			r := reading{outputs, units.name, units.fix}
			if activation != "" {
				r = r.but(outputs, "the activation "+activation, advice.Sprintf("add %v", advice.Set("activation", activation)))
			}
			readings = append(readings, r)
			if reordered, changed := c.reorder(outputs); changed {
				readings = append(readings, r.but(reordered, "its classes in another order",
					advice.Sprintf("save its outputs in the order %.20q", c.Data.Classes[:min(len(c.Data.Classes), mostClassesShown)])))
			}
		}
	}
	return readings, nil
}

const mostClassesShown = 10

// activations lists those to try, with "" for the Spec's.
func (c Check) activations() []string {
	if c.Config.Activation == "" {
		return []string{""}
	}
	others := slices.DeleteFunc(model.Activations(), func(name string) bool { return name == c.Config.Activation })
	return append([]string{""}, others...)
}

// scaling is a way to scale raw features. With no name it is the Spec's own.
type scaling struct {
	name  string
	fix   advice.Text
	units dataset.Dataset // with only Mean and Std
}

func (c Check) scalings() []scaling {
	all := []scaling{{}}
	if c.Data.Mean != nil {
		all = append(all, scaling{name: "its features unscaled", fix: advice.Sprintf("add %v", advice.Set("normalize", "none"))})
	}
	if c.Standard.Mean != nil && !slices.Equal(c.Standard.Mean, c.Data.Mean) {
		all = append(all, scaling{
			"its features standardised",
			advice.Sprintf("add %v, or save the scaler and the model as one Pipeline", advice.Set("normalize", "standard")),
			dataset.Dataset{Mean: c.Standard.Mean, Std: c.Standard.Std},
		})
	}
	if !c.Data.IsImage() {
		lower, widths := (&dataset.Dataset{Train: c.Data.Train}).RawRange()
		for j, low := range lower {
			widths[j] -= low
			if widths[j] == 0 {
				widths[j] = 1
			}
		}
		all = append(all, scaling{
			"its features scaled from 0 to 1",
			advice.Sprintf("save its MinMaxScaler and the model as one Pipeline"),
			dataset.Dataset{Mean: lower, Std: widths},
		})
	}
	return all
}

// apply restates points that are in the data's input units.
func (s scaling) apply(set engine.Set, data *dataset.Dataset) engine.Set {
	if s.name == "" {
		return set
	}
	points := set.Points()
	s.units.Train.Width = points.Width
	for j := range points.Width {
		mean, std := data.Normalization(j)
		newMean, newStd := s.units.Normalization(j)
		for i := j; i < len(points.Values); i += points.Width {
			points.Values[i] = (points.Values[i]*std + mean - newMean) / newStd
		}
	}
	return engine.Loose(points)
}

// reorder gives each class the output that is most often the largest on its rows.
// Changed is false if that is the order that they have, or no order at all.
func (c Check) reorder(outputs engine.Outputs) (reordered engine.Outputs, changed bool) {
	classes := len(c.Data.Classes)
	if classes == 0 {
		return outputs, false
	}
	from := []int{1, 0}
	if classes > 2 {
		votes := make([]float64, classes*classes)
		for i := range outputs.Set.Len() {
			votes[outputs.Truth(i)*classes+outputs.Class(i)]++
		}
		from = nil
		for row := range slices.Chunk(votes, classes) {
			if slices.Contains(from, floats.MaxIdx(row)) {
				return outputs, false
			}
			from = append(from, floats.MaxIdx(row))
		}
	}
	reordered = outputs
	reordered.Logits = nil
	for i := range outputs.Set.Len() {
		reordered.Logits = append(reordered.Logits, permuteRows(outputs.Row(i), outputs.Width, from)...)
	}
	return reordered, !slices.IsSorted(from)
}

// farBetter reports whether a reading with a lower loss is better by more than any
// difference in training could explain.
func (c Check) farBetter(asGiven, best engine.Outputs) bool {
	const (
		leastGain = 0.15 // in balanced accuracy
		// No trainer ends with a loss so many times that of outputs that are all 0.
		absurd = 5
	)
	zeros := asGiven
	zeros.Logits = make([]float64, len(asGiven.Logits))
	if lossOf(asGiven) > absurd*lossOf(zeros) && lossOf(best) < lossOf(zeros) {
		return true
	}
	if c.Data.Classes == nil {
		return false
	}
	all, byClass := tallies(asGiven, best, len(c.Data.Classes))
	before, after := balancedAccuracies(byClass)
	beyondChance := all.differs(0) || slices.ContainsFunc(byClass, func(t tally) bool { return t.differs(0) })
	return after-before >= leastGain && beyondChance
}

// lossOf is infinite for outputs that overflow.
func lossOf(outputs engine.Outputs) float64 {
	if !engine.Finite(outputs.Logits...) {
		return math.Inf(1)
	}
	return outputs.MeanLoss()
}

func (c Check) score(outputs engine.Outputs) string {
	if c.Data.Classes == nil {
		return fmt.Sprintf("a loss of %.3g", lossOf(outputs))
	}
	return fmt.Sprintf("%s right and a loss of %.2g", percent(outputs.Accuracy()), lossOf(outputs))
}
