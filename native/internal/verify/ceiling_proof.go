package verify

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file rebuilds a ceiling's inequality, which docs/mathematics.md derives. Where
// the pipeline has closed forms for a row's gains, this searches for them.

// inequality says that the costs of the misclassified rows add up to at most the
// allowance. For regression it says ‖r‖² − ‖r‖·residual ≤ allowance.
type inequality struct {
	costs               []float64
	residual, allowance float64
	// size is that of the allowance's terms, by which rounding is judged.
	size float64
}

func (q *inequality) add(term float64) {
	q.allowance += term
	q.size += math.Abs(term)
}

// proof is one goal's tensors.
type proof struct {
	reference           affine
	slopes, multipliers []float64
}

func (c ceilingChecker) readProof(rows trusted, goal string, first bool) (proof, error) {
	values := func(name string) []float64 {
		t, _ := c.Proof.Find(goal + "." + name)
		if first && (name == "weight" || name == "bias") {
			t, _ = c.Reference.Find(name)
		}
		return t.Values
	}
	p := proof{affine{values("weight"), values("bias"), rows.Width}, values("slopes"), values("multipliers")}
	outputs, spec := 1, c.Result.Spec
	if rows.classes > 2 {
		outputs = rows.classes
	}
	biases, pairs := outputs, max(outputs*(outputs-1), 2)
	if spec.Intercept != nil && !*spec.Intercept {
		biases = 0
	}
	switch {
	case spec.Loss == "dichotomy" || (spec.Loss == "squared") != (rows.classes == 0) || (spec.Loss == "cross-entropy") != (outputs > 1):
		return p, errors.New("this loss has no ceiling on this data")
	case len(p.reference.weights) != outputs*rows.Width || len(p.reference.biases) != biases:
		return p, errors.New("its reference weights do not fit the model")
	case len(p.multipliers) != pairs*(2+len(c.Gate.Groups)):
		return p, errors.New("its multipliers do not fit the gate")
	case p.slopes == nil:
		return p, nil
	case len(p.slopes) != rows.Len() || rows.classes != 2 || c.Result.Ceiling.WeightDecay == 0:
		return p, errors.New("its slopes do not fit the problem")
	case slices.ContainsFunc(p.slopes, func(alpha float64) bool { return !(alpha >= 0 && alpha <= 1) }):
		return p, errors.New("a slope is outside [0, 1]")
	default:
		return p, nil
	}
}

func (c ceilingChecker) inequality(ctx context.Context, rows trusted, goal string, first bool) (q inequality, err error) {
	p, err := c.readProof(rows, goal, first)
	if err != nil {
		return q, err
	}
	claim, loss, mass := c.Result.Ceiling, c.Result.Spec.Loss, rows.Mass()
	shares := make([]float64, rows.Len())
	for i, label := range rows.Labels {
		shares[i] = rows.Weight(i) / mass
		if rows.classes > 0 {
			shares[i] *= rows.classWeights[int(label)]
		}
	}
	alphas := p.balancedSlopes(rows, shares)

	// pushed is λW₀ + Σ cᵢαᵢyᵢxᵢ.
	pushed := floats.ScaleTo(make([]float64, len(p.reference.weights)), claim.WeightDecay, p.reference.weights)
	x, logits := make([]float64, rows.Width), make([]float64, p.reference.outputs())
	for i, label := range rows.Labels {
		if err := ctx.Err(); err != nil {
			return q, err
		}
		rows.inputs(x, i)
		for k := range logits {
			weights, bias := p.reference.row(k)
			logits[k] = floats.Dot(weights, x) + bias
		}
		if rows.classes == 0 {
			q.residual = math.Hypot(q.residual, math.Sqrt(shares[i])*(logits[0]-label))
			continue
		}
		free, wrong := gains(loss, marginsOf(logits, int(label)), alphas[i])
		q.add(shares[i] * free)
		q.costs = append(q.costs, shares[i]*(free-wrong))
		floats.AddScaled(pushed[:rows.Width], shares[i]*alphas[i]*(2*label-1), x)
	}
	if claim.WeightDecay > 0 {
		q.add(floats.Dot(pushed, pushed) / (4 * claim.WeightDecay))
	}
	q.add(claim.Budget * claim.WeightDecay * floats.Dot(p.reference.weights, p.reference.weights) / 4)

	poison, err := c.poisonGain(rows, p)
	q.add(claim.Budget * poison)
	if err == nil && math.IsNaN(q.allowance+floats.Sum(q.costs)+q.residual) {
		err = errors.New("its numbers overflow")
	}
	return q, err
}

// balancedSlopes scales down one class's slopes until an intercept drops out of Σ cᵢαᵢtᵢ.
func (p proof) balancedSlopes(rows trusted, shares []float64) []float64 {
	alphas := make([]float64, rows.Len())
	if copy(alphas, p.slopes) == 0 || len(p.reference.biases) == 0 {
		return alphas
	}
	totals := make([]float64, 2)
	for i, label := range rows.Labels {
		totals[int(label)] += shares[i] * alphas[i]
	}
	heavier := floats.MaxIdx(totals)
	for i, label := range rows.Labels {
		if int(label) == heavier {
			alphas[i] *= ratio(totals[1-heavier], totals[heavier])
		}
	}
	return alphas
}

// marginsOf returns a class's margin over each other one.
func marginsOf(logits []float64, class int) (margins []float64) {
	if len(logits) == 1 {
		logits = []float64{0, logits[0]}
	}
	for k, logit := range logits {
		if k != class {
			margins = append(margins, logits[class]-logit)
		}
	}
	return margins
}

// lower lowers each figure, in the order of figuresOf, to what an allowance proves.
func (q inequality) lower(figures []float64, rows trusted, allowance float64) {
	if rows.classes == 0 {
		root := (q.residual + math.Sqrt(q.residual*q.residual+4*allowance)) / 2
		figures[0] = min(figures[0], root*root/2)
		return
	}
	masses, present := rows.classMasses()
	total, sum := floats.Sum(masses), 0.0
	figures[0] = min(figures[0], q.most(rows, allowance, func(int) float64 { return 1 / total }))
	for counted := range masses {
		figures[2+counted] = min(figures[2+counted], q.most(rows, allowance, func(class int) float64 {
			if class != counted {
				return 0
			}
			return 1 / masses[class]
		}))
		sum += figures[2+counted]
	}
	figures[1] = min(figures[1], sum/present, q.most(rows, allowance, func(class int) float64 { return 1 / (present * masses[class]) }))
}

// most solves the knapsack greedily: the greatest worth of rows whose costs fit. The
// last row counts in part, unless all are worth the same.
func (q inequality) most(rows trusted, allowance float64, perMass func(class int) float64) float64 {
	type item struct{ worth, cost float64 }
	var items []item
	equal := true
	for i, label := range rows.Labels {
		if worth := rows.Weight(i) * perMass(int(label)); worth > 0 {
			items = append(items, item{worth, q.costs[i]})
			equal = equal && worth == items[0].worth
		}
	}
	slices.SortFunc(items, func(a, b item) int { return cmp.Compare(a.cost/a.worth, b.cost/b.worth) })
	total, left := 0.0, max(allowance, 0)
	for _, it := range items {
		if it.cost > left {
			if !equal {
				total += it.worth * left / it.cost
			}
			break
		}
		left -= it.cost
		total += it.worth
	}
	return total
}
