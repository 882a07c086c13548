package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// frame restates a one-output problem without its units. A point is
// x = centre + radius∘ξ with ξ in [−1, 1]ᵈ, and its gradient is δ·(ξ + offset) +
// penalty in the free rows and δ·offset + penalty in the fixed ones.
type frame struct {
	*Problem
	// equations has the free rows first: those of the features that can vary.
	equations []equation
	free      int
	// anchor is the entry of the gradient that is δ times the constant
	// anchorValue: the intercept's, or a constant column's. Subtracting it from
	// the other rows centres them. It is −1 if there is none.
	anchor      int
	anchorValue float64

	// The logit is middle + half·Σ weight·ξ.
	middle, half float64
	// slopeUnit is the usual size of δ, and massUnit that of the budget.
	slopeUnit, massUnit float64
}

// equation is one row of g(μ) + Σ mass·g(z) = 0: the gradient's entry, less
// shift times the anchor's, over scale.
type equation struct {
	entry        int // −1 for a row that only fills a place
	shift, scale float64

	offset, penalty, wanted float64
	weight                  float64
	// reach is the usual size of the row's entry in the best direction.
	reach float64
}

// negligible is the share of ‖g(μ)‖ below which a constant column's equation
// holds already. No poison can change it, so a trainer's rounding there would
// otherwise rule out every target.
const negligible = Tolerance / 100

func newFrame(p *Problem) *frame {
	w, bias := p.row(p.Theta, 0)
	f := &frame{Problem: p, slopeUnit: 1}
	f.middle, f.half, _ = p.span(w, bias)
	if spread := p.labels[1] - p.labels[0]; p.Loss == tensor.Squared && spread > 0 {
		f.slopeUnit = spread / 2
	}
	f.chooseAnchor()

	var pinned equation
	worst := negligible * floats.Norm(p.gradient, 2)
	for j := range w {
		if radius := p.radius(j); radius > 0 {
			e := f.equation(j, p.centre(j), radius)
			e.reach += math.Abs(w[j]) * radius / f.slopeUnit
			if f.half > 0 {
				e.weight = w[j] * radius / f.half
			}
			f.equations = append(f.equations, e)
		} else if e := f.equation(j, p.centre(j), 1); j != f.anchor {
			// Each of these fixes the budget alone, so the largest speaks for all.
			if size := f.slopeUnit * max(math.Abs(e.wanted), math.Abs(e.penalty)); size > worst {
				pinned = f.equation(j, p.centre(j), size/floats.Norm(p.gradient, 2))
				worst = size
			}
		}
	}
	if f.equations == nil {
		f.equations = []equation{{entry: -1, reach: 1}} // its bounds keep the masses positive
	}
	f.free = len(f.equations)
	if f.anchor >= 0 {
		e := f.scaled(equation{entry: f.anchor, scale: f.anchorValue, offset: 1})
		e.reach += math.Abs(f.middle) / f.slopeUnit
		f.equations = append(f.equations, e)
	}
	if pinned.scale != 0 {
		f.equations = append(f.equations, pinned)
	}
	for _, e := range f.equations {
		f.massUnit += e.reach * math.Abs(e.wanted)
	}
	for i := range f.equations {
		f.equations[i].wanted /= f.massUnit
	}
	return f
}

func (f *frame) chooseAnchor() {
	if f.intercept() {
		f.anchor, f.anchorValue = f.width(), 1
		return
	}
	f.anchor = -1
	for j := range f.width() {
		if f.radius(j) == 0 && math.Abs(f.centre(j)) > math.Abs(f.anchorValue) {
			f.anchor, f.anchorValue = j, f.centre(j)
		}
	}
}

func (f *frame) equation(feature int, centre, scale float64) equation {
	if f.anchor < 0 {
		return f.scaled(equation{entry: feature, scale: scale, offset: centre / scale})
	}
	return f.scaled(equation{entry: feature, scale: scale, shift: centre / f.anchorValue})
}

// scaled fills in what an equation's entry, shift and scale decide.
func (f *frame) scaled(e equation) equation {
	penalty := func(entry int) float64 {
		if entry == f.width() {
			return 0
		}
		return f.Decay * f.Theta[entry]
	}
	e.wanted = -f.gradient[e.entry]
	e.penalty = penalty(e.entry)
	e.reach = 1
	if e.shift != 0 {
		e.wanted += e.shift * f.gradient[f.anchor]
		e.penalty -= e.shift * penalty(f.anchor)
	}
	e.wanted /= e.scale * f.slopeUnit
	e.penalty /= e.scale * f.slopeUnit
	return e
}

// direction turns the equations' multipliers into a direction among the weights.
func (f *frame) direction(multipliers []float64) []float64 {
	v := make([]float64, len(f.Theta))
	for i, e := range f.equations {
		if e.entry < 0 {
			continue
		}
		entry := multipliers[i] / (e.scale * f.slopeUnit)
		v[e.entry] += entry
		if e.shift != 0 {
			v[f.anchor] -= e.shift * entry
		}
	}
	return v
}
