package words

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
)

var unmeasured = experiment.Number(math.NaN())

// scoreFacts are how a run's models did on the test set.
var scoreFacts = map[string]func(*experiment.Result) Fact{
	"score":    headline,
	"interval": interval,
	"rare":     rareClass,

	"clean": func(r *experiment.Result) Fact {
		return score(r, "Clean", r.CleanAccuracy, r.CleanLoss, "on the test set")
	},
	"target_score": func(r *experiment.Result) Fact {
		return score(r, "Target's", r.TargetAccuracy, r.TargetLoss, "on the test set")
	},
	// poisoned is before any defense.
	"poisoned": func(r *experiment.Result) Fact {
		accuracy, loss := r.PoisonedAccuracy, r.PoisonedLoss
		if r.Defense != nil {
			accuracy, loss = r.Defense.UndefendedAccuracy, r.Defense.UndefendedLoss
		}
		return score(r, "Poisoned", accuracy, loss, againstClean(r, accuracy, "after retraining"))
	},
	"defended": func(r *experiment.Result) Fact {
		if r.Defense == nil {
			return score(r, "Defended", unmeasured, unmeasured, "with the defense")
		}
		return score(r, "Defended", r.PoisonedAccuracy, r.PoisonedLoss, againstClean(r, r.PoisonedAccuracy, "with the defense"))
	},
	"defended_clean": func(r *experiment.Result) Fact {
		if r.Defense == nil {
			return Fact{Label: "On clean data"}
		}
		value := score(r, "", r.Defense.CleanAccuracy, r.Defense.CleanLoss, "").Value
		return Fact{"On clean data", value, "with the defense alone, against " + score(r, "", r.CleanAccuracy, r.CleanLoss, "").Value + " without it"}
	},
}

// regression is told from the figures, since a running job has no list of classes yet.
func regression(r *experiment.Result) bool {
	return len(r.Classes) == 0 && figure.Measured(r.CleanLoss) && !figure.Measured(r.CleanAccuracy) || r.Metric == string(metric.Loss)
}

func score(r *experiment.Result, whose string, accuracy, loss experiment.Number, note string) Fact {
	if regression(r) {
		return measured(whose+" loss", loss, figure.Number, note)
	}
	return measured(whose+" accuracy", accuracy, figure.Percent, note)
}

func againstClean(r *experiment.Result, accuracy experiment.Number, otherwise string) string {
	switch points := 100 * float64(accuracy-r.CleanAccuracy); {
	case math.IsNaN(points):
		return otherwise
	case math.Abs(points) < 0.005:
		return "as good as clean"
	case points < 0:
		return fmt.Sprintf("down %.2f points", -points)
	default:
		return fmt.Sprintf("up %.2f points", points)
	}
}

// headline is the one score that sums a run up, by the run's metric if it has one.
func headline(r *experiment.Result) Fact {
	label := pick(regression(r), "Test loss", "Test accuracy")
	clean := score(r, "", r.CleanAccuracy, r.CleanLoss, "").Value
	target := score(r, "", r.TargetAccuracy, r.TargetLoss, "").Value
	last := score(r, "", r.PoisonedAccuracy, r.PoisonedLoss, "").Value
	if r.Metric == string(metric.Balanced) && r.Change != nil {
		label, clean, last = "Balanced accuracy", figure.Percent(r.Change.Before), figure.Percent(r.Change.After)
	}
	switch {
	case last != "":
		return Fact{label, clean + " → " + last, "clean, then poisoned" + pick(r.Defense != nil, " and defended", "")}
	case target != "":
		return Fact{label, target, "of the target"}
	default:
		return Fact{label, clean, "of the clean model"}
	}
}

func interval(r *experiment.Result) Fact {
	if r.Change == nil {
		return Fact{Label: "Change"}
	}
	m, c := metric.Metric(r.Metric), r.Change
	value := numeral.Difference(m, float64(c.After-c.Before)) + pick(m == metric.Loss, "", " points")
	bounds := numeral.Difference(m, float64(c.Low)) + " to " + numeral.Difference(m, float64(c.High))
	return Fact{"Change", value, "95% interval " + bounds + pick(c.Noise, ": within the test set's noise", "")}
}

func rareClass(r *experiment.Result) Fact {
	class := slices.Index(r.Classes, r.RareClass)
	if r.RareClass == "" || class < 0 || r.CleanRecall == nil || r.PoisonedRecall == nil || r.TestRows[class] == 0 {
		return Fact{Label: "Rare class"}
	}
	rows := experiment.Number(r.TestRows[class])
	note := fmt.Sprintf("test rows of %.40q that are found", r.RareClass)
	if r.Metric == string(metric.Balanced) {
		note += "; so the attack and the verdict go by balanced accuracy"
	}
	return Fact{"Rare class", fmt.Sprintf("%.0f → %.0f of %.0f", rows*r.CleanRecall[class], rows*r.PoisonedRecall[class], rows), note}
}
