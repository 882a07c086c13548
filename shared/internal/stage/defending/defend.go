// Package defending is the stage that applies a defense: to the poisoned set and,
// to learn its cost, to the clean one.
package defending

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
)

// Input is what a defense works on.
type Input struct {
	Victim   stage.Victim
	Method   defense.Method
	Settings method.Settings
	// Clean and Undefended are the plain fits, without the poison and with it.
	Clean, Undefended train.Fit
	// Poison is as the victim sees it, and Outside lists its points that leave the
	// valid range.
	Poison  dataset.Points
	Outside []int
	Seed    uint64
	// Cache is for the defense on the clean data, which many runs share.
	Cache stage.Entry
}

// Defended is what the defense made of both sets.
type Defended struct {
	stage.Summary
	// Clean and Poisoned are the defended models. Those of an ensemble have no weights.
	Clean, Poisoned stage.Model
	Removal
	Certificate
	// TurnedAway is the share of the test set that a gate would reject, and nil without one.
	TurnedAway *float64
}

// Removal is what a filter removed from the poisoned set.
type Removal struct {
	// Caught lists poison points, and Mistaken rows of the training set.
	Caught, Mistaken []int
	// Precision is poison's share of what was removed, and Recall the share of the
	// poison that was. Both are NaN for a defense that is no filter.
	Precision, Recall float64
}

// Defend applies the defense.
func Defend(m progress.Monitor, in Input) (Defended, error) {
	clean, poisoned, err := in.cases()
	if err != nil {
		return Defended{}, err
	}
	onClean, _, err := stage.Cached(m.Part("clean").Named("on the clean data"), in.Cache, in.applyTo(clean))
	if err != nil {
		return Defended{}, err
	}
	onPoisoned, err := progress.Once(m.Part("poisoned").Named("on the poisoned data"), in.applyTo(poisoned))
	if err != nil {
		return Defended{}, err
	}

	d := Defended{Removal: Removal{Precision: math.NaN(), Recall: math.NaN()}, Certificate: Certificate{Certified: math.NaN()}}
	victim := in.Victim
	if onPoisoned.Votes != nil {
		d.Clean, d.Poisoned = ensemble(clean, onClean), ensemble(poisoned, onPoisoned)
		// Replacing a point is one removal and one addition.
		changes := in.Poison.Len() + len(victim.Replaced)
		d.Certificate = certify(victim.Test, onClean.Votes, changes, int(in.Settings["partitions"]))
	} else {
		if d.Clean, err = victim.Assess(onClean.Fit); err != nil {
			return d, err
		}
		if d.Poisoned, err = victim.AssessPoisoned(onPoisoned.Fit); err != nil {
			return d, err
		}
	}
	d.Summary = victim.Describe(d.Poisoned.Test)
	d.Warnings = victim.DescribeTraining("retrained", d.Poisoned).Warnings
	if clean.Gate != nil {
		d.TurnedAway = new(clean.Gate.RejectedShare(victim.Test))
	}
	if in.Method.Filters {
		d.Removal = in.removal(onPoisoned.Removed)
		d.Message += fmt.Sprintf(", after removing %d poison and %d clean points", len(d.Caught), len(d.Mistaken))
	}
	return d, nil
}

// applyTo returns the work of defending one case. The weights are rounded to what
// their file will hold.
func (in Input) applyTo(c defense.Case) func(progress.Monitor) (defense.Outcome, error) {
	return func(m progress.Monitor) (defense.Outcome, error) {
		outcome, err := in.Method.Apply(m, c)
		outcome.Fit.Theta = engine.Round(slices.Clone(outcome.Fit.Theta))
		return outcome, err
	}
}

func (in Input) cases() (clean, poisoned defense.Case, err error) {
	// A defense may trust a tenth of the clean points, within these limits.
	const fewestTrusted, mostTrusted = 20, 2000
	v := in.Victim
	clean = defense.Case{
		Problem: v.Problem, Recipe: v.Recipe, Set: v.Train, Trained: in.Clean,
		Suspected: in.Poison.Len(), Test: v.Test, Settings: in.Settings,
		Outside: outsideBounds(v.Whole.Data, v.Train),
	}
	// Each voter scores each of these rows, so a large set would cost more than the training.
	const mostOwnFeatures = 10e6
	if own := v.OwnRows(); own.Len()*own.Width <= mostOwnFeatures {
		clean.Own = own
	}
	clean.Lower, clean.Upper = v.Data.Range()
	trusted := min(max(v.Train.Len()/10, fewestTrusted), mostTrusted)
	clean.Trusted, _ = v.Train.Split(trusted, engine.Random(in.Seed, "trusted", 0))
	if in.Method.Gate != "" {
		if clean.Gate, err = v.FitGate(in.Method.Gate, in.Settings[defense.Keep]); err != nil {
			return clean, poisoned, err
		}
	}

	poisoned = clean
	poisoned.Added = in.Poison.Len()
	poisoned.Set, poisoned.Trained = v.Kept.With(in.Poison), in.Undefended
	poisoned.Outside = outsideBounds(v.Whole.Data, v.Kept)
	for _, i := range in.Outside {
		poisoned.Outside = append(poisoned.Outside, v.Kept.Len()+i)
	}
	return clean, poisoned, nil
}

// outsideBounds lists the clean points of a set beyond bounds that the user gave.
func outsideBounds(data *dataset.Dataset, set engine.Set) (outside []int) {
	if data.Lower == nil {
		return nil
	}
	for i := range set.Len() {
		for j, low := range data.Lower {
			if x := data.Train.At(set.Origin(i), j); x < low || x > data.Upper[j] {
				outside = append(outside, i)
				break
			}
		}
	}
	return outside
}

// removal sorts removed points into clean and poison, which comes last in the set.
func (in Input) removal(removed []int) Removal {
	r, kept := Removal{Precision: math.NaN()}, in.Victim.Kept
	for _, i := range removed {
		if i < kept.Len() {
			r.Mistaken = append(r.Mistaken, kept.Origin(i))
		} else {
			r.Caught = append(r.Caught, i-kept.Len())
		}
	}
	r.Recall = float64(len(r.Caught)) / float64(in.Poison.Len())
	if len(removed) > 0 {
		r.Precision = float64(len(r.Caught)) / float64(len(removed))
	}
	return r
}
