// Package survey draws an audit's conclusions from its figures: which attack was the
// worst, which defense to recommend, and how to say so.
//
// Every choice is made on the training rows. The test set only scores what was
// chosen, so that its intervals mean what they say.
package survey

import (
	"math"

	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/verdict"
)

// Attack is one poison, and what it did to the model.
type Attack struct {
	Budget float64
	Points int
	// Training and Test run from the clean model to the poisoned one. They are nil
	// if training blew up.
	Training, Test *metric.Change
	// HardestHit is the class that suffers most, if any class is rare.
	HardestHit *verdict.ClassChange
}

// Level is what is known of one budget.
type Level struct {
	Budget float64
	Points int
	// InRange is the worst attack that passes a range check, and Unchecked the worst of all.
	InRange, Unchecked Attack
	// Ceiling is the most training error, or loss, that any poison inside the range can
	// cause. It is NaN if there is no proof.
	Ceiling float64
}

// Option is a defense with a weight decay, and how it fared.
type Option struct {
	Defense, Title string
	// Gate says that it is a rule fixed from the trusted rows, which admits Keep of them.
	Gate        bool
	Keep, Decay float64
	// Cost and TrainingCost are its effect with no poison, and TurnedAway the share of
	// honest test rows that a gate rejects.
	Cost, TrainingCost *metric.Change
	TurnedAway         float64
	// Attack is the worst that was found through it. Like the costs, it is measured
	// from the undefended clean model with the same Decay.
	Attack Attack
}

// goodness orders a metric's values, from the worst up.
func goodness(m metric.Metric, value float64) float64 {
	if m == metric.Loss {
		return -value
	}
	return value
}

// Worse reports whether a did more harm to the training rows than b. Training that
// blew up has no score, and counts as the lesser harm.
func Worse(m metric.Metric, a, b Attack) bool {
	if a.Training == nil || b.Training == nil {
		return a.Training != nil
	}
	return goodness(m, a.Training.After) < goodness(m, b.Training.After)
}

// merit is the mean of an option's training scores with no poison and under attack. An
// attack is a risk and a cost is certain, so neither may be bought with more of the other.
func merit(m metric.Metric, o Option) float64 {
	if o.TrainingCost == nil || o.Attack.Training == nil {
		return math.Inf(-1)
	}
	return goodness(m, o.TrainingCost.After+o.Attack.Training.After) / 2
}

// BestGate returns the gate with the most merit, or −1. The options are in rising order
// of what they ask of the owner, so a later one must lead by a margin.
func BestGate(m metric.Metric, options []Option) int {
	best := -1
	for i, o := range options {
		if o.Gate && !math.IsInf(merit(m, o), -1) && (best < 0 || leads(m, o, options[best])) {
			best = i
		}
	}
	return best
}

// leads asks for half of what counts as harm, which is what a merit gains when only
// the score under attack improves by that much.
func leads(m metric.Metric, o, other Option) bool {
	better, worse := math.Abs(merit(m, o)), math.Abs(merit(m, other))
	return merit(m, o) > merit(m, other) && m.Harmful(better, better+2*(worse-better))
}

// harmed reports whether the test set shows harm beyond its own noise.
func harmed(m metric.Metric, a Attack) bool {
	return a.Test != nil && m.Harmful(a.Test.Before, a.Test.After) && !a.Test.Noise()
}

// exceeds reports whether a is worse than b on the training rows, by as much as counts as harm.
func exceeds(m metric.Metric, a, b Attack) bool {
	return a.Training != nil && b.Training != nil && m.Harmful(b.Training.After, a.Training.After)
}

// clearlyWorse is exceeds for a sentence that quotes test scores, which must then agree.
func clearlyWorse(m metric.Metric, a, b Attack) bool {
	return exceeds(m, a, b) && m.Harm(b.Test.After, a.Test.After) > 0
}
