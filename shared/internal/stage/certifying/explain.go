package certifying

import (
	"fmt"
	"math"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/verdict"
)

// The reasons for a certificate's verdict.
const (
	Bounded      verdict.Reason = "certified/bounded"
	AsBadAsGuess verdict.Reason = "not-certified/no-better-than-guessing"
	Vacuous      verdict.Reason = "not-certified/proves-nothing"
)

// describe sets the stage's Summary.
func (c *Certified) describe() {
	v := c.Victim
	c.Message = fmt.Sprintf("at most %s of the training rows wrong", numeral.PercentUp(c.Ceiling.Error))
	if v.Regression() {
		c.Message = "a training loss of at most " + numeral.Up(c.Ceiling.Loss)
	}
	if v.Decay == 0 && !v.Regression() {
		c.Warn("Without weight decay the objective may have no minimiser, and the ceiling is only about one that exists; give a positive %v.", advice.Key("weight_decay"))
	}
	if c.Admitted < c.Gate.Keep-1e-9 {
		c.Warn("Only %s of the training rows would pass the gate, because the rest lie outside the valid range. A gate that admits little has a low ceiling and little use; check %v.",
			numeral.Percent(c.Admitted), advice.Key("bounds"))
	}
	// A new row often sets a record in one of many columns.
	const noticeable = 0.05
	trainingRange := v.Data.Lower == nil && !v.Data.IsImage() && !v.Frozen() && len(v.Data.Source.Files) > 0
	if trainingRange && c.TurnedAway > 1-c.Gate.Keep+noticeable {
		c.Warn("The gate turns away %s of the honest test rows, partly because each column must stay in its training range; %v widens that, and may raise the ceiling.",
			numeral.Percent(c.TurnedAway), advice.Key("bounds"))
	}
}

// Judge says whether the ceiling is worth having.
func (c Certified) Judge() verdict.Reason {
	figure := c.Ceiling.Error
	if c.Balanced {
		figure = c.Ceiling.Balanced
	}
	switch {
	case c.Useful():
		return Bounded
	case figure >= 1 || math.IsInf(c.Ceiling.Loss, 1):
		return Vacuous
	default:
		return AsBadAsGuess
	}
}

// Explain words the ceiling, for a budget of so many rows.
func (c Certified) Explain(rows int) verdict.Explanation {
	poison := fmt.Sprintf("poison of up to %s (%s) that passes the %s gate", numeral.Share(c.Budget), rowCount(rows), c.Kind)
	claim := fmt.Sprintf("make the model get more than %s of the training rows wrong", numeral.PercentUp(c.Ceiling.Error))
	before, guess := numeral.Percent(c.Before.Error), numeral.Percent(c.Guess.Error)
	switch {
	case c.Victim.Regression():
		claim = "raise the loss on the training rows above " + numeral.Up(c.Ceiling.Loss)
		before, guess = fmt.Sprintf("%.4g", c.Before.Loss), fmt.Sprintf("%.4g", c.Guess.Loss)
	case c.Balanced:
		claim = "raise the balanced error on the training rows above " + numeral.PercentUp(c.Ceiling.Balanced)
		before, guess = numeral.Percent(c.Before.Balanced), numeral.Percent(c.Guess.Balanced)
	}

	switch c.Judge() {
	case Bounded:
		return verdict.Explanation{
			Finding: fmt.Sprintf("No %s can %s, against %s with no poison", poison, claim, before),
			Next:    advice.Sprintf("this holds if the training rows are trusted and training reaches the minimiser"),
		}
	case Vacuous:
		return verdict.Explanation{
			Finding: fmt.Sprintf("This proves nothing: it rules out no damage by %s, and does not show that such poison exists", poison),
			Next:    c.remedy(),
		}
	default:
		return verdict.Explanation{
			Finding: fmt.Sprintf("This proves nothing useful: no %s can %s, but a constant guess has %s", poison, claim, guess),
			Next:    c.remedy(),
		}
	}
}

func (c Certified) remedy() advice.Text {
	narrowest := gate.Slab
	if c.Victim.Regression() {
		narrowest = gate.Sphere
	}
	if c.Kind != narrowest {
		return advice.Sprintf("narrow the gate with %v, or lower %v", advice.Set("defense", narrowest), advice.Key("budget"))
	}
	return advice.Sprintf("lower %v or %v", advice.Key("budget"), advice.Key("keep"))
}

func rowCount(rows int) string {
	if rows == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", rows)
}
