// Package bracketing is the stage that bounds, from both sides, the least budget
// that reaches a target from inside the valid range.
package bracketing

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/audit"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/numeral"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/target"
)

// Input is a target, and how hard to search.
type Input struct {
	Victim stage.Victim
	Target target.Target
	Tau    float64
	// WitnessMass is that of the poison which the target was built from, if any.
	WitnessMass float64
	// The search stops once the bounds are within Gap of each other, or after Seconds.
	Gap, Seconds float64
	// Retrain asks to train on the poison that was found.
	Retrain bool
}

// Bracket is what the search found. A network is not searched, and has only τ.
type Bracket struct {
	stage.Summary
	audit.Bracket
	Searched bool
	// Distance is from the model retrained with the witness to the target, over the
	// target's length, or NaN.
	Distance float64
}

// Search brackets the least budget.
func Search(m progress.Monitor, in Input) (Bracket, error) {
	b := Bracket{Distance: math.NaN()}
	if !in.Victim.Net.Linear() {
		b.Proof.Budget = in.Tau
		b.Witness.Budget, b.Witness.Residual = math.Inf(1), math.NaN()
		b.Stopped = audit.Stalled
		if math.IsInf(in.Tau, 1) {
			b.Stopped = audit.Unreachable
		}
		b.Message = "a network has only τ"
		return b, nil
	}
	if in.Victim.Frozen() {
		b.Warn("The bracket is for the frozen network's embeddings, kept inside their training range. " +
			"Real inputs can give embeddings outside it, and need not give those of the poison.")
	}
	problem, err := problemOf(m, in.Victim.Learner, in.Target.Theta)
	if err != nil {
		return b, err
	}
	start := time.Now()
	b.Searched = true
	b.Bracket = problem.Search(audit.Options{
		Gap: in.Gap, Known: in.knownPoison(),
		Halt:  func() bool { return m.Err() != nil || time.Since(start).Seconds() > in.Seconds },
		Watch: func(sofar audit.Bracket) { m.Named(describe(sofar)).Report(progress.At(sofar.Rounds, 0)) },
	})
	b.Message = describe(b.Bracket)
	if corners := problem.Corners(); corners > 0 && b.Stopped == audit.Stalled {
		b.Warn("%d clean points lie on the hinge's corner, where the loss has no single slope. That keeps the bracket open; a smooth %v closes it.",
			corners, advice.Key("loss"))
	}
	if in.Retrain && b.Witness.Points.Len() > 0 {
		b.Distance, err = in.retrain(m, b.Witness.Points)
	}
	return b, err
}

// Prove finds a lower bound alone. It counts rounds and not seconds, so that a run's
// verdict is repeatable.
func Prove(m progress.Monitor, victim stage.Learner, theta []float64) (audit.Proof, error) {
	const rounds = 8
	problem, err := problemOf(m, victim, theta)
	if err != nil {
		return audit.Proof{}, err
	}
	return problem.Search(audit.Options{Rounds: rounds, ProofOnly: true, Halt: func() bool { return m.Err() != nil }}).Proof, nil
}

// problemOf measures a linear victim's target in float64.
func problemOf(m progress.Monitor, victim stage.Learner, theta []float64) (*audit.Problem, error) {
	lower, upper := victim.Data.Range()
	model := audit.Model{Loss: victim.Loss, Decay: victim.Decay, ClassWeights: victim.ClassWeights, Outputs: victim.Net.Outputs, Theta: theta}
	problem, err := audit.NewProblem(model, victim.Kept, lower, upper, m.Err)
	if err == nil && !problem.Finite() {
		err = stage.Overflow()
	}
	return problem, err
}

// knownPoison is what the target was trained with, if its maker kept that.
func (in Input) knownPoison() dataset.Points {
	witness := in.Target.Witness
	if len(witness.Labels) == 0 {
		return dataset.Points{}
	}
	return attack.Weigh(witness.Points(dataset.Points{Width: in.Victim.Kept.Width}), in.WitnessMass)
}

// retrain shows whether training goes where the gradient is canceled.
func (in Input) retrain(m progress.Monitor, poison dataset.Points) (distance float64, err error) {
	victim, theta := in.Victim, in.Target.Theta
	fit, err := victim.Fitter(victim.Kept.With(poison))(m.Part("retrain").Named("retraining"))
	length := floats.Norm(theta, 2)
	if err != nil || length == 0 || !engine.Finite(fit.Theta...) {
		return math.NaN(), err
	}
	return victim.Distance(fit.Theta, theta) / length, nil
}

func describe(b audit.Bracket) string {
	lower, upper := b.Proof.Budget, b.Witness.Budget
	switch {
	case math.IsInf(lower, 1):
		return "no budget suffices"
	case upper == 0:
		return "no poison is needed"
	default:
		return "a budget of " + numeral.Between(lower, upper)
	}
}
