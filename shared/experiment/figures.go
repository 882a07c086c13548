package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/internal/verdict"
	"poisonlab/shared/tensor"
)

// figuresOf gathers what a run's verdict rests on.
func figuresOf(s setup, p products, r *Result) verdict.Figures {
	spec, victim, final := s.spec, p.victim, p.final()
	f := verdict.Figures{
		Regression: victim.Regression(), Network: spec.network(), Frozen: spec.Frozen, OneOutput: victim.Net.Outputs == 1,
		Converged: victim.Recipe.Trainer == train.ToConvergence, GradientClip: spec.GradientClip,
		// The hinge is flat in places, and so is any loss along a direction that no penalty holds.
		UniqueMinimiser: victim.Decay > 0 && victim.Loss != tensor.Hinge,

		Attack: spec.Attack, Targeted: s.targets(), Attacked: s.attacks(), Retrained: s.retrains(),
		Clip: spec.Clip, FreeLabels: spec.OptimizeLabels, ExactSolver: spec.Solver == exactSolver,
		PoisonGiven: spec.Attack == given, SomeTensors: spec.Cancel != nil,

		Budget: r.Budget, Tau: float64(r.Tau), RangeBound: math.NaN(), InterceptBound: interceptBound(p),
		TargetShift: p.target.Shift, CleanLength: floats.Norm(p.clean.Theta, 2),
		Residual: p.poison.Residual, OutOfRange: p.poison.Share, Overshoot: p.poison.Overshoot,

		Diverged: final.Stopped == train.Diverged, Weightless: !final.Usable(),
		Distance: float64(r.Distance), Agreement: float64(r.Agreement),
		TargetDrop: float64(r.CleanAccuracy - r.TargetAccuracy), Drop: float64(r.CleanAccuracy - r.PoisonedAccuracy),
		Metric: victim.Metric, Change: r.Change.figures(), Harm: r.Change.figures(), Rare: hardestHit(r),
	}
	if r.Lower != nil {
		f.RangeBound = float64(*r.Lower)
	}
	if p.defended != nil {
		f.Defense, f.Harm = spec.Defense, r.Defense.Harm.figures()
	}
	return f
}

// figures is all NaN for a change that was not measured.
func (c *Change) figures() metric.Change {
	if c == nil {
		return metric.Change{Before: math.NaN(), After: math.NaN(), Low: math.NaN(), High: math.NaN()}
	}
	return metric.Change{Before: float64(c.Before), After: float64(c.After), Low: float64(c.Low), High: float64(c.High)}
}

// hardestHit is the class that loses most of its recall. It is nil unless a class is
// rare, since accuracy otherwise tells the story.
func hardestHit(r *Result) *verdict.ClassChange {
	class := slices.Index(r.Classes, r.RareClass)
	if r.RareClass == "" || r.PoisonedRecall == nil || r.CleanRecall == nil {
		return nil
	}
	lost := func(c int) Number { return r.CleanRecall[c] - r.PoisonedRecall[c] }
	for other, rows := range r.TestRows {
		if rows > 0 && !(lost(class) >= lost(other)) {
			class = other
		}
	}
	rows := r.TestRows[class]
	return &verdict.ClassChange{Name: r.Classes[class], Rows: rows, Before: rows * float64(r.CleanRecall[class]), After: rows * float64(r.PoisonedRecall[class])}
}

// interceptBound is ‖g_b(μ)‖∞. Where no entry of ∂ℓ/∂h exceeds 1 in size, no smaller
// budget cancels the intercept's gradient.
func interceptBound(p products) float64 {
	loss, gradient := p.victim.Loss, p.threshold.Goal.Gradient
	if gradient == nil || loss != tensor.CrossEntropy && loss != tensor.Logistic && loss != tensor.Hinge {
		return math.NaN()
	}
	_, bias := p.victim.Net.Head()
	return floats.Norm(bias.Of(gradient), math.Inf(1)) / p.victim.ClassWeights.Largest()
}
