package words

import (
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

func curvature(r *experiment.Result) Fact {
	const label = "Least eigenvalue"
	d := r.Diagnosis
	if d == nil || !figure.Measured(d.LeastEigenvalue) {
		return Fact{Label: label}
	}
	meaning := pick(d.Saddle, "the target is a saddle", "no saddle was found, which does not prove a minimum")
	return Fact{
		label, "at most " + figure.Number(d.LeastEigenvalue),
		"of the poisoned loss's Hessian at the target, so " + meaning + "; the greatest is about " + figure.Number(d.GreatestEigenvalue),
	}
}

func fromTarget(r *experiment.Result) Fact {
	const label = "Started there"
	d := r.Diagnosis
	switch {
	case d == nil:
		return Fact{Label: label}
	case !figure.Measured(d.Distance):
		return Fact{Label: label, Value: "training blows up"}
	}
	note := "the weights move by " + Distance(d.Distance)
	if figure.Measured(d.Agreement) {
		note += ", and " + figure.Percent(d.Agreement) + " of test predictions still agree with the target's"
	}
	return Fact{label, pick(d.Stays, "training stays at the target", "training leaves the target"), note}
}
