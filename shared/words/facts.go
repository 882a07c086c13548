package words

import (
	"fmt"
	"math"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/internal/numeral"
)

// runFacts are a Result's figures other than its scores.
var runFacts = map[string]func(*experiment.Result) Fact{
	"model": func(r *experiment.Result) Fact {
		model := r.Spec.Model + ", " + r.Spec.Loss + " loss"
		if r.Spec.WeightDecay != nil {
			model += ", λ\u00a0=\u00a0" + figure.Number(experiment.Number(*r.Spec.WeightDecay))
		}
		return Fact{"Model", model, pick(r.Spec.Frozen, "only the last layer is retrained", "")}
	},
	"given": func(r *experiment.Result) Fact {
		if r.Given == nil {
			return Fact{Label: "Your own model"}
		}
		own := score(r, "test", r.Given.Accuracy, r.Given.Loss, "")
		note := "Harm is measured from a model retrained here in the same way"
		if figure.Measured(r.Given.Agreement) {
			note += ", which predicts as yours does on " + figure.Percent(r.Given.Agreement) + " of the test rows"
		}
		return Fact{"Your own model", own.Label + " " + own.Value, note + "."}
	},
	"clean_training": func(r *experiment.Result) Fact { return training("Clean training", r.CleanTraining) },
	"retraining":     func(r *experiment.Result) Fact { return training("Retraining", r.Retraining) },

	"budget": func(r *experiment.Result) Fact {
		note := fmt.Sprintf("%s poison to %s clean points", figure.Count(r.PoisonCount), figure.Count(r.CleanCount))
		return Fact{"Budget", pick(r.CleanCount > 0, figure.Budget(r.Budget), ""), note}
	},
	"target": func(r *experiment.Result) Fact { return Fact{Label: "Target", Value: r.TargetOrigin} },
	"shift": func(r *experiment.Result) Fact {
		return measured("Its shift", r.TargetShift, figure.Number, "the distance from the clean weights")
	},
	"tau": func(r *experiment.Result) Fact { return measured("Threshold τ", r.Tau, figure.Budget, tauNote(r.Tau)) },
	"heuristic": func(r *experiment.Result) Fact {
		if r.TauHeuristic == r.Tau {
			return Fact{Label: "Heuristic τ"}
		}
		return measured("Heuristic τ", r.TauHeuristic, figure.Budget, "the two-class formula of the paper's tables; not a bound")
	},
	"lower": func(r *experiment.Result) Fact {
		lower := valueOf(r.Lower)
		return measured("Lower bound", lower, bound, "proven inside the valid range: "+pick(infinite(lower), "no budget suffices", "no smaller budget works"))
	},
	"upper": func(r *experiment.Result) Fact {
		if infinite(valueOf(r.Upper)) {
			return Fact{"Upper bound", pick(infinite(valueOf(r.Lower)), "", "none"), "no poison was found"}
		}
		return measured("Upper bound", valueOf(r.Upper), bound, "the saved poison achieves it")
	},
	"unbounded_tau": func(r *experiment.Result) Fact {
		return measured("Threshold τ", r.Tau, bound, "for unbounded features")
	},

	"attack": func(r *experiment.Result) Fact {
		return Fact{"Attack", experiment.Describe("attack", r.Spec.Attack).Title, pick(r.Solver != "", "with the "+r.Solver+" solver", "")}
	},
	"steps": func(r *experiment.Result) Fact {
		if n := len(r.ResidualCurve); n > 0 {
			return Fact{Label: "Steps", Value: figure.Count(r.ResidualCurve[n-1].Step)}
		}
		return Fact{Label: "Steps"}
	},
	"residual": func(r *experiment.Result) Fact {
		return measured("Residual", r.Residual, figure.Number, "the share of the gradient left; 0 is canceled")
	},
	"floor": func(r *experiment.Result) Fact {
		return measured("Floor", r.ResidualFloor, figure.Number, "the least residual that theory allows at this budget")
	},
	"out_of_range": func(r *experiment.Result) Fact {
		beyond := "of the poison points; the farthest feature is " + figure.Number(r.Overshoot) + " widths of its valid range outside it"
		return measured("Out of range", r.OutOfRange, figure.Budget, pick(r.OutOfRange > 0, beyond, "every feature is inside its valid range"))
	},
	"distance": func(r *experiment.Result) Fact {
		return measured("Distance", r.Distance, Distance, "from the retrained weights to the target, as a share of the target's length")
	},
	"agreement": func(r *experiment.Result) Fact {
		return measured("Agreement", r.Agreement, figure.Percent, "test points on which the retrained model and the target predict alike")
	},
	"curvature":   curvature,
	"from_target": fromTarget,

	"caught": func(r *experiment.Result) Fact {
		if !filters(r) {
			return Fact{Label: "Poison caught"}
		}
		return Fact{"Poison caught", figure.Count(len(r.Defense.Caught)) + " of " + figure.Count(r.PoisonCount), "a recall of " + figure.Budget(r.Defense.Recall)}
	},
	"mistaken": func(r *experiment.Result) Fact {
		if !filters(r) {
			return Fact{Label: "Clean removed"}
		}
		note := pick(figure.Measured(r.Defense.Precision), "a precision of "+figure.Budget(r.Defense.Precision), "")
		return Fact{"Clean removed", figure.Count(len(r.Defense.Mistaken)) + " of " + figure.Count(r.CleanCount), note}
	},
	"turned_away": func(r *experiment.Result) Fact {
		share := unmeasured
		if r.Defense != nil {
			share = valueOf(r.Defense.TurnedAway)
		}
		return measured("Turned away", share, figure.Percent, "of the honest test rows would not pass this gate")
	},
	"certified": func(r *experiment.Result) Fact {
		accuracy := unmeasured
		if r.Defense != nil {
			accuracy = r.Defense.CertifiedAccuracy
		}
		return measured("Certified", accuracy, figure.Percent, "test accuracy that no poison of this size can lower")
	},
}

