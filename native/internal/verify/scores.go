package verify

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// The run computed in float32, so a figure may differ from ours by this much.
const (
	// rounding is relative, and holds wherever a figure is smooth in the weights.
	rounding = 1e-4
	// kinks is for a network's gradient, in which a ReLU near 0 may fall either way.
	kinks = 5e-3
)

// With --precision tf32 each factor of a product keeps 10 bits, and is off by up to 5e-4.
const (
	tf32Rounding = 1e-2
	tf32Kinks    = 1e-1
)

// allowed returns rounding and kinks, for the precision that the run recorded.
func (c *checker) allowed() (smooth, kinked float64) {
	if c.Result.Precision != "tf32" || c.Result.Spec.Precision != "tf32" || c.Result.Spec.Model == "linear" {
		return rounding, kinks
	}
	c.note("The run multiplied in tf32, so its losses were held to %g and its gradients to %g, relative.", tf32Rounding, tf32Kinks)
	return tf32Rounding, tf32Kinks
}

// scoreChecker checks how the saved models do on the test set, and how far apart they are.
type scoreChecker struct{ *checker }

// scores checks each saved model on the test set.
func (c scoreChecker) scores(ctx context.Context) error {
	r, defense := &c.Result, experiment.Defense{}
	if r.Defense != nil {
		defense = *r.Defense
		c.note("The defense's figures on clean data were not checked, since that model is not saved.")
	}
	if r.Spec.Defense == ensemble && r.Defense != nil {
		c.note("poisoned_accuracy, agreement and the certificate were not checked, since an ensemble's models are not saved.")
	}
	if r.Survey != nil {
		c.note("Only the audit's most harmful attack inside the range was checked, since the other attacks and the defenses are not saved.")
	}
	if r.Diagnosis != nil {
		c.note("The diagnosis was not checked, since its direction and its model are not saved.")
	}
	if r.Given != nil {
		c.note("The figures under given were not checked, since your own model's file is not saved.")
	}
	smooth, _ := c.allowed()
	predicted := map[string]predictions{}
	for _, model := range []struct {
		name           string
		state          weights.Set
		accuracy, loss experiment.Number
	}{
		{"clean", c.Clean, r.CleanAccuracy, r.CleanLoss},
		{"target", c.Target, r.TargetAccuracy, r.TargetLoss},
		{"poisoned", c.Retrained, r.PoisonedAccuracy, r.PoisonedLoss},
		{"undefended", c.Undefended, defense.UndefendedAccuracy, defense.UndefendedLoss},
	} {
		if model.state == nil {
			continue
		}
		t, err := c.evaluate(ctx, model.name+" model, test set", model.state, c.test, false)
		if err != nil {
			return err
		}
		if c.data.Classes != nil {
			predicted[model.name] = predictWithin(t.logits, c.test.Len(), smooth)
			share, doubt := c.matches(predicted[model.name], predictions{classes: c.test.Labels, unsure: make([]bool, c.test.Len())})
			c.compare(model.name+"_accuracy", model.accuracy, share, doubt)
		}
		c.compare(model.name+"_loss", model.loss, t.loss, smooth*t.loss+1e-6)
	}
	c.recalls(predicted)
	if c.Target != nil && c.Retrained != nil && c.data.Classes != nil {
		share, doubt := c.matches(predicted["poisoned"], predicted["target"])
		c.compare("agreement", r.Agreement, share, doubt)
	}
	return c.trainingChange(ctx)
}

// predictions has a class for each point, and whether rounding could change it.
type predictions struct {
	classes []float64
	unsure  []bool
}

func predict(logits []float64, count int) predictions { return predictWithin(logits, count, rounding) }

// predictWithin takes logits that are right to a relative tolerance.
func predictWithin(logits []float64, count int, tolerance float64) predictions {
	var p predictions
	tie := tolerance * floats.Norm(logits, 1) / float64(len(logits))
	for row := range slices.Chunk(logits, len(logits)/count) {
		if len(row) == 1 {
			row = []float64{0, row[0]}
		}
		sorted := slices.Sorted(slices.Values(row))
		p.classes = append(p.classes, float64(floats.MaxIdx(row)))
		p.unsure = append(p.unsure, sorted[len(row)-1]-sorted[len(row)-2] < tie)
	}
	return p
}

// matches returns the share of the test set on which a and b agree, and the share
// that rounding leaves in doubt.
func (c scoreChecker) matches(a, b predictions) (share, doubt float64) {
	for i := range a.classes {
		if a.classes[i] == b.classes[i] {
			share += c.test.Weight(i)
		}
		if a.unsure[i] || b.unsure[i] {
			doubt += c.test.Weight(i)
		}
	}
	return share / c.test.Mass(), doubt/c.test.Mass() + 1e-9
}

func (c scoreChecker) distances() {
	if c.Target == nil {
		return
	}
	target := c.victim.trained(c.Target)
	if c.Clean != nil {
		shift := c.distance(c.victim.trained(c.Clean), target)
		c.compare("target_shift", c.Result.TargetShift, shift, 1e-6*shift+1e-12)
	}
	if c.Retrained != nil {
		share := ratio(c.distance(c.victim.trained(c.Retrained), target), target.norm())
		c.compare("distance", c.Result.Distance, share, 1e-6*share+1e-12)
	}
}

// distance leaves out any shift that all classes share, which softmax ignores.
func (c scoreChecker) distance(a, b vector) float64 {
	difference, classes := a.plus(-1, b), len(c.data.Classes)
	if classes <= 2 {
		return difference.norm()
	}
	for _, name := range c.victim.head() {
		mean := make([]float64, len(difference[name])/classes)
		for k := range classes {
			floats.AddScaled(mean, 1/float64(classes), difference[name][k*len(mean):(k+1)*len(mean)])
		}
		for k := range classes {
			floats.Sub(difference[name][k*len(mean):(k+1)*len(mean)], mean)
		}
	}
	return difference.norm()
}
