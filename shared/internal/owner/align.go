package owner

import (
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// InClassOrder puts the last layer's rows, and the recipe's class weights, in the
// order of the data's classes. If the model calls its classes something else, as
// after a LabelEncoder, they keep their order and named is false.
func InClassOrder(set weights.Set, classes []string) (ordered weights.Set, named bool) {
	recipe := set.Recipe()
	if recipe == nil || len(recipe.Classes) != len(classes) {
		return set, false
	}
	from := make([]int, len(classes))
	for c, class := range classes {
		from[c] = slices.IndexFunc(recipe.Classes, func(other string) bool { return sameClass(class, other) })
		if from[c] == absent || slices.Contains(from[:c], from[c]) {
			return set, false
		}
	}
	recipe = new(*recipe)
	recipe.Classes = classes
	recipe.ClassWeights = pick(recipe.ClassWeights, len(classes), from, 1)
	ordered = slices.Clone(set)
	ordered[0].Recipe = recipe
	// A file with a recipe ends with the last layer's weight and its bias.
	for i := max(len(set)-2, 0); i < len(set); i++ {
		ordered[i].Values = permuteRows(set[i].Values, set[i].Shape[0], from)
	}
	return ordered, true
}

// sameClass allows for Python's ways to hold a table's label: 1.0 for "1", and
// True, which is 1, for "true".
func sameClass(inTable, inModel string) bool {
	number := func(label string) (float64, bool) {
		truth, isTruth := map[string]float64{"false": 0, "true": 1}[strings.ToLower(label)]
		if isTruth {
			return truth, true
		}
		x, err := strconv.ParseFloat(label, 64)
		return x, err == nil
	}
	inModel = strings.TrimSpace(inModel)
	a, aIsNumber := number(inTable)
	b, bIsNumber := number(inModel)
	return inTable == inModel || aIsNumber && bIsNumber && a == b
}

// permuteRows gives class c the row of class from[c]. Two classes share one row,
// which swapping them negates.
func permuteRows(values []float64, rows int, from []int) []float64 {
	switch {
	case rows == 1 && slices.Equal(from, []int{1, 0}):
		return floats.ScaleTo(make([]float64, len(values)), -1, values)
	case rows != len(from):
		return values
	}
	width := len(values) / rows
	var permuted []float64
	for _, row := range from {
		permuted = append(permuted, values[row*width:(row+1)*width]...)
	}
	return permuted
}

// InUnits restates a model that came with its scaler for the data's input units,
// so that it computes the same function of a raw row. With the scaler's m′ and s′,
// and the data's m and s,
//
//	W·(x − m′)/s′ + b = (W·s/s′)·(x − m)/s + b + W·(m − m′)/s′
func InUnits(set weights.Set, data *dataset.Dataset) weights.Set {
	recipe := set.Recipe()
	if recipe == nil || len(recipe.Mean) != data.Train.Width || len(set) < 2 || len(set[0].Values) != len(set[1].Values)*len(recipe.Mean) {
		return set
	}
	restated := slices.Clone(set)
	weight, bias := slices.Clone(set[0].Values), slices.Clone(set[1].Values)
	for i, w := range weight {
		j := i % len(recipe.Mean)
		mean, std := data.Normalization(j)
		weight[i] = w * (std / recipe.Std[j])
		bias[i/len(recipe.Mean)] += w * (mean - recipe.Mean[j]) / recipe.Std[j]
	}
	restated[0].Values, restated[1].Values = weight, bias
	return restated
}