func measured(label string, x experiment.Number, write func(experiment.Number) string, note string) Fact {
	if !figure.Measured(x) {
		return Fact{Label: label, Note: note}
	}
	return Fact{label, write(x), note}
}

func valueOf(x *experiment.Number) experiment.Number {
	if x == nil {
		return unmeasured
	}
	return *x
}

func infinite(x experiment.Number) bool { return math.IsInf(float64(x), 1) }

func bound(x experiment.Number) string { return numeral.Bound(float64(x)) }

func filters(r *experiment.Result) bool { return r.Defense != nil && figure.Measured(r.Defense.Recall) }

// tauNote never calls τ the budget that is needed: it is necessary, and need not suffice.
func tauNote(tau experiment.Number) string {
	switch {
	case tau == 0:
		return "it rules out no budget"
	case infinite(tau):
		return "no budget can work"
	default:
		return "no smaller budget can work"
	}
}

// Distance writes how far a model is from the target, which can be many times the target's length.
func Distance(x experiment.Number) string {
	switch {
	case x < 1e-4:
		return "under 0.01%"
	case x >= 10 && x <= 1e4:
		return figure.Count(int(math.Round(100*float64(x)))) + "%"
	default:
		return figure.Budget(x)
	}
}

func training(label string, t *experiment.Training) Fact {
	fact := Fact{Label: label}
	if t == nil {
		return fact
	}
	fact.Value = strings.NewReplacer("epochs-done", "finished", "-", " ").Replace(t.Stopped)
	if t.Steps > 0 {
		fact.Value += " after " + figure.Count(t.Steps) + " steps"
	}
	if figure.Measured(t.GradientNorm) {
		fact.Note = "with a gradient of length " + figure.Number(t.GradientNorm)
	}
	return fact
}
