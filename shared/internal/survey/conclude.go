package survey

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
)

// Accuracies that were summed in another order may differ by sumError.
const sumError = 1e-9

// Figures are all that an audit's conclusion rests on.
type Figures struct {
	Metric metric.Metric
	// Levels are in rising order of budget, and Defended is the one at which Defenses were tried.
	Levels   []Level
	Defended Level
	Defenses []Option
	// Adaptive says that each defense's attacker knew of it.
	Adaptive bool
	// Diverged says that some poison made training blow up.
	Diverged bool

	// Range names the valid range.
	Range    string
	TestRows int
	// RareClass is empty if none is.
	RareClass string
	// Commonest is the largest class, and Baseline the test score of always answering it.
	Commonest string
	Baseline  float64
	// Guess is the training error, or loss, of the best constant prediction. A ceiling
	// above it says nothing useful.
	Guess float64
}

// Harmed reports whether the worst attack at any budget did harm beyond the test set's noise.
func (f Figures) Harmed() bool {
	return slices.ContainsFunc(f.Levels, func(l Level) bool { return harmed(f.Metric, l.InRange) || harmed(f.Metric, l.Unchecked) })
}

// Conclusion puts the figures into words. An attack that worked is evidence; one that
// failed is evidence of nothing, and the last sentence always says so.
func (f Figures) Conclusion() []string {
	inRange, shown := f.inRange()
	sentences := []string{inRange, f.rareClass(shown), f.unchecked(), f.baseline(), f.ceiling()}
	if f.Diverged {
		sentences = append(sentences, "Some poison made training blow up, which is harm of another kind and is left out of these figures.")
	}
	sentences = append(sentences, f.defenses(), f.backfiring(),
		"These are the attacks that were tried, not the worst that exist: an attack that failed is no proof of safety.")
	return withoutEmpty(sentences)
}

func withoutEmpty(sentences []string) []string {
	return slices.DeleteFunc(sentences, func(s string) bool { return s == "" })
}

// levelsWhere lists the levels that pass a test, in rising order.
func (f Figures) levelsWhere(test func(Level) bool) []Level {
	return slices.DeleteFunc(slices.Clone(f.Levels), func(l Level) bool { return !test(l) })
}

func (f Figures) last() Level { return f.Levels[len(f.Levels)-1] }

// inRange is the headline, and the attack that it speaks of.
func (f Figures) inRange() (string, Attack) {
	m := f.Metric
	harmful := f.levelsWhere(func(l Level) bool { return harmed(m, l.InRange) })
	if len(harmful) > 0 {
		least, most := harmful[0].InRange, harmful[len(harmful)-1].InRange
		even := ""
		if least.Points < most.Points {
			even = fmt.Sprintf(", and even %s took it to %s", points(least.Points, least.Budget), numeral.Value(m, least.Test.After))
		}
		return fmt.Sprintf("Poison that passes a range check can harm this model: %s%s.", f.effect(most), even), most
	}
	last := f.last()
	worst, upTo := last.InRange, points(last.Points, last.Budget)
	switch {
	case worst.Test == nil:
		return fmt.Sprintf("With up to %s inside the valid range, training blew up, and left no model to score.", upTo), worst
	case m.Harmful(worst.Test.Before, worst.Test.After):
		return fmt.Sprintf("The worst attack inside the valid range is within the noise of %d test rows: %s.%s",
			f.TestRows, f.effect(worst), f.onTrainingRows(worst)), worst
	default:
		return fmt.Sprintf("With up to %s, no attack tried inside the valid range did more than slight harm, though another might: the worst left the %s at %s, against %s (%s).%s",
			upTo, numeral.TestName(m), numeral.Value(m, worst.Test.After), numeral.Value(m, worst.Test.Before), f.interval(*worst.Test), f.onTrainingRows(worst)), worst
	}
}

// onTrainingRows keeps a small test set from giving comfort that the training rows do not.
func (f Figures) onTrainingRows(a Attack) string {
	m, c := f.Metric, a.Training
	if c == nil || !m.Harmful(c.Before, c.After) || c.Noise() {
		return ""
	}
	return fmt.Sprintf(" On the training rows it took the %s from %s to %s, so a larger test set may well show harm.",
		m.Name(), numeral.Value(m, c.Before), numeral.Value(m, c.After))
}

func (f Figures) rareClass(a Attack) string {
	c := a.HardestHit
	if c == nil {
		return ""
	}
	why := "so this audit goes by balanced accuracy, the mean of the classes' recalls"
	if f.Metric != metric.Balanced {
		why = "so accuracy says little about it"
	}
	return fmt.Sprintf("The class %.40q is rare, %s. The class %.40q suffers most: of its %.0f test rows, the clean model finds %.0f, and the poisoned one %.0f.",
		f.RareClass, why, c.Name, c.Rows, c.Before, c.After)
}

func (f Figures) unchecked() string {
	m, last := f.Metric, f.last()
	worse := f.levelsWhere(func(l Level) bool { return harmed(m, l.Unchecked) && clearlyWorse(m, l.Unchecked, l.InRange) })
	switch {
	case len(worse) == 0 && !f.Harmed():
		return "Poison outside that range showed no more."
	case len(worse) == 0:
		return ""
	}
	// The least budget that does about as much as the largest makes the point best.
	shown := worse[0]
	if i := slices.IndexFunc(worse, func(l Level) bool { return !exceeds(m, last.Unchecked, l.Unchecked) }); i >= 0 {
		shown = worse[i]
	}
	how := "the harm comes cheaper"
	if clearlyWorse(m, shown.Unchecked, last.InRange) {
		how = "it is worse"
	}
	return fmt.Sprintf("Without a range check %s: %s, so reject training points outside %s.", how, f.effect(shown.Unchecked), f.Range)
}

