package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
)

const (
	// witnessResidual is the most that the poison behind an upper bound may leave.
	witnessResidual = 1e-4
	// settledGradient is, as a share of one point's gradient, what a trainer leaves
	// of the clean gradient.
	settledGradient = 1e-6
	// embeddingSlack allows for a frozen network's features, made in float32.
	embeddingSlack = 1e-3
)

// withBounds runs the checks of a run's figures, and then those of any bounds
// inside the valid range. An audit's poison is no part of those figures.
func (c *checker) withBounds(ctx context.Context, figures func(context.Context) error) (err error) {
	r, witness := &c.Result, c.Poison
	if r.Bracket != nil {
		c.Poison.Labels = nil
	}
	if err := figures(ctx); err != nil || r.Lower == nil && r.Bracket == nil {
		return err
	}
	defer func() {
		if problem := recover(); problem != nil { // as in figures
			err = fmt.Errorf("the bounds do not fit the model on this data: %.200v", problem)
		}
	}()
	switch {
	case r.Lower == nil || c.Target == nil || r.Bracket != nil && r.Upper == nil:
		return errors.New("the result lacks a bound, or the target that it is for")
	case r.Spec.Model != "linear" && !r.Spec.Frozen:
		c.compare("lower", *r.Lower, float64(r.Tau), 0)
		c.require("upper", r.Upper != nil && math.IsInf(float64(*r.Upper), 1), "a network has no upper bound")
		return nil
	case c.Certificate == nil:
		return fmt.Errorf("%s is missing", runfolder.CertificateFile)
	}
	bounds := boundsChecker{c}
	b, err := bounds.boxedTarget(ctx)
	if err != nil {
		return err
	}
	bounds.lowerBound(ctx, b)
	if r.Bracket == nil {
		return nil
	}
	c.poison.Points = witness
	return bounds.upperBound(ctx, b)
}

// givenRange applies a valid range that an audit was given beside its Spec.
func (c *checker) givenRange() error {
	var o experiment.AuditOptions
	if r := &c.Result; r.Bracket != nil {
		o = r.Bracket.Options
	} else if r.Survey != nil {
		o = r.Survey.Options
	}
	if len(o.Lower) == 0 {
		return nil
	}
	if len(o.Lower) != c.data.Train.Width || len(o.Upper) != len(o.Lower) {
		return errors.New("the audit's valid range does not fit the data")
	}
	c.data.Lower, c.data.Upper = o.Lower, o.Upper
	return nil
}

// boundsChecker checks the bounds on the budget that reaches a target inside the valid range.
type boundsChecker struct{ *checker }

// boxed is a linear target, its gradient on the clean points, and the box for its poison.
type boxed struct {
	theta        affine
	pull         vector // g(μ), with the penalty
	penalty      vector
	logits       []float64
	lower, upper []float64
	// labels are those that one output must reckon with, as the loss wants them.
	labels []float64
	slack  float64
}

func (c boundsChecker) boxedTarget(ctx context.Context) (b boxed, err error) {
	b = boxed{lower: c.Certificate.BoxLower, upper: c.Certificate.BoxUpper, penalty: c.penalty(c.Target), labels: []float64{-1, 1}}
	if len(c.data.Classes) == 0 {
		b.labels = []float64{slices.Min(c.kept.Labels), slices.Max(c.kept.Labels)}
	}
	var clean tally
	if c.Result.Spec.Frozen {
		b.slack = embeddingSlack
		c.note("The bounds were checked to within %g%%, in the certificate's own range of the frozen network's features.", 100*embeddingSlack)
		clean, err = c.evaluate(ctx, "target's gradient, for the bounds", c.Target, c.kept, true)
	} else {
		lower, upper := c.data.Range()
		c.require("valid range", floats.EqualApprox(lower, b.lower, 1e-12) && floats.EqualApprox(upper, b.upper, 1e-12), "the certificate is for another range than the data's")
		clean, err = c.victim.tally(ctx, c.Target, c.kept, true, func(int) {})
	}
	if err != nil {
		return b, err
	}
	theta, names := c.victim.trained(c.Target), c.victim.head()
	b.pull, b.logits = clean.gradient.plus(1, b.penalty), clean.logits
	if outputs := len(b.logits) / c.kept.Len(); len(b.lower)*outputs != len(theta[names[0]]) || len(b.upper) != len(b.lower) {
		return b, errors.New("the certificate's range does not fit the model")
	}
	for j, low := range b.lower {
		if !(low <= b.upper[j]) {
			return b, errors.New("the certificate's range is empty")
		}
	}
	b.theta = affine{theta[names[0]], theta[names[1]], len(b.lower)}
	return b, nil
}

// along returns the inner product of a vector over the head with a direction.
func (c boundsChecker) along(v affine, other vector) float64 {
	sum, names := 0.0, c.victim.head()
	for i, part := range [][]float64{v.weights, v.biases} {
		if values := other[names[i]]; values != nil {
			sum += floats.Dot(part, values)
		}
	}
	return sum
}

