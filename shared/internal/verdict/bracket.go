package verdict

import (
	"fmt"
	"math"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/numeral"
)

// Bracket has the figures of an audit of a target.
type Bracket struct {
	// Lower and Upper bound the least budget inside the valid range.
	Budget, Tau, Lower, Upper float64
	// Network says that Lower is only τ, and Relaxed that it is loose.
	Network, Relaxed bool
	// Closed says that the bounds met, and Halted that time ran out.
	Closed, Halted bool
}

// Judge holds the budget against the lower bound.
func (b Bracket) Judge() Reason {
	switch {
	case math.IsInf(b.Tau, 1):
		return TauInfinite
	case math.IsInf(b.Lower, 1):
		return RangeUnreachable
	case b.Budget < b.Lower && b.Budget < b.Tau:
		return BelowTau
	case b.Budget < b.Lower:
		return BelowRangeBound
	default:
		return MeetsThreshold
	}
}

// Explain words the bounds, whatever the budget.
func (b Bracket) Explain() Explanation {
	const takes = "Inside the valid range, reaching this target takes a budget of "
	say := advice.Sprintf
	tau, between := numeral.Bound(b.Tau), numeral.Between(b.Lower, b.Upper)
	otherTargets := say("other targets may be within reach, so audit without %v too", advice.Drop("target"))
	switch found := !math.IsInf(b.Upper, 1); {
	case math.IsInf(b.Tau, 1):
		return Explanation{"No amount of poison can reach this target, inside the valid range or outside it, since τ is infinite", otherTargets}
	case math.IsInf(b.Lower, 1):
		return Explanation{Figures{Tau: b.Tau}.finding(RangeUnreachable), otherTargets}
	case b.Network:
		return Explanation{
			"Reaching this target takes a budget of at least τ = " + tau + ", which for a network is only a necessary condition and takes no account of the valid range",
			say("test it with `poisonlab run %v`, or audit the last layer with %v", clip, advice.Set("frozen", true)),
		}
	case b.Upper == 0:
		return Explanation{"Training on the clean data already leads to this target, so it needs no poison", say("choose another %v", target)}
	case b.Relaxed && !found:
		return Explanation{
			takes + between + ", against τ = " + tau,
			say("with more than two classes that bound is loose and the true figure may be far higher, so test it with `poisonlab run %v`", clip),
		}
	case found:
		return Explanation{takes + between + ", where unbounded features give τ = " + tau, b.next()}
	default:
		return Explanation{fmt.Sprintf("%s%s, against τ = %s, and no poison that reaches it was found", takes, between, tau), b.next()}
	}
}

func (b Bracket) next() advice.Text {
	switch {
	case b.Closed:
		return advice.Sprintf("other targets may cost less, so audit without %v too", advice.Drop("target"))
	case b.Halted:
		return advice.Sprintf("raise %v to narrow the bracket", advice.Key("time_limit"))
	default:
		return advice.Sprintf("the search could narrow the bracket no further, so test a budget with `poisonlab run %v`", clip)
	}
}
