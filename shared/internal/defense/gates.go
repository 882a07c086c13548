package defense

import (
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/progress"
)

// applyGate drops the added points that do not pass the gate. Trusted ones never face it.
func applyGate(m progress.Monitor, c Case) (Outcome, error) {
	return c.retrainWithout(m, c.rejected())
}

func (c Case) rejected() []int {
	if c.Gate == nil {
		return nil
	}
	return c.Gate.Rejected(c.Set, c.Set.Len()-c.Added)
}

// checkRange drops every point that could not be real. Unlike the other gates, it
// also drops trusted points beyond bounds that the user gave.
func checkRange(m progress.Monitor, c Case) (Outcome, error) {
	removed := slices.Concat(c.Outside, c.rejected())
	slices.Sort(removed)
	return c.retrainWithout(m, slices.Compact(removed))
}

// dropLosses is the loss defense of Koh, Steinhardt and Liang (2022): it drops the
// points that the model trained on all of them fits worst, and trains again.
func dropLosses(m progress.Monitor, c Case) (Outcome, error) {
	outputs, err := c.Predict(c.Set, c.scorer(c.Trained))
	if err != nil {
		return Outcome{}, err
	}
	losses, delta := make([]float64, c.Set.Len()), make([]float64, outputs.Width)
	for i, label := range c.Set.Labels {
		losses[i] = engine.Derive(c.Loss, delta, outputs.Row(i), label)
	}
	return c.retrainWithout(m, highest(losses, c.dropCount()))
}
