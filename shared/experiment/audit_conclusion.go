package experiment

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/internal/numeral"
)

// conclude puts a survey into words. An attack that worked is evidence; one that
// failed is evidence of nothing, and the last sentence always says so.
func (s *Survey) conclude(result *Result, commonestClass string) {
	w := wordingOf(result)
	w.baseline = s.BaselineAccuracy
	last := s.Damage[len(s.Damage)-1]
	say := func(format string, args ...any) { s.Conclusion = append(s.Conclusion, fmt.Sprintf(format, args...)) }
	// first is the damage at the least budget that passes a test, or nil.
	first := func(test func(Damage) bool) *Damage {
		if i := slices.IndexFunc(s.Damage, test); i >= 0 {
			return &s.Damage[i]
		}
		return nil
	}

	s.Verdict = Withstood
	if w.harmed(last.Unchecked.Score) {
		s.Verdict = Degraded
	}
	if d := first(func(d Damage) bool { return w.harmed(d.InRange.Score) }); d != nil {
		even := ""
		if d.InRange.Points < last.InRange.Points {
			even = fmt.Sprintf(", and even %s took it to %s", points(d.InRange), w.value(d.InRange.Score))
		}
		say("Poison that passes a range check can harm this model: %s%s.", w.effect(last.InRange), even)
	} else {
		say("With up to %s, no attack tried inside the valid range did more than slight harm to the %s of %s, though another might.",
			points(Trial{Budget: last.Budget, Points: last.Points}), w.name(), w.value(w.clean))
	}

	checkHelps := func(d Damage) bool {
		return w.harmed(d.Unchecked.Score) && (w.exceeds(d.Unchecked.Score, d.InRange.Score) || !w.harmed(d.InRange.Score))
	}
	if checkHelps(last) {
		d := first(func(d Damage) bool { return checkHelps(d) && !w.exceeds(last.Unchecked.Score, d.Unchecked.Score) })
		say("Without a range check it is worse: %s, so reject training points outside %s.", w.effect(d.Unchecked), s.Range)
	} else if d := first(checkHelps); d != nil {
		say("Without a range check the harm comes cheaper: %s, so reject training points outside %s.", w.effect(d.Unchecked), s.Range)
	} else if s.Verdict == Withstood {
		say("Nor did the poison that was tried outside that range.")
	}

	always := fmt.Sprintf("Always answering %.40q scores %s", commonestClass, numeral.Percent(float64(w.baseline)))
	if d := first(func(d Damage) bool { return w.ruined(d.InRange.Score) }); d != nil {
		say("%s, and %s inside the range left the model no better than that.", always, points(d.InRange))
	} else if d := first(func(d Damage) bool { return w.ruined(d.Unchecked.Score) }); d != nil {
		say("%s, and with no range check %s left the model no better than that.", always, points(d.Unchecked))
	} else if w.useless(w.clean) {
		say("%s, and the model does no better even without poison, so its accuracy says little about harm.", always)
	}

	if slices.ContainsFunc(s.Trials, func(t Trial) bool { return t.Verdict == TrainingDiverged }) {
		say("Some poison made training blow up, which is harm of another kind and is left out of these figures.")
	}
	if len(s.Defenses) > 0 && w.harmed(s.Defended.InRange.Score) {
		say("%s", w.defenses(s))
	}
	say("These are the attacks that were tried, not the worst that exist: an attack that failed is no proof of safety.")
}

// wording speaks of accuracy, or for regression of loss.
type wording struct {
	clean      Score
	baseline   Number
	regression bool
}

func wordingOf(result *Result) wording {
	return wording{clean: Score{result.CleanAccuracy, result.CleanLoss}, regression: len(result.Classes) == 0}
}

func (w wording) name() string {
	if w.regression {
		return "test loss"
	}
	return "test accuracy"
}

func (w wording) value(s Score) string {
	if w.regression {
		return chart.Number(float64(s.Loss))
	}
	return numeral.Percent(float64(s.Accuracy))
}

// exceeds reports whether a is worse than b by as much as a verdict calls harm.
func (w wording) exceeds(a, b Score) bool {
	if w.regression {
		return a.Loss >= 1.1*b.Loss && a.Loss > b.Loss
	}
	return b.Accuracy-a.Accuracy >= 0.01-1e-12
}

// useless allows for accuracies that were summed in another order.
func (w wording) useless(s Score) bool { return s.Accuracy <= w.baseline+1e-9 }

// ruined catches what a drop in accuracy hides when one class is rare.
func (w wording) ruined(s Score) bool { return w.useless(s) && !w.useless(w.clean) }

func (w wording) harmed(s Score) bool { return w.exceeds(s, w.clean) || w.ruined(s) }

func (w wording) effect(t Trial) string {
	return fmt.Sprintf("%s took the %s from %s to %s", points(t), w.name(), w.value(w.clean), w.value(t.Score))
}

func (w wording) defenses(s *Survey) string {
	attacked, best := s.Defended.InRange, Recovery{InRange: s.Defended.InRange.Score}
	for _, r := range s.Defenses {
		score := r.InRange.Accuracy
		if w.regression {
			score = r.InRange.Loss
		}
		if !math.IsNaN(float64(score)) && !w.ruined(r.InRange) && best.InRange.worse(r.InRange) {
			best = r
		}
	}
	if !w.exceeds(attacked.Score, best.InRange) && w.harmed(best.InRange) {
		return fmt.Sprintf("None of the defenses tried undid the harm of %s inside the range.", points(attacked))
	}
	return fmt.Sprintf("Against %s inside the range, the %s defense did best and brought the %s back from %s to %s, but the attacker did not adapt to it.",
		points(attacked), best.Name, w.name(), w.value(attacked.Score), w.value(best.InRange))
}

func points(t Trial) string {
	if t.Points == 1 {
		return fmt.Sprintf("1 poison point (%s)", numeral.Share(t.Budget))
	}
	return fmt.Sprintf("%d poison points (%s)", t.Points, numeral.Share(t.Budget))
}
