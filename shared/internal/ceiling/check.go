package ceiling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/gate"
	"poisonlab/shared/tensor"
)

// Proof is all that a ceiling rests on. Every number in it is a float32, so that it
// is checked as it is saved.
type Proof struct {
	Goal Goal
	// Reference is θ₀, laid out like a linear model's parameters.
	Reference []float64
	// Slopes has α for each clean row, before the classes are balanced. Nil means zeros.
	Slopes []float64
	// Multipliers prove the least margin in the gate of each class over each other.
	Multipliers []gate.Multipliers
}

// Inequality is what a Proof shows: the Costs of the misclassified clean rows add up
// to at most the Allowance. For regression it is ‖r‖² − ‖r‖·‖r₀‖ ≤ Allowance, with
// ‖r‖ and ‖r₀‖ the root mean square residuals under θ and θ₀.
type Inequality struct {
	Costs []float64
	// Residual is ‖r₀‖, for regression.
	Residual float64
	// The Allowance at the budget ε is Clean + ε·Poison.
	Clean, Poison float64
}

// Allowance returns the right side at a budget. It rises with the budget, so the
// inequality holds for any smaller amount of poison too.
func (q Inequality) Allowance(budget float64) float64 { return q.Clean + budget*q.Poison }

const (
	ulp = 0x1p-52
	// rounding is added to the allowance, as a share of the sizes of its terms. It
	// covers a sum over 2²⁴ rows, and the 1e-12 to which each peak is found.
	rounding = 1e-8
)

// newProof rounds a reference and its slopes, and finds the multipliers for them.
func (p *Problem) newProof(goal Goal, reference, slopes []float64, pairs []pair) Proof {
	proof := Proof{Goal: goal, Reference: engine.Round(slices.Clone(reference)), Slopes: engine.Round(slices.Clone(slopes))}
	cost := make([]float64, p.Rows.Width())
	for _, q := range pairs {
		p.margin(cost, proof.Reference, q)
		_, m := q.program.Least(cost)
		m.Sphere = float64(float32(m.Sphere))
		m.Slab = float64(float32(m.Slab))
		engine.Round(m.Groups)
		proof.Multipliers = append(proof.Multipliers, m)
	}
	return proof
}

// Check returns what a proof shows. Whatever overflows shows nothing.
func (p *Problem) Check(proof Proof) Inequality {
	weights := p.weights(proof.Reference)
	penalty := p.Decay * floats.Dot(weights, weights) / 4
	q := Inequality{Clean: penalty, Poison: (p.worstGain(proof) + penalty) * (1 + rounding)}
	shares, logits := p.Shares(), p.Logits(proof.Reference)
	lengths := p.Rows.SquaredNorms()
	for i, squared := range lengths {
		lengths[i] = math.Sqrt(squared)
	}
	// A margin is a sum of Width terms, twice over, whose sizes Cauchy–Schwarz bounds.
	weightsNorm, biasesNorm := floats.Norm(weights, 2), floats.Norm(proof.Reference[len(weights):], 2)
	marginError := func(i int) float64 {
		return 4 * float64(p.Rows.Width()+8) * ulp * (weightsNorm*lengths[i] + biasesNorm)
	}

	if p.Loss == tensor.Squared {
		for i, share := range shares {
			residual := math.Abs(logits[i]-p.Labels[i]) + marginError(i)
			q.Residual += share * residual * residual
		}
		q.Residual = math.Sqrt(q.Residual) * (1 + rounding)
		q.Clean *= 1 + rounding
		return q
	}

	slopes := make([]float64, len(shares))
	if proof.Slopes != nil {
		slopes = p.balanced(proof.Slopes, shares)
		slack := 4 * float64(len(shares)+8) * ulp * floats.Dot(shares, lengths)
		length := floats.Norm(p.penaltyVector(weights, slopes, shares), 2) + slack
		q.Clean = length * length / (4 * p.Decay)
	}
	q.Clean *= 1 + rounding
	q.Costs = make([]float64, len(shares))
	row := newRowGains(p.Loss, p.Outputs, 0)
	for i, share := range shares {
		row.load(logits[i*p.Outputs:(i+1)*p.Outputs], int(p.Labels[i]))
		row.compute(slopes[i])
		// Whichever of P and Q a row ends up adding is raised by the error of both.
		steepness := 1 - floats.Sum(row.free.byMargin) - floats.Sum(row.wrong.byMargin)
		size := 1 + math.Abs(row.free.value) + math.Abs(row.wrong.value) + math.Abs(row.free.bySlope)
		q.Clean += share * (row.free.value + steepness*marginError(i) + rounding*size)
		q.Costs[i] = share * max(row.free.value-row.wrong.value, 0)
	}
	return q
}

