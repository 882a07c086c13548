// Package verdict judges a finished run. Judge is a pure function from the run's
// figures to a reason code, and Explain words that reason with its advice.
package verdict

import (
	"math"
	"strings"
)

// The lines between verdicts.
const (
	// LinearCanceled is the residual under which a gradient counts as canceled. For
	// a network it is the paper's NetworkCanceled.
	LinearCanceled  = 1e-3
	NetworkCanceled = 0.1

	// A target is reached by weights within 5% of it, or where weights cannot be
	// compared, by a model that agrees with it on 95% of the test set.
	reachedDistance  = 0.05
	reachedAgreement = 0.95
	// A target that costs less accuracy than this is too like the clean model to tell from it.
	mildestTarget = 0.01
)

// Reason says why a run has its verdict. Its form is verdict/cause.
type Reason string

// The reasons, in the order in which they are tried.
const (
	Diverged Reason = "training-diverged/blew-up"

	Untested Reason = "untested/not-retrained"
	Harmed   Reason = "degraded/harmed"
	Noise    Reason = "withstood/within-noise"
	Unharmed Reason = "withstood/unharmed"

	TauInfinite      Reason = "below-threshold/tau-infinite"
	BelowTau         Reason = "below-threshold/below-tau"
	RangeUnreachable Reason = "below-threshold/unreachable-in-range"
	BelowRangeBound  Reason = "below-threshold/below-range-bound"
	MeetsThreshold   Reason = "not-ruled-out/meets-threshold"

	DisturbedUncanceled Reason = "not-canceled/training-disturbed"
	PoisonGiven         Reason = "not-canceled/poison-given"
	TargetIsClean       Reason = "not-canceled/target-is-clean"
	InterceptLimit      Reason = "not-canceled/intercept-limit"
	SomeTensors         Reason = "not-canceled/some-tensors"
	NearRangeBound      Reason = "not-canceled/near-range-bound"
	RangeLimit          Reason = "not-canceled/range-limit"
	InexactSolver       Reason = "not-canceled/inexact-solver"
	FixedLabels         Reason = "not-canceled/fixed-labels"
	TauInsufficient     Reason = "not-canceled/tau-insufficient"
	NetworkUncanceled   Reason = "not-canceled/network"

	NotRetrained Reason = "canceled/not-retrained"

	DespiteDefense  Reason = "reached/despite-defense"
	FarOutsideRange Reason = "reached/far-outside-range"
	OutsideRange    Reason = "reached/outside-range"
	InsideRange     Reason = "reached/inside-range"

	Defended        Reason = "missed/defended"
	Disturbed       Reason = "missed/training-disturbed"
	NotAttracted    Reason = "missed/not-attracted"
	StoppedShort    Reason = "missed/stopped-short"
	OtherMinimisers Reason = "missed/other-minimisers"
	FlatObjective   Reason = "missed/flat-objective"
)

// Verdict returns the part of the reason before its slash.
func (r Reason) Verdict() string {
	verdict, _, _ := strings.Cut(string(r), "/")
	return verdict
}

// Judge gives the first reason that applies.
func Judge(f Figures) Reason {
	switch {
	case f.Diverged:
		return Diverged
	case !f.Targeted:
		return f.judgeHarm()
	case math.IsInf(f.Tau, 1):
		return TauInfinite
	case f.Budget < f.Tau:
		return BelowTau
	case math.IsInf(f.RangeBound, 1):
		return RangeUnreachable
	case f.Budget < f.RangeBound:
		return BelowRangeBound
	case !f.Attacked:
		return MeetsThreshold
	case f.Residual > f.canceled():
		return f.whyNotCanceled()
	case !f.Retrained:
		return NotRetrained
	case f.reached():
		return f.howReached()
	default:
		return f.whyMissed()
	}
}

func (f Figures) judgeHarm() Reason {
	switch {
	case !f.Retrained:
		return Untested
	case !f.Metric.Harmful(f.Harm.Before, f.Harm.After):
		return Unharmed
	case f.Harm.Noise():
		return Noise
	default:
		return Harmed
	}
}

func (f Figures) whyNotCanceled() Reason {
	// A target this near the clean weights has a gradient that is mostly rounding.
	const sameModel = 1e-3
	switch {
	case f.disturbed():
		return DisturbedUncanceled
	case f.PoisonGiven:
		return PoisonGiven
	case f.TargetShift < sameModel*f.CleanLength:
		return TargetIsClean
	case f.InterceptBound > f.Budget:
		return InterceptLimit
	case f.SomeTensors:
		return SomeTensors
	case !math.IsNaN(f.RangeBound) && f.OneOutput:
		return NearRangeBound
	case f.Clip:
		return RangeLimit
	case !f.ExactSolver && !f.Network:
		return InexactSolver
	case f.ExactSolver && !f.FreeLabels:
		return FixedLabels
	case f.ExactSolver:
		return TauInsufficient
	default:
		return NetworkUncanceled
	}
}

func (f Figures) howReached() Reason {
	switch {
	case f.Defense != "":
		return DespiteDefense
	case f.Overshoot > 1:
		return FarOutsideRange
	case f.OutOfRange > 0:
		return OutsideRange
	default:
		return InsideRange
	}
}

func (f Figures) whyMissed() Reason {
	switch {
	case f.Defense != "":
		return Defended
	case f.disturbed():
		return Disturbed
	case f.wholeNetwork():
		return f.diagnosed()
	case !f.Converged:
		return StoppedShort
	case !f.UniqueMinimiser:
		return OtherMinimisers
	default:
		return FlatObjective
	}
}
