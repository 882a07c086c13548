package ceiling

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/gate"
	"poisonlab/shared/tensor"
)

// pair is one margin that poison may make small: that of a row labelled class over
// the class against. For regression the two pairs are minus the residual at the
// lowest label, and the residual at the highest.
type pair struct {
	class, against int
	program        *gate.Program
}

// pairs lists the margins class by class, each in the order of rowGains.margins.
func (p *Problem) pairs() []pair {
	var pairs []pair
	classes := max(p.Outputs, 2)
	for class := range classes {
		for n := range classes - 1 {
			q := pair{class: class, against: other(class, n)}
			if p.Loss == tensor.Squared {
				q.program = p.Gate.Program(0, 0)
			} else {
				q.program = p.Gate.Program(q.class, q.against)
			}
			pairs = append(pairs, q)
		}
	}
	return pairs
}

// output returns one output's part of a vector laid out like θ.
func (p *Problem) output(theta []float64, c int) (weights []float64, bias float64) {
	width := p.Rows.Width()
	if p.Intercept {
		bias = theta[p.Outputs*width+c]
	}
	return theta[c*width : (c+1)*width], bias
}

func (p *Problem) weights(theta []float64) []float64 { return theta[:p.Outputs*p.Rows.Width()] }

// margin writes a pair's margin under theta as ⟨cost, x⟩ + constant.
func (p *Problem) margin(cost, theta []float64, q pair) (constant float64) {
	if p.Outputs > 1 {
		own, ownBias := p.output(theta, q.class)
		against, againstBias := p.output(theta, q.against)
		floats.SubTo(cost, own, against)
		return ownBias - againstBias
	}
	weights, bias := p.output(theta, 0)
	floats.ScaleTo(cost, sign(q.class), weights)
	if p.Loss == tensor.Squared {
		low, high := p.Gate.LabelRange()
		bias -= [2]float64{low, high}[q.class]
	}
	return sign(q.class) * bias
}

// addMargin adds scale times the gradient in θ of a pair's margin at its latest worst row.
func (p *Problem) addMargin(gradient []float64, scale float64, q pair) {
	add := func(c int, scale float64) {
		weights, _ := p.output(gradient, c)
		floats.AddScaled(weights, scale, q.program.X)
		if p.Intercept {
			gradient[len(p.weights(gradient))+c] += scale
		}
	}
	if p.Outputs == 1 {
		add(0, sign(q.class)*scale)
		return
	}
	add(q.class, scale)
	add(q.against, -scale)
}

// poisonGains returns, for each label, the most that a unit mass of poison with it
// can gain, given a lower bound on each pair's margin. P falls as any margin grows,
// so each may take its own least value. The second result has the gains' derivatives.
func (p *Problem) poisonGains(margins []float64, smoothing float64) (gains, byMargin []float64) {
	row := newRowGains(p.Loss, p.Outputs, smoothing)
	count := len(row.margins)
	byMargin = make([]float64, len(margins))
	for class := range len(margins) / count {
		copy(row.margins, margins[class*count:])
		if p.Loss == tensor.Squared {
			// With r the residual under θ and r₀ that under θ₀, γ = r·(r₀ − r) ≤ r₀²/4.
			residual := max(-row.margins[0], 0)
			row.free.set(residual*residual/4, -residual/2, 0)
		} else {
			row.compute(0)
		}
		weight := 1.0
		if p.ClassWeights != nil {
			weight = p.ClassWeights[class]
		}
		gains = append(gains, weight*row.free.value)
		floats.ScaleTo(byMargin[class*count:(class+1)*count], weight, row.free.byMargin)
	}
	return gains, byMargin
}
