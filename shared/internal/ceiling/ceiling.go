package ceiling

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// Problem is the victim's objective on the trusted rows, and what may be added to them.
type Problem struct {
	linear.Problem
	Gate *gate.Gate
	// Budget is the most mass that may be added, as a share of the trusted mass.
	Budget float64
}

// Goal is the figure that a search lowers: Overall, Balanced, or a class's number.
type Goal int

// The goals besides the classes. Regression has Overall alone, which is its loss.
const (
	Overall  Goal = -1
	Balanced Goal = -2
)

// String names a goal, as its tensors are named.
func (g Goal) String() string {
	switch g {
	case Overall:
		return "overall"
	case Balanced:
		return "balanced"
	default:
		return "class" + strconv.Itoa(int(g))
	}
}

// Options steer Find.
type Options struct {
	// Goals each get a proof of their own, which costs a search. Every proof bounds
	// every figure, less tightly than its own. The default is Overall.
	Goals []Goal
	// Clean is the minimiser on the trusted rows, or is near it. It is optional, and saves time.
	Clean linear.Fit
	// From, if set, is the Reference of a proof for a nearby goal or budget. It saves time too.
	From []float64
	// Report, if set, is told how far the present goal's search has come.
	Report func(step, steps int)
}

// Ceiling is the worst that can happen to the trusted rows. Shares are of their mass.
type Ceiling struct {
	// Error is the largest share that can be misclassified, ByClass that of each
	// class, and Balanced the largest mean of those. Regression has NaN and nil.
	Error, Balanced float64
	ByClass         []float64
	// Loss is the largest mean loss, for regression, and otherwise NaN.
	Loss float64
	// Proofs has one proof for each goal, and Allowances the right side of each.
	Proofs     []Proof
	Allowances []float64
}

// The reasons why a problem has no ceiling.
var (
	ErrNotConvex      = errors.New("the dichotomy loss is not convex, so training has no one minimiser for a ceiling to be about")
	ErrSquaredClasses = errors.New("the squared loss has a ceiling for regression only")
)

// Supports returns why a loss has no ceiling, or nil if it has one.
func Supports(loss tensor.Loss, classification bool) error {
	switch {
	case loss == tensor.Dichotomy:
		return ErrNotConvex
	case loss == tensor.Squared && classification:
		return ErrSquaredClasses
	default:
		return nil
	}
}

// Find searches for proofs, and returns the lowest ceilings that they give. It
// counts steps and not seconds, so equal problems give equal bits.
func Find(p Problem, o Options) (Ceiling, error) {
	if err := Supports(p.Loss, p.Gate.Labels == nil); err != nil {
		return Ceiling{}, err
	}
	if len(o.Goals) == 0 || p.Loss == tensor.Squared {
		o.Goals = []Goal{Overall}
	}
	s, err := newSearch(&p, o)
	if err != nil {
		return Ceiling{}, err
	}
	var proofs []Proof
	for _, goal := range o.Goals {
		proof, err := s.prove(goal)
		if err != nil {
			return Ceiling{}, err
		}
		proofs = append(proofs, proof)
	}
	return p.Conclude(proofs), nil
}

// Conclude returns what some proofs show at the problem's budget. They may have
// been found for another budget, and must be for this gate, λ and these rows.
func (p *Problem) Conclude(proofs []Proof) Ceiling {
	c := Ceiling{Error: 1, Balanced: 1, ByClass: slices.Repeat([]float64{1}, len(p.Gate.Regions)), Loss: math.NaN(), Proofs: proofs}
	if p.Loss == tensor.Squared {
		c = Ceiling{Error: math.NaN(), Balanced: math.NaN(), Loss: math.Inf(1), Proofs: proofs}
	}
	for _, proof := range proofs {
		q := p.Check(proof)
		c.Allowances = append(c.Allowances, q.Allowance(p.Budget))
		if p.Loss == tensor.Squared {
			c.Loss = min(c.Loss, q.Loss(p.Budget))
			continue
		}
		c.Error = min(c.Error, q.Most(p.values(Overall), p.Budget))
		c.Balanced = min(c.Balanced, q.Most(p.values(Balanced), p.Budget))
		for class, known := range c.ByClass {
			c.ByClass[class] = min(known, q.Most(p.values(Goal(class)), p.Budget))
		}
	}
	// Each class has its own bound, so balanced error is also at most their mean.
	sum, present := 0.0, 0.0
	for class, most := range c.ByClass {
		if slices.Max(p.values(Goal(class))) > 0 {
			sum += most
			present++
		}
	}
	c.Balanced = min(c.Balanced, sum/present)
	return c
}

// values returns how much each row's mistake adds to a goal's figure. Balanced
// error is the mean over the classes that have rows.
func (p *Problem) values(goal Goal) []float64 {
	points := dataset.Points{Labels: p.Labels, Weights: p.Masses}
	masses := make([]float64, len(p.Gate.Regions))
	for i, label := range p.Labels {
		masses[int(label)] += points.Weight(i)
	}
	present, total := 0.0, points.Mass()
	for _, mass := range masses {
		if mass > 0 {
			present++
		}
	}
	values := make([]float64, len(p.Labels))
	for i, label := range p.Labels {
		switch mass := points.Weight(i); {
		case mass == 0:
		case goal == Overall:
			values[i] = mass / total
		case goal == Balanced:
			values[i] = mass / (present * masses[int(label)])
		case goal == Goal(label):
			values[i] = mass / masses[int(label)]
		}
	}
	return values
}