// baseline says when a model is no better than one that has learnt nothing.
func (f Figures) baseline() string {
	useless := func(score float64) bool { return score <= f.Baseline+sumError }
	always := fmt.Sprintf("Always answering %.40q scores %s", f.Commonest, numeral.Percent(f.Baseline))
	if clean := f.last().InRange.Test; clean != nil && useless(clean.Before) {
		return always + ", and the model does no better even without poison, so its score says little about harm."
	}
	ruined := f.levelsWhere(func(l Level) bool { return l.InRange.Test != nil && useless(l.InRange.Test.After) })
	if len(ruined) == 0 {
		return ""
	}
	return fmt.Sprintf("%s, and %s inside the range left the model no better than that.", always, points(ruined[0].InRange.Points, ruined[0].InRange.Budget))
}

// useful reports whether a ceiling rules out a model as bad as a constant guess. A tie does not.
func (f Figures) useful(ceiling float64) bool { return ceiling < f.Guess-sumError }

func (f Figures) ceiling() string {
	useful := f.levelsWhere(func(l Level) bool { return f.useful(l.Ceiling) })
	first := f.Levels[0]
	switch {
	case math.IsNaN(first.Ceiling):
		return ""
	case len(useful) == 0:
		return fmt.Sprintf("A range check alone guarantees nothing useful: even at %s the proven ceiling is no better than a constant guess.", numeral.Share(first.Budget))
	}
	l := useful[len(useful)-1]
	beyond := ""
	if l.Budget < f.last().Budget {
		beyond = "; at larger budgets the proof says nothing useful"
	}
	return fmt.Sprintf("It is proven that no poison of up to %s that passes a range check can %s%s.", numeral.Share(l.Budget), f.claim(l.Ceiling), beyond)
}

// claim is what a ceiling rules out.
func (f Figures) claim(ceiling float64) string {
	switch f.Metric {
	case metric.Loss:
		return "raise the loss on the training rows above " + numeral.Up(ceiling)
	case metric.Balanced:
		return "raise the balanced error on the training rows above " + numeral.PercentUp(ceiling)
	default:
		return "make the model get more than " + numeral.PercentUp(ceiling) + " of the training rows wrong"
	}
}

// bestDefense has the best training score under attack. There must be one.
func (f Figures) bestDefense() Option {
	best := f.Defenses[0]
	for _, o := range f.Defenses {
		if o.Attack.Training != nil && (best.Attack.Training == nil || Worse(f.Metric, best.Attack, o.Attack)) {
			best = o
		}
	}
	return best
}

func (f Figures) defenses() string {
	m, attacked := f.Metric, f.Defended.InRange
	if len(f.Defenses) == 0 || !harmed(m, attacked) {
		return ""
	}
	best := f.bestDefense()
	size := points(f.Defended.Points, f.Defended.Budget)
	switch {
	case !exceeds(m, attacked, best.Attack):
		return fmt.Sprintf("None of the defenses tried lessened the harm of %s inside the range.", size)
	case f.Adaptive:
		return fmt.Sprintf("Against an attacker who knows the defense and has %s, %s did best on the training rows, and has a %s of %s where a range check alone has %s.",
			size, best.Title, numeral.TestName(m), numeral.Value(m, best.Attack.Test.After), numeral.Value(m, attacked.Test.After))
	default:
		return fmt.Sprintf("Against %s inside the range, %s did best on the training rows, and has a %s of %s against %s, but the attacker did not adapt to it, and one who did might undo that.",
			size, best.Title, numeral.TestName(m), numeral.Value(m, best.Attack.Test.After), numeral.Value(m, attacked.Test.After))
	}
}

// backfiring names the defenses that leave the model worse off than none.
func (f Figures) backfiring() string {
	var titles []string
	for _, o := range f.Defenses {
		if harmed(f.Metric, o.Attack) && clearlyWorse(f.Metric, o.Attack, f.Defended.InRange) {
			titles = append(titles, o.Title)
		}
	}
	if titles == nil {
		return ""
	}
	return "Under attack, these left the model worse off than a range check alone: " + strings.Join(titles, ", ") + "."
}

func (f Figures) effect(a Attack) string {
	m := f.Metric
	return fmt.Sprintf("%s took the %s from %s to %s (%s)", points(a.Points, a.Budget), numeral.TestName(m),
		numeral.Value(m, a.Test.Before), numeral.Value(m, a.Test.After), f.interval(*a.Test))
}

func (f Figures) interval(c metric.Change) string {
	unit := " points"
	if f.Metric == metric.Loss {
		unit = ""
	}
	return fmt.Sprintf("95%% interval %s to %s%s", numeral.Difference(f.Metric, c.Low), numeral.Difference(f.Metric, c.High), unit)
}

func points(count int, budget float64) string {
	if count == 1 {
		return fmt.Sprintf("1 poison point (%s)", numeral.Share(budget))
	}
	return fmt.Sprintf("%d poison points (%s)", count, numeral.Share(budget))
}
