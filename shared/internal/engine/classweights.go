package engine

import "slices"

// ClassWeights multiplies each point's loss by w_y, the weight of its label, as
// scikit-learn's class_weight does. The objective is
//
//	(1/Σ massᵢ)·Σ massᵢ·w_yᵢ·ℓᵢ + (λ/2)·‖W‖²
//
// so a budget still counts rows, and poison carries the weight of the label it
// claims. Weights are positive, and nil means that all are 1. The squared loss
// takes none, because its labels are real numbers.
type ClassWeights []float64

// Of returns the weight of a label.
func (w ClassWeights) Of(label float64) float64 {
	if w == nil {
		return 1
	}
	return w[int(label)]
}

// Largest returns the most that any label can multiply a loss by.
func (w ClassWeights) Largest() float64 {
	if w == nil {
		return 1
	}
	return slices.Max(w)
}

// Harmonic returns c/Σ(1/w_y): the mean weight of points mixed so that every
// class weighs the same in all, which is the mix that leaves the biases alone.
func (w ClassWeights) Harmonic() float64 {
	if w == nil {
		return 1
	}
	sum := 0.0
	for _, weight := range w {
		sum += 1 / weight
	}
	return float64(len(w)) / sum
}

// RowShares turns, in place, each class's wanted share of the weighted loss into
// its share of the rows, up to a common factor.
func (w ClassWeights) RowShares(shares []float64) []float64 {
	for class, weight := range w {
		shares[class] /= weight
	}
	return shares
}

// Balanced returns scikit-learn's "balanced" weights, n/(c·n_y), for a set with
// the given number of classes. A class with no points gets the weight 1.
func Balanced(set Set, classes int) ClassWeights {
	masses, present := make([]float64, classes), 0.0
	for i, label := range set.Labels {
		masses[int(label)] += set.Weight(i)
	}
	for _, mass := range masses {
		present += indicator(mass > 0)
	}
	weights, total := slices.Repeat(ClassWeights{1}, classes), set.Mass()
	for class, mass := range masses {
		if mass > 0 {
			weights[class] = total / (present * mass)
		}
	}
	return weights
}
