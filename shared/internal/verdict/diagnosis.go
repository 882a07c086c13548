package verdict

import (
	"fmt"
	"math"

	"poisonlab/shared/advice"
)

// The reasons that take the place of NotAttracted, once there is a Diagnosis.
const (
	DistantBasin Reason = "missed/distant-basin"
	Saddle       Reason = "missed/saddle"
	CarriedOff   Reason = "missed/carried-off"
)

// flat is the share of the greatest curvature within which a negative one may be
// float32's rounding.
const flat = 1e-5

// Diagnosis is what a network's poisoned loss is like at the target.
type Diagnosis struct {
	// Least and Greatest are the curvatures that were found there.
	Least, Greatest float64
	// Distance and Agreement compare the target with the model trained from it.
	Distance, Agreement float64
	// Drop is the test accuracy that this model has less than the clean one.
	Drop float64
}

// Diagnosable reports whether a Diagnosis would say more about a reason.
func (r Reason) Diagnosable() bool { return r == NotAttracted || r == Disturbed }

// IsSaddle reports whether the loss curves down in some direction, beyond rounding.
func (d Diagnosis) IsSaddle() bool { return d.Least < -flat*math.Abs(d.Greatest) }

// fromTarget returns the figures of the training that started at the target.
func (f Figures) fromTarget() Figures {
	f.Distance, f.Agreement = f.Diagnosis.Distance, f.Diagnosis.Agreement
	f.Drop = f.Diagnosis.Drop
	return f
}

// Stays reports whether training that starts at the target ends as near it as a run
// must, to have reached it.
func (f Figures) Stays() bool { return f.fromTarget().reached() }

// diagnosed puts staying first: a saddle that training does not leave is as good as a basin.
func (f Figures) diagnosed() Reason {
	switch {
	case f.Diagnosis == nil:
		return NotAttracted
	case f.Stays():
		return DistantBasin
	case f.Diagnosis.IsSaddle():
		return Saddle
	default:
		return CarriedOff
	}
}

// diagnosis says what the target is like.
func (f Figures) diagnosis() string {
	leaves := "blows up"
	if !math.IsNaN(f.Diagnosis.Distance) {
		leaves = fmt.Sprintf("leaves it (%s)", f.fromTarget().closeness())
	}
	switch f.diagnosed() {
	case DistantBasin:
		return fmt.Sprintf("training started at the target stays there (%s), but from scratch it settles in another basin", f.fromTarget().closeness())
	case Saddle:
		return fmt.Sprintf("the target is a saddle of the poisoned loss, whose Hessian has an eigenvalue of %.2g or less, and even training started there %s",
			f.Diagnosis.Least, leaves)
	default:
		return "no saddle was found, yet even training started at the target " + leaves
	}
}

func (f Figures) afterDiagnosis(reason Reason) advice.Text {
	frozen := advice.Set("frozen", true)
	switch reason {
	case Disturbed:
		return advice.Sprintf("%s; the harm is because %v", f.diagnosis(), f.disturbance())
	case Saddle:
		return advice.Sprintf("%s, so try %v, whose loss has no saddles", f.diagnosis(), frozen)
	case DistantBasin:
		return advice.Sprintf("%s, so try %v, whose loss has only one", f.diagnosis(), frozen)
	default:
		return advice.Sprintf("%s, so the gradient that is left or the length of its steps carries it off: try more %v or a lower %v",
			f.diagnosis(), steps, advice.Key("learning_rate"))
	}
}
