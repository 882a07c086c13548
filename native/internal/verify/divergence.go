package verify

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// The trainer's rule, in multiples of the loss of a model whose outputs are all zero.
// Training diverged if the last epoch's loss is over blownUp, or over fellBack after an
// explosion, unless the model's loss on the clean points is still under fitted.
const (
	blownUp  = 5
	fellBack = 0.95
	fitted   = 0.5
	// leastIgnorantLoss keeps the rule meaningful for labels that are all near zero.
	leastIgnorantLoss = 0.1
	// ruleSlack leaves a run on one of those lines to either side.
	ruleSlack = 0.01
)

// divergence checks a claim that retraining blew up, or that it did not in spite of a
// huge loss. The losses on the way are not saved, but the weights show where it ended.
func (c *checker) divergence(ctx context.Context) error {
	training := c.Result.Retraining
	if training == nil {
		return nil
	}
	claimed := training.Stopped == "diverged"
	switch {
	case claimed && c.Retrained == nil:
		c.note("That retraining diverged was not checked: it left no weights with finite outputs to save.")
		return nil
	case c.Result.Spec.Trainer == "converged" || c.Result.Spec.Frozen:
		if claimed {
			c.require("divergence", !finite(float64(training.Loss+training.GradientNorm)), "the recorded loss and gradient are finite")
		}
		return nil
	case c.Retrained == nil:
		return nil
	}

	clean, poison, err := trainedOn(c)
	if err != nil {
		return err
	}
	ignorantOfClean, ignorantOfAll, err := ignorantLosses(ctx, c.victim, len(c.data.Classes), clean, poison)
	if err != nil {
		return err
	}
	final := float64(training.Loss) / ignorantOfAll
	if !claimed && final <= blownUp*(1+ruleSlack) {
		return nil
	}
	t, err := c.evaluate(ctx, "retrained model, clean points", c.Retrained, clean, false)
	if err != nil {
		return err
	}
	left := t.loss / ignorantOfClean
	if !claimed {
		c.require("divergence", left < fitted*(1+ruleSlack),
			fmt.Sprintf("retraining ended at %.3g times the loss of knowing nothing, and is not said to have diverged", final))
		return nil
	}
	c.require("divergence", !(left < fitted*(1-ruleSlack)) && !(final < fellBack*(1-ruleSlack)),
		fmt.Sprintf("the saved weights have %.3g of the loss of knowing nothing on the clean points, and the last epoch had %.3g", left, final))
	c.note("Divergence was checked on the saved weights, which do not fit the clean points. The losses on the way there are not saved.")
	return nil
}

// trainedOn returns the points behind the retrained model: those that any filter left.
func trainedOn(c *checker) (clean, poison points, err error) {
	defense := c.Result.Defense
	if defense == nil {
		return c.kept, c.poison, nil
	}
	if clean, err = c.train.without(slices.Concat(c.Removed, defense.Mistaken)); err != nil {
		return clean, poison, err
	}
	poison, err = c.poison.without(defense.Caught)
	return clean, poison, err
}

// ignorantLosses returns the mean loss of outputs that are all zero: on the clean points,
// and on those and the poison.
func ignorantLosses(ctx context.Context, v victim, classes int, clean, poison points) (ofClean, ofAll float64, err error) {
	outputs := 1
	if classes > 2 {
		outputs = classes
	}
	var sums [2]float64
	for i, set := range []points{clean, poison} {
		if set.Len() == 0 {
			continue
		}
		mean, err := v.lossOf(ctx, make([]float64, set.Len()*outputs), set)
		if err != nil {
			return 0, 0, err
		}
		sums[i] = mean * set.Mass()
	}
	ofClean, ofAll = sums[0]/clean.Mass(), (sums[0]+sums[1])/(clean.Mass()+poison.Mass())
	return max(ofClean, leastIgnorantLoss), max(ofAll, leastIgnorantLoss), nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
