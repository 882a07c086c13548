package audit

// newton finds a programme's steps. Each bound's slack and multiplier, and then
// each Ξₖᵢ, are eliminated by hand. With D± = dual/slack for the two bounds of Ξₖᵢ,
//
//	ΔΞₖᵢ = inverse·(δₖ·Δvᵢ + weightᵢ·Δαₖ + force) + skew·Δaₖ
//	inverse = 1/(D⁺ + D⁻),  skew = (D⁺ − D⁻)·inverse
//
// which leaves an arrow in (Δv, Δα, Δa).
type newton struct {
	*programme
	// aim is the wanted change in each product slack·dual.
	aim []float64

	inverse, skew, force []float64
	system               *arrow
}

func newNewton(p *programme) newton {
	return newton{
		programme: p, aim: make([]float64, len(p.at.slack)),
		inverse: make([]float64, p.cells), skew: make([]float64, p.cells), force: make([]float64, p.cells),
		system: newArrow(len(p.equations), p.free, len(p.levels)),
	}
}

// factorise prepares the system at the current iterate.
func (n *newton) factorise() bool {
	at, s := &n.at, n.system
	for i := range n.equations {
		over, under := n.errorsOf(i)
		s.diagonal[i] = at.slack[over]/at.dual[over] + at.slack[under]/at.dual[under]
	}
	for k, delta := range n.delta {
		byAlpha, byMass := s.border(2*k), s.border(2*k+1)
		b := block{mixed: -n.height[k]}
		for i := range n.equations {
			e := &n.equations[i]
			byMass[i] = delta*e.offset + e.penalty
			if i >= n.free {
				continue
			}
			c := k*n.free + i
			up := at.dual[c] / at.slack[c]
			down := at.dual[n.cells+c] / at.slack[n.cells+c]
			inverse := 1 / (up + down)
			n.inverse[c], n.skew[c] = inverse, (up-down)*inverse

			s.diagonal[i] += delta * delta * inverse
			byAlpha[i] = delta * inverse * e.weight
			byMass[i] += delta * n.skew[c]
			b.first += inverse * e.weight * e.weight
			b.mixed += n.skew[c] * e.weight
			b.second -= 4 * up * down * inverse
		}
		if n.half == 0 {
			b.first = 1 // every point has the same logit, so α has nothing to hold
		}
		s.blocks[k] = b
	}
	return s.factorise()
}

// solve sets the programme's step.
func (n *newton) solve() {
	at, step, rows := &n.at, &n.step, len(n.equations)
	change := n.system.solve(n.rightSide())
	copy(step.v, change)
	for i, dv := range step.v {
		over, under := n.errorsOf(i)
		step.dual[over], step.dual[under] = -dv, dv
		step.slack[over] = (n.aim[over] + at.slack[over]*dv) / at.dual[over]
		step.slack[under] = (n.aim[under] - at.slack[under]*dv) / at.dual[under]
	}
	for k, delta := range n.delta {
		dAlpha, dMass := change[rows+2*k], change[rows+2*k+1]
		step.alpha[k], step.mass[k] = dAlpha, dMass
		for i := range n.free {
			up := k*n.free + i
			down := n.cells + up
			dSpread := n.inverse[up]*(delta*step.v[i]+n.equations[i].weight*dAlpha+n.force[up]) + n.skew[up]*dMass
			step.spread[up] = dSpread
			step.slack[up] = dMass - dSpread
			step.slack[down] = dMass + dSpread
			step.dual[up] = (n.aim[up] - at.dual[up]*step.slack[up]) / at.slack[up]
			step.dual[down] = (n.aim[down] - at.dual[down]*step.slack[down]) / at.slack[down]
		}
	}
}

// rightSide holds what each equation still lacks, after the eliminations.
func (n *newton) rightSide() []float64 {
	at, rows := &n.at, len(n.equations)
	right := make([]float64, rows+2*len(n.delta))
	for i, e := range n.equations {
		over, under := n.errorsOf(i)
		right[i] = e.wanted - at.slack[over] + at.slack[under] - n.aim[over]/at.dual[over] + n.aim[under]/at.dual[under]
	}
	for k, delta := range n.delta {
		forAlpha := n.height[k] * at.mass[k]
		forMass := 1 + n.height[k]*at.alpha[k]
		for i := range n.equations {
			e := &n.equations[i]
			fixed := delta*e.offset + e.penalty
			right[i] -= fixed * at.mass[k]
			forMass -= fixed * at.v[i]
			if i >= n.free {
				continue
			}
			up := k*n.free + i
			down := n.cells + up
			dualUp := at.dual[up] + n.aim[up]/at.slack[up]
			dualDown := at.dual[down] + n.aim[down]/at.slack[down]
			n.force[up] = delta*at.v[i] + e.weight*at.alpha[k] - dualUp + dualDown

			spread := at.spread[up] + n.inverse[up]*n.force[up]
			right[i] -= delta * spread
			forAlpha -= e.weight * spread
			forMass -= dualUp + dualDown + n.skew[up]*n.force[up]
		}
		right[rows+2*k], right[rows+2*k+1] = forAlpha, forMass
	}
	return right
}