// worstGain bounds max w·P over the gate from above.
func (p *Problem) worstGain(proof Proof) float64 {
	cost := make([]float64, p.Rows.Width())
	var margins []float64
	for n, q := range p.pairs() {
		constant := p.margin(cost, proof.Reference, q)
		margins = append(margins, q.program.Bound(cost, proof.Multipliers[n])+constant-4*ulp*math.Abs(constant))
	}
	gains, _ := p.poisonGains(margins, 0)
	return slices.Max(gains)
}

// balanced scales down the slopes of one class until Σ cᵢαᵢyᵢ = 0. The intercept has
// no penalty, so nothing else could take its part of Σ cᵢαᵢtᵢ back.
func (p *Problem) balanced(slopes, shares []float64) []float64 {
	if !p.Intercept {
		return slopes
	}
	var totals [2]float64
	for i, alpha := range slopes {
		totals[int(p.Labels[i])] += shares[i] * alpha
	}
	scaled := make([]float64, len(slopes))
	for i, alpha := range slopes {
		if total := totals[int(p.Labels[i])]; total > 0 {
			scaled[i] = alpha * (min(totals[0], totals[1]) / total)
		}
	}
	return scaled
}

// penaltyVector returns λW₀ + u. Over all W, ⟨λW₀ + u, W⟩ − λ‖W‖² is at most its
// squared length over 4λ.
func (p *Problem) penaltyVector(weights, slopes, shares []float64) []float64 {
	signed := make([]float64, len(slopes))
	for i, alpha := range slopes {
		signed[i] = shares[i] * alpha * sign(int(p.Labels[i]))
	}
	sum := floats.ScaleTo(make([]float64, len(weights)), p.Decay, weights)
	p.Rows.AddTransposed(sum, signed)
	return sum
}

// Loss returns the highest mean squared loss, ½‖r‖², that a regression's inequality allows.
func (q Inequality) Loss(budget float64) float64 {
	root := q.Residual/2 + math.Sqrt(q.Residual*q.Residual/4+q.Allowance(budget))
	if math.IsNaN(root) {
		return math.Inf(1)
	}
	return root * root / 2
}

// fill returns the greatest total of values that rows whose costs fit in the
// allowance can have, if the last row may count in part, and that of its whole rows.
func (q Inequality) fill(values []float64, allowance float64) (total, whole float64) {
	if !engine.Finite(allowance) || !engine.Finite(q.Costs...) {
		return 1, 1
	}
	var rows []int
	var prices []float64
	for i, value := range values {
		if value > 0 {
			rows = append(rows, i)
			prices = append(prices, q.Costs[i]/value)
		}
	}
	order := make([]int, len(rows))
	floats.Argsort(prices, order)
	for _, n := range order {
		i := rows[n]
		if q.Costs[i] > max(allowance, 0) {
			return whole + values[i]*max(allowance, 0)/q.Costs[i], whole
		}
		allowance -= q.Costs[i]
		whole += values[i]
	}
	return whole, whole
}

// Most returns the ceiling on the total of the misclassified rows' values, which
// add up to 1 over all rows. Where the rows that count are equal it is whole rows.
func (q Inequality) Most(values []float64, budget float64) float64 {
	total, whole := q.fill(values, q.Allowance(budget))
	each, count := slices.Max(values), 0.0
	for _, value := range values {
		if value != 0 && value != each {
			return min(total*(1+rounding), 1)
		}
		if value != 0 {
			count++
		}
	}
	if count == 0 {
		return 0
	}
	return min(math.Round(whole/each)/count, 1)
}