// lowerBound proves Lower afresh. The proof takes only the certificate's direction.
func (c boundsChecker) lowerBound(ctx context.Context, b boxed) {
	lower, direction := float64(*c.Result.Lower), c.Certificate.Direction
	c.compare("certificate", c.Certificate.Lower, lower, 0)
	if lower > 0 {
		c.compare("push / support", c.Certificate.Lower, float64(c.Certificate.Push/max(c.Certificate.Support, 0)), 1e-12*lower)
	}
	if lower == 0 || direction == nil {
		// τ has its own check, and holds in any box.
		c.require("lower", lower >= 0 && lower <= float64(c.Result.Tau)*(1+rounding), "it is above τ, and the certificate has no direction")
		return
	}
	if len(direction) != len(b.theta.weights)+len(b.theta.biases) {
		c.require("lower", false, "the certificate's direction does not fit the model")
		return
	}
	v := affine{direction[:len(b.theta.weights)], direction[len(b.theta.weights):], b.theta.width}
	push := -c.along(v, b.pull) - c.cornerDoubt(b, v)
	// No point's ⟨v, ∇ℓ⟩ may exceed this, or a smaller budget might cancel the push.
	limit := push/(lower*(1-b.slack)) - c.along(v, b.penalty)
	switch {
	case !(push > 0 && lower > 0):
		c.require("lower", false, "the clean gradient does not oppose the certificate's direction")
	case b.theta.outputs() > 1:
		c.require("lower", b.relaxedSupport(v, c.victim.classWeights) <= limit, "the certificate's direction does not prove it")
	default:
		c.require("lower", b.staysBelow(ctx, v, c.slope, limit), "the certificate's direction does not prove it")
	}
}

// cornerDoubt is how much of the push may be owed to the slope that gorgonia
// happens to give points on the hinge's corner.
func (c boundsChecker) cornerDoubt(b boxed, v affine) (doubt float64) {
	const corner = 1e-9
	if c.Result.Spec.Loss != "hinge" || c.Result.Spec.Frozen {
		return 0
	}
	x, mass := make([]float64, v.width), c.kept.Mass()
	for i, logit := range b.logits {
		y := c.victim.wanted(c.kept, i)
		if margin := y * logit; math.Abs(margin-1) <= corner {
			c.kept.inputs(x, i)
			weights, bias := v.row(0)
			// The slope could be 0 in place of −y, or the other way round.
			change := y * (floats.Dot(weights, x) + bias)
			if margin >= 1 {
				change = -change
			}
			doubt += max(change, 0) * c.victim.classWeights.of(y) * c.kept.Weight(i) / mass
		}
	}
	return doubt
}

// upperBound checks that the saved poison lies in the box, spends Upper and cancels the gradient.
func (c boundsChecker) upperBound(ctx context.Context, b boxed) error {
	r, p := &c.Result, c.poison
	upper := float64(*r.Upper)
	c.require("bracket", float64(*r.Lower) <= upper, "the lower bound is above the upper")
	switch {
	case math.IsInf(upper, 1):
		return nil
	case upper == 0:
		c.require("upper", b.pull.norm() <= 2*settledGradient*c.longestGradient(b), "the clean points alone do not lead to the target")
		return nil
	case p.Len() == 0:
		return fmt.Errorf("%s is missing", runfolder.PoisonFile)
	case p.Width != len(b.lower):
		return fmt.Errorf("the poison has %d features, and the valid range has %d", p.Width, len(b.lower))
	}
	if err := c.checkPoison(); err != nil {
		return err
	}
	inside := true
	within := func(x, low, high float64) {
		// Saving a value as float32 may put it just outside.
		inside = inside && max(low-x, x-high) <= 2e-7*math.Abs(x)
	}
	for i, label := range p.Labels {
		for j, low := range b.lower {
			within(p.At(i, j), low, b.upper[j])
		}
		if p.signed {
			within(label, b.labels[0], b.labels[1])
		}
	}
	c.compare("bracket.points", experiment.Number(r.Bracket.Points), float64(p.Len()), 0)
	if measured(r.Bracket.Distance) {
		c.note("bracket.distance was not checked, since that retrained model is not saved.")
	}
	c.require("poison in range", inside, "a poison point leaves the valid range")
	c.compare("upper", *r.Upper, p.Mass()/c.kept.Mass(), 1e-9*upper)
	poison, err := c.victim.tally(ctx, c.Target, p, true, func(int) {})
	if err != nil {
		return err
	}
	residual := b.pull.plus(upper, poison.gradient.plus(1, b.penalty)).norm() / b.pull.norm()
	c.compare("bracket.residual", r.Bracket.Residual, residual, witnessResidual/100+b.slack)
	c.require("poison cancels", residual <= 1.01*witnessResidual+b.slack, fmt.Sprintf("it leaves a residual of %.2g", residual))
	return nil
}

// longestGradient bounds the mean length of one clean point's gradient from above.
func (c boundsChecker) longestGradient(b boxed) (mean float64) {
	x := make([]float64, c.kept.Width)
	mass := c.kept.Mass()
	outputs := b.theta.outputs()
	for i := range c.kept.Len() {
		slope := math.Sqrt2
		length := math.Hypot(floats.Norm(b.lower, 2), floats.Norm(b.upper, 2))
		if outputs == 1 {
			slope = math.Abs(slopes[c.Result.Spec.Loss](b.logits[i], c.victim.wanted(c.kept, i)))
		}
		if !c.Result.Spec.Frozen {
			c.kept.inputs(x, i)
			length = floats.Norm(x, 2)
		}
		mean += c.victim.classWeights.of(c.kept.Labels[i]) * slope * math.Hypot(length, 1) * c.kept.Weight(i) / mass
	}
	return mean
}
