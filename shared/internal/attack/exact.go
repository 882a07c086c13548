package attack

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/threshold"
	"poisonlab/shared/tensor"
)

// demand is what the poison must supply at a linear target, as means over its
// points: mean(δⱼ·zⱼᵀ) = weights and mean(δⱼ) = biases. δⱼ includes the weight
// of point j's class.
type demand struct {
	weights *mat.Dense // outputs × features
	biases  []float64  // nil without an intercept
	// w and b are the target.
	w *mat.Dense
	b []float64
}

func newDemand(s Setting) demand {
	weight, bias := s.Net.Head()
	need := slices.Clone(s.Goal.Gradient)
	floats.Scale(-1/s.budget(), need)
	floats.AddScaled(weight.Of(need), -s.Decay, weight.Of(s.Goal.Theta))
	d := demand{
		weights: mat.NewDense(s.Net.Outputs, s.Start.Width, weight.Of(need)), biases: bias.Of(need),
		w: mat.NewDense(s.Net.Outputs, s.Start.Width, weight.Of(s.Goal.Theta)), b: make([]float64, s.Net.Outputs),
	}
	copy(d.b, bias.Of(s.Goal.Theta))
	return d
}

// perWeight divides the demand of a model without biases by the poison's mean
// class weight. Either label then serves, so free labels all take the heavier.
func (d demand) perWeight(s Setting, labels []float64) demand {
	if s.ClassWeights == nil {
		return d
	}
	sum := 0.0
	for j := range labels {
		if s.FreeLabels {
			labels[j] = float64(floats.MaxIdx(s.ClassWeights))
		}
		sum += s.ClassWeights.Of(labels[j])
	}
	d.weights.Scale(float64(len(labels))/sum, d.weights)
	return d
}

// cancelExactly solves the problem for a linear model with unbounded features.
// Only the logits enter it nonlinearly, so it settles those first; the rest of
// each point then follows from linear equations.
func cancelExactly(m progress.Monitor, s Setting) (Poison, error) {
	poison := Poison{Values: slices.Clone(s.Start.Values), Labels: slices.Clone(s.Start.Labels)}
	before, err := s.Residual(poison)
	if err != nil {
		return Poison{}, err
	}
	record := func(residual float64) {
		update := progress.At(len(poison.Residuals), s.Steps)
		update.Residual = residual
		m.Report(update)
		poison.Residuals = append(poison.Residuals, residual)
	}
	record(before)
	s.show(0, s.Start.Values, s.Start.Labels)

	switch d := newDemand(s); {
	case s.regression():
		solveRegression(d, poison)
	case s.Net.Outputs == 1 && d.biases == nil:
		solveMargin(s.Loss, d.perWeight(s, poison.Labels), poison)
	default:
		poison.Unsolved = !solveLogits(m, s, d, poison, func(size float64) { record(s.Goal.Relative(size * s.budget())) })
	}
	after, err := s.Residual(poison)
	// With fewer points than classes, the last, linear step can undo the first.
	if after > before {
		poison.Values, poison.Labels = slices.Clone(s.Start.Values), slices.Clone(s.Start.Labels)
		after = before
	}
	record(after)
	s.show(len(poison.Residuals)-1, poison.Values, poison.Labels)
	return poison, err
}

// solveMargin is the closed form for one output and no intercept: every point is
// ±z, with l′(t)·z the demand and t = w·z. So t·l′(t) = w·demand. Below τ no t
// solves that, and the best one leaves exactly the residual floor.
func solveMargin(loss tensor.Loss, d demand, poison Poison) {
	w, need := d.w.RawRowView(0), d.weights.RawRowView(0)
	wanted := floats.Dot(w, need)
	product := func(t float64) float64 {
		_, slope, _ := loss.Margin(t, 0)
		return t * slope
	}
	// t·l′(t) falls all the way from −∞ to the best margin.
	low, t := -1.0, threshold.BestMargin(loss)
	for product(low) < wanted && !math.IsInf(low, -1) {
		low *= 2
	}
	reachable := product(t) <= wanted
	for i := 0; i < 200 && reachable; i++ {
		if middle := (low + t) / 2; product(middle) > wanted {
			low = middle
		} else {
			t = middle
		}
	}
	_, slope, _ := loss.Margin(t, 0)
	z := floats.ScaleTo(make([]float64, len(w)), 1/slope, need)
	if squared := floats.Dot(w, w); !reachable && squared > 0 {
		floats.AddScaled(z, (t-floats.Dot(w, z))/squared, w)
	}
	for j, label := range poison.Labels {
		floats.ScaleTo(poison.Values[j*len(z):(j+1)*len(z)], 2*label-1, z)
	}
}

// solveRegression is the closed form for least squares, where a label can make
// its point's error δ anything. The errors alternate about the mean that the
// intercept needs, at a size that shares the work equally with the features.
func solveRegression(d demand, poison Poison) {
	count := len(poison.Labels)
	swing := math.Sqrt(mat.Norm(d.weights, 2))
	errors := mat.NewDense(count, 1, nil)
	column := errors.RawMatrix().Data
	for j := range column {
		column[j] = swing * float64(1-2*(j%2))
	}
	if d.biases != nil {
		floats.AddConst(d.biases[0]-floats.Sum(column)/float64(count), column)
	}
	supply(d.weights, errors, nil, poison.Values)
	w := d.w.RawRowView(0)
	for j := range poison.Labels {
		poison.Labels[j] = floats.Dot(w, poison.Values[j*len(w):(j+1)*len(w)]) + d.b[0] - column[j]
	}
}

// supply moves the points as little as it can so that mean(δⱼ·zⱼᵀ) = need, for
// the errors δⱼ. It never moves them along the orthonormal columns of fixed.
func supply(need, errors, fixed *mat.Dense, values []float64) {
	count, outputs := errors.Dims()
	_, width := need.Dims()
	var lack, gram, share mat.Dense
	lack.Mul(errors.T(), mat.NewDense(count, width, values))
	lack.Apply(func(c, j int, have float64) float64 { return float64(count)*need.At(c, j) - have }, &lack)
	if fixed != nil {
		var along, within mat.Dense
		along.Mul(&lack, fixed)
		within.Mul(&along, fixed.T())
		lack.Sub(&lack, &within)
	}
	gram.Mul(errors.T(), errors)
	var svd mat.SVD
	if !svd.Factorize(&gram, mat.SVDThin) || svd.Rank(1e-12) == 0 {
		return
	}
	svd.SolveTo(&share, &lack, svd.Rank(1e-12))
	for j := range count {
		for c := range outputs {
			floats.AddScaled(values[j*width:(j+1)*width], errors.At(j, c), share.RawRowView(c))
		}
	}
}
