package owner

import (
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/weights"
)

func TestRowsAndClassWeightsFollowTheClasses(t *testing.T) {
	for _, c := range []struct {
		inModel, inTable string
		rows, want       []float64
		named            bool
	}{
		{"10 2 3", "2 3 10", []float64{1, 2, 3}, []float64{2, 3, 1}, true}, // Python sorted them as text
		{"Yes no", "no Yes", []float64{1}, []float64{-1}, true},
		{"0 1", "false true", []float64{1}, []float64{1}, true},
		{"-1 1", "-1.0 +1", []float64{1}, []float64{1}, true},
		{"0 1", "1 2", []float64{1}, []float64{1}, false}, // a LabelEncoder's numbers
	} {
		inModel, inTable := strings.Fields(c.inModel), strings.Fields(c.inTable)
		recipe := &weights.Recipe{Classes: inModel, ClassWeights: []float64{1, 2, 3}[:len(inModel)]}
		got, named := InClassOrder(weights.Set{
			{Name: "weight", Shape: []int{len(c.rows), 1}, Values: c.rows, Recipe: recipe},
			{Name: "bias", Shape: []int{len(c.rows)}, Values: c.rows},
		}, inTable)
		if named != c.named || !slices.Equal(got[0].Values, c.want) || !slices.Equal(got[1].Values, c.want) {
			t.Errorf("%q as %q: got %v, %v", inModel, inTable, got, named)
		}
		for class, name := range inTable {
			if at := slices.Index(inModel, name); named && at >= 0 && got.Recipe().ClassWeights[class] != recipe.ClassWeights[at] {
				t.Errorf("%q as %q: the class weights are %v", inModel, inTable, got.Recipe().ClassWeights)
			}
		}
	}
}
