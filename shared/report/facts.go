package report

import (
	"math"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// facts collects what a run measured, and passes over the rest.
type facts []Fact

func (f *facts) add(label, value, note string) {
	if value != "" {
		*f = append(*f, Fact{Label: label, Value: value, Note: note})
	}
}

func (f *facts) measure(label string, x experiment.Number, write func(experiment.Number) string, note string) {
	if figure.Measured(x) {
		f.add(label, write(x), note)
	}
}

// Headlines returns the few figures that sum a run up.
func Headlines(r *experiment.Result) []Fact {
	return words.Facts(r, "score", "rare", "budget", "tau", "residual")
}

func poisonFacts(o *experiment.Outcome) []Fact {
	if o.Poison.Len() == 0 {
		return nil
	}
	var f facts
	r := &o.Result
	count := figure.Count(r.PoisonCount)
	if mass := o.Poison.Mass(); math.Abs(mass-float64(r.PoisonCount)) > 1e-9 {
		count += ", weighted to count as " + figure.Number(experiment.Number(mass))
	}
	f.add("Poison points", count, pick(len(o.Removed) > 0, "in place of "+figure.Count(len(o.Removed))+" clean points", "added to the clean points"))
	f.add("Budget", figure.Budget(r.Budget)+" of the "+figure.Count(r.CleanCount)+" clean points",
		"which is "+figure.Budget(r.Budget/(1+r.Budget))+" of the poisoned training set")
	f = append(f, words.Facts(r, "out_of_range")...)
	return f
}

func pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
