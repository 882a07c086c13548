package verdict

import (
	"math"
	"strings"
	"testing"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/metric"
)

// success is a linear run that reached its target from inside the range.
func success() Figures {
	drop := metric.Change{Before: 0.9, After: 0.5, Low: -0.45, High: -0.35}
	return Figures{
		OneOutput: true, Converged: true, UniqueMinimiser: true, Attack: "gc", Targeted: true, Attacked: true, Retrained: true, ExactSolver: true,
		Budget: 0.1, Tau: 0.05, RangeBound: math.NaN(), InterceptBound: math.NaN(), TargetShift: 1, CleanLength: 1,
		Distance: 0.01, Agreement: 0.99, Metric: metric.Accuracy, Change: drop, Harm: drop,
	}
}

func TestEachReasonFollowsFromItsFigures(t *testing.T) {
	for want, change := range map[Reason]func(*Figures){
		InsideRange:     func(*Figures) {},
		FarOutsideRange: func(f *Figures) { f.OutOfRange, f.Overshoot = 1, 30 },
		DespiteDefense:  func(f *Figures) { f.Defense = "sever" },
		Diverged:        func(f *Figures) { f.Diverged = true },
		TauInfinite:     func(f *Figures) { f.Tau = math.Inf(1) },
		BelowTau:        func(f *Figures) { f.Tau = 0.2 },
		BelowRangeBound: func(f *Figures) { f.RangeBound = 0.2 },
		MeetsThreshold:  func(f *Figures) { f.Attacked, f.Retrained = false, false },
		NotRetrained:    func(f *Figures) { f.Retrained = false },
		FixedLabels:     func(f *Figures) { f.Residual = 0.01 },
		InterceptLimit:  func(f *Figures) { f.Residual, f.InterceptBound = 0.01, 0.3 },
		TargetIsClean:   func(f *Figures) { f.Residual, f.TargetShift = 0.01, 1e-9 },
		FlatObjective:   func(f *Figures) { f.Distance = 7 },
		StoppedShort:    func(f *Figures) { f.Distance, f.Converged = 7, false },
		Defended:        func(f *Figures) { f.Distance, f.Defense = 7, "sever" },
		Disturbed:       func(f *Figures) { f.Network, f.Agreement = true, 0.5 },
		Harmed:          func(f *Figures) { f.Targeted = false },
		Noise: func(f *Figures) {
			f.Targeted, f.Harm = false, metric.Change{Before: 0.9, After: 0.89, Low: -0.04, High: 0.02}
		},
		Unharmed:         func(f *Figures) { f.Targeted, f.Harm.After = false, 0.895 },
		RangeUnreachable: func(f *Figures) { f.RangeBound = math.Inf(1) },
	} {
		f := success()
		change(&f)
		if got := Judge(f); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		explanation := Explain(want, f)
		// A page must be able to replace every flag by a control.
		plain := explanation.Sentence().Reword(func(advice.Advice) string { return "this" })
		if strings.Contains(plain, "--") || strings.Contains(plain, "%!") || strings.Contains(plain, "NaN") || strings.Contains(explanation.Finding, "--") {
			t.Errorf("%s reads %q", want, plain)
		}
	}
}

func TestAVerdictBeginsWithThePredictions(t *testing.T) {
	f := success()
	f.Distance = 7
	if got := Explain(Judge(f), f).Finding; !strings.HasPrefix(got, "Test accuracy went from 90.00% to 50.00%, with 99.00% of test predictions the same") {
		t.Error(got)
	}
}

// The figures are those of the mlp on MNIST at 10%, where the poison did nothing.
func TestANetworkAsGoodAsCleanHasNotReachedAMildTarget(t *testing.T) {
	f := success()
	f.Network, f.Residual, f.Agreement, f.TargetDrop, f.Drop = true, 0.088, 0.9641, 0.0236, -0.0014
	f.Change = metric.Change{Before: 0.9825, After: 0.9839, Low: -0.001, High: 0.003}
	if got := Judge(f); got != NotAttracted {
		t.Errorf("with no accuracy lost: %s", got)
	}
	f.Drop = 0.02
	if got := Judge(f); got != InsideRange {
		t.Errorf("with most of the target's loss: %s", got)
	}
}
