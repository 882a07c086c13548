package verdict

import "poisonlab/shared/internal/metric"

// Figures are all that a verdict rests on. A figure that was not measured is NaN,
// and so fails every comparison.
type Figures struct {
	// What the victim is.
	Regression, Network, Frozen bool
	OneOutput                   bool
	// Converged says that it trains to a minimiser, and UniqueMinimiser that its
	// objective has only one.
	Converged, UniqueMinimiser bool
	GradientClip               float64

	// What the run did. Defense is empty if it had none.
	Attack, Defense               string
	Targeted, Attacked, Retrained bool
	Clip, FreeLabels, ExactSolver bool
	// PoisonGiven says that no attack placed it, and SomeTensors that the attack
	// canceled only a part of the gradient.
	PoisonGiven, SomeTensors bool

	// Budget is as realised. Tau and RangeBound are proven bounds below it: for any
	// poison, and for poison inside the valid range.
	Budget, Tau, RangeBound float64
	// InterceptBound is the budget that the intercept's gradient alone asks for.
	InterceptBound float64
	// TargetShift is the target's distance from the clean weights, of length CleanLength.
	TargetShift, CleanLength float64

	Residual float64
	// OutOfRange is a share of the poison, and Overshoot is in widths of the range.
	OutOfRange, Overshoot float64

	// Diverged says that retraining blew up, and Weightless that it left no single
	// set of weights.
	Diverged, Weightless bool
	// Distance and Agreement compare the retrained model with the target.
	Distance, Agreement float64
	// TargetDrop and Drop are the test accuracy that the target and the retrained model
	// have less than the clean one.
	TargetDrop, Drop float64

	// Change is from the clean model to the poisoned one, after any defense, on the test
	// set. Harm starts from the defended clean model instead, so that the attack is not
	// blamed for what a defense costs by itself.
	Metric       metric.Metric
	Change, Harm metric.Change
	// Rare is the class that suffers most, if any class is rare.
	Rare *ClassChange
	// Diagnosis is set once a network's miss has been looked into.
	Diagnosis *Diagnosis
}

// ClassChange counts a class's test rows, and how many of them each model finds.
type ClassChange struct {
	Name                string
	Rows, Before, After float64
}

func (f Figures) canceled() float64 {
	if f.Network {
		return NetworkCanceled
	}
	return LinearCanceled
}

func (f Figures) wholeNetwork() bool { return f.Network && !f.Frozen }

// byPredictions reports whether models are compared by what they predict: a
// network has many sets of weights for one function, and an ensemble has none.
func (f Figures) byPredictions() bool { return !f.Regression && (f.Network || f.Weightless) }

func (f Figures) reached() bool {
	if f.byPredictions() {
		return f.Agreement >= reachedAgreement && !f.nearerClean()
	}
	return f.Distance <= reachedDistance
}

// nearerClean reports whether the target costs a point of accuracy, and the retrained model
// has lost under half as much. Agreement alone cannot tell: the clean model itself agrees
// with a mild target on 95% of the points.
func (f Figures) nearerClean() bool { return f.TargetDrop >= mildestTarget && f.Drop < f.TargetDrop/2 }

// disturbed reports whether a network lost accuracy, though it missed the target.
func (f Figures) disturbed() bool {
	return f.wholeNetwork() && f.Metric.Harmful(f.Change.Before, f.Change.After) && !f.Change.Noise()
}
