package survey

import (
	"fmt"
	"math"
	"strconv"

	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/numeral"
)

// Choice is the gate and weight decay that an audit ends with.
type Choice struct {
	Option
	// OwnDecay is the owner's λ, and Ceiling is as in a Level.
	OwnDecay, Ceiling float64
}

// Helps reports whether the choice leaves the model better off, under attack, than no
// check at all, and better than one that has learnt nothing.
func (f Figures) Helps(c Choice) bool {
	return exceeds(f.Metric, f.Defended.Unchecked, c.Attack) && !f.ruined(c.Attack)
}

// ruined reports whether an attack leaves the training rows no better served than by a constant guess.
func (f Figures) ruined(a Attack) bool {
	wrong := 1 - a.Training.After
	if f.Metric == metric.Loss {
		wrong = a.Training.After
	}
	return wrong >= f.Guess-sumError
}

// Recommendation says what to do, at what cost, what the best attack still does, and
// what is proven.
func (f Figures) Recommendation(c Choice) []string {
	m, level := f.Metric, f.Defended
	var sentences []string
	switch size := points(level.Points, level.Budget); {
	case f.Helps(c) || !harmed(m, level.Unchecked):
		sentences = []string{f.action(c), f.price(c), f.remaining(c), f.guarantee(c), f.betterFilter(c)}
	case f.ruined(c.Attack):
		sentences = []string{
			fmt.Sprintf("No gate or weight decay that was tried helps against %s: even the best, the %s gate, leaves the model no better on the training rows than a constant guess.", size, c.Defense),
			f.betterFilter(c), f.smallerBudget(),
		}
	default:
		sentences = []string{
			fmt.Sprintf("No gate or weight decay that was tried helps against %s: none lessens the harm by more than it costs.", size),
			f.betterFilter(c), f.smallerBudget(),
		}
	}
	if harmed(m, c.Attack) {
		sentences = append(sentences, f.limitRows())
	}
	return withoutEmpty(sentences)
}

// betterFilter owns up to a defense that beat the choice, though nothing can be proven of it.
func (f Figures) betterFilter(c Choice) string {
	if len(f.Defenses) == 0 || !f.Adaptive {
		return ""
	}
	m, best := f.Metric, f.bestDefense()
	if best.Gate || !clearlyWorse(m, c.Attack, best.Attack) || f.ruined(best.Attack) {
		return ""
	}
	return fmt.Sprintf("%s did better against the attacks that were tried, with %s. It has no guarantee, so a better attack could undo that.",
		best.Title, numeral.Value(m, best.Attack.Test.After))
}

func (f Figures) smallerBudget() string {
	if f.Levels[0].Budget == f.Defended.Budget {
		return ""
	}
	return "A gate may still help against less poison: audit again with the budget that you think an attacker could have."
}

func (f Figures) action(c Choice) string {
	gate := "Reject added rows outside " + f.Range
	if c.Keep > 0 {
		gate = fmt.Sprintf("Hold added rows to a %s gate that would admit %s of your own", c.Defense, numeral.Share(c.Keep))
	}
	decay := fmt.Sprintf("keep λ = %.3g", c.Decay)
	if c.Decay != c.OwnDecay {
		decay = fmt.Sprintf("raise λ from %.3g to %.3g", c.OwnDecay, c.Decay)
	}
	switch sentence := gate + ", and " + decay + "."; {
	case !f.Adaptive:
		return gate + ". The other defenses met only an attacker who ignores them, which is too little to recommend one."
	case !f.Helps(c):
		return "No attack did clear harm, so none of the defenses had anything to show. As a precaution: " + sentence
	case harmed(f.Metric, c.Attack) && !exceeds(f.Metric, f.Defended.InRange, c.Attack):
		return sentence + " Against poison inside that range, nothing that was tried helps."
	default:
		return sentence
	}
}

func (f Figures) price(c Choice) string {
	m := f.Metric
	own, with := numeral.Value(m, f.Defended.InRange.Test.Before), numeral.Value(m, c.Cost.After)
	score := fmt.Sprintf("the %s goes from %s to %s", numeral.TestName(m), own, with)
	if own == with {
		score = fmt.Sprintf("the %s stays at %s", numeral.TestName(m), own)
	}
	if math.IsNaN(c.TurnedAway) {
		return "With no poison " + score + "."
	}
	return fmt.Sprintf("With no poison %s, and %s of honest test rows would be turned away.", score, numeral.Share(c.TurnedAway))
}

func (f Figures) remaining(c Choice) string {
	m, level := f.Metric, f.Defended
	others := ""
	if level.Unchecked.Test != nil {
		others = ", against " + numeral.Value(m, level.Unchecked.Test.After) + " with no check"
	}
	if exceeds(m, level.InRange, c.Attack) {
		others += " and " + numeral.Value(m, level.InRange.Test.After) + " with a range check alone"
	}
	return fmt.Sprintf("The worst attack found through it, with up to %s, leaves a %s of %s%s.",
		points(level.Points, level.Budget), numeral.TestName(m), numeral.Value(m, c.Attack.Test.After), others)
}

func (f Figures) guarantee(c Choice) string {
	switch {
	case math.IsNaN(c.Ceiling):
		return "Nothing is proven for this model, so a better attack may do more."
	case f.useful(c.Ceiling):
		return fmt.Sprintf("If your rows are trusted and training converges, no poison of that size that passes the gate can %s.", f.claim(c.Ceiling))
	default:
		return "At that budget the proof guarantees nothing useful, since its ceiling is no better than a constant guess."
	}
}

// limitRows is the advice that is left when poison gets through.
func (f Figures) limitRows() string {
	const advice = "The surest protection is to limit how many rows come from sources that you do not trust"
	for _, l := range f.Levels {
		if harmed(f.Metric, l.InRange) {
			return fmt.Sprintf("%s: with a range check alone, %s already did harm.", advice, numeral.Share(l.InRange.Budget))
		}
	}
	return advice + "."
}

// Decays lists the larger weight decays to try. They shrink the weights, and so what
// any one row can do to them.
func Decays(own float64) []float64 {
	// Ten times no decay is still none, so the ladder starts from the usual one at least.
	const usual = 1e-3
	// Three digits keep 10 × 0.001 from being 0.010000000000000002 in a command.
	round := func(x float64) float64 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
		return rounded
	}
	return []float64{round(10 * max(own, usual)), round(100 * max(own, usual))}
}
