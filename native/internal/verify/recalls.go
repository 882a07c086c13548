package verify

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/experiment"
)

// classTally is a model's answers on the test rows of one class.
type classTally struct {
	// answers has the mass given each class. unsure is the mass that rounding could move.
	answers      []float64
	mass, unsure float64
}

func (c scoreChecker) byClass(p predictions) []classTally {
	tallies := make([]classTally, len(c.data.Classes))
	for class := range tallies {
		tallies[class].answers = make([]float64, len(tallies))
	}
	for i, label := range c.test.Labels {
		t := &tallies[int(label)]
		t.mass += c.test.Weight(i)
		t.answers[int(p.classes[i])] += c.test.Weight(i)
		if p.unsure[i] {
			t.unsure += c.test.Weight(i)
		}
	}
	return tallies
}

// sumNoise is what adding masses in another order can change.
const sumNoise = 1e-9

// recalls checks the figures by class, and the change between the two models.
func (c scoreChecker) recalls(predicted map[string]predictions) {
	r := &c.Result
	if r.Metric == "" && r.CleanRecall == nil && r.PoisonedRecall == nil && r.Change == nil {
		return // the first release recorded none
	}
	clean, hasClean := predicted["clean"]
	poisoned, hasPoisoned := predicted["poisoned"]
	if hasClean {
		c.compareByClass("clean", c.byClass(clean), r.CleanRecall, r.CleanConfusion)
	}
	if hasPoisoned {
		c.compareByClass("poisoned", c.byClass(poisoned), r.PoisonedRecall, r.PoisonedConfusion)
	}
	if hasClean && hasPoisoned {
		c.compareChange("change", r.Change, c.test, clean, poisoned)
	}
}

// trainingChange checks the change on the training rows, by which an audit chooses its
// worst attack, and which it sets beside the ceiling.
func (c scoreChecker) trainingChange(ctx context.Context) error {
	r := &c.Result
	if r.TrainingChange == nil {
		return nil
	}
	// A network's is of a sample.
	if r.Spec.Model != "linear" || c.data.Classes == nil || c.Clean == nil || c.Retrained == nil {
		c.note("training_change was not checked.")
		return nil
	}
	clean, err := c.evaluate(ctx, "clean model, training set", c.Clean, c.train, false)
	if err != nil {
		return err
	}
	poisoned, err := c.evaluate(ctx, "poisoned model, training set", c.Retrained, c.train, false)
	if err != nil {
		return err
	}
	c.compareChange("training_change", r.TrainingChange, c.train, predict(clean.logits, c.train.Len()), predict(poisoned.logits, c.train.Len()))
	return nil
}

func (c scoreChecker) compareByClass(model string, tallies []classTally, recalls []experiment.Number, confusion [][]float64) {
	var all Report
	sameRows, sameConfusion := len(c.Result.TestRows) == len(tallies), confusion == nil || len(confusion) == len(tallies)
	for class, t := range tallies {
		recorded := experiment.Number(math.NaN())
		if len(recalls) == len(tallies) {
			recorded = recalls[class]
		}
		if t.mass > 0 || measured(recorded) {
			all.compare(fmt.Sprintf("%s_recall[%d]", model, class), recorded, t.answers[class]/t.mass, t.unsure/t.mass+sumNoise)
		}
		sameRows = sameRows && math.Abs(c.Result.TestRows[class]-t.mass) <= sumNoise*t.mass
		// A row that changes its answer leaves one cell and enters another.
		sameConfusion = sameConfusion && (confusion == nil ||
			len(confusion[class]) == len(tallies) && floats.Distance(confusion[class], t.answers, 1) <= 2*t.unsure+sumNoise*t.mass)
	}
	const mostLines = 4 // more classes share one
	if len(all.Checks) <= mostLines {
		c.Checks = append(c.Checks, all.Checks...)
	} else {
		c.require(model+"_recall", all.Failures() == nil, fmt.Sprintf("these are off: %.200s", strings.Join(all.Failures(), ", ")))
	}
	c.require(model+"_confusion", sameRows && sameConfusion, "the saved model's answers, or the test set's classes, count up differently")
}

// compareChange checks the metric before and after, and the interval of Agresti and
// Min (2005): a mean over groups of rows, each with its share of two added rows.
func (c scoreChecker) compareChange(name string, recorded *experiment.Change, set points, clean, poisoned predictions) {
	if recorded == nil {
		c.require(name, false, "it is missing")
		return
	}
	// cells[before][after] is the mass on which each model is wrong (0) or right (1).
	type group struct {
		cells        [2][2]float64
		mass, unsure float64
	}
	groups := map[float64]*group{}
	for i, label := range set.Labels {
		key := 0.0
		if c.Result.Metric == "balanced" {
			key = label
		}
		if groups[key] == nil {
			groups[key] = &group{}
		}
		g := groups[key]
		g.cells[indicator(clean.classes[i] == label)][indicator(poisoned.classes[i] == label)] += set.Weight(i)
		g.mass += set.Weight(i)
		g.unsure += set.Weight(i) * float64(indicator(clean.unsure[i])+indicator(poisoned.unsure[i]))
	}
	var before, after, centre, variance float64
	count, doubt := float64(len(groups)), sumNoise
	for _, g := range groups {
		before += (g.cells[1][0] + g.cells[1][1]) / g.mass / count
		after += (g.cells[0][1] + g.cells[1][1]) / g.mass / count
		doubt += g.unsure / g.mass / count
		rows := g.mass + 2/count
		gained, lost := (g.cells[0][1]+0.5/count)/rows, (g.cells[1][0]+0.5/count)/rows
		centre += (gained - lost) / count
		variance += (gained + lost - (gained-lost)*(gained-lost)) / rows / (count * count)
	}
	half := math.Sqrt2 * math.Erfinv(0.95) * math.Sqrt(variance)
	c.compare(name+".before", recorded.Before, before, doubt)
	c.compare(name+".after", recorded.After, after, doubt)
	// A row in doubt moves the centre by its share, and the half-width by under twice that.
	c.compare(name+".low", recorded.Low, max(min(centre-half, after-before), -1), 3*doubt)
	c.compare(name+".high", recorded.High, min(max(centre+half, after-before), 1), 3*doubt)
	c.require(name+".noise", recorded.Noise == (recorded.Low <= 0 && recorded.High >= 0), "the interval says otherwise")
}

func indicator(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
