package gate

import (
	"fmt"
	"math"
	"strconv"

	"poisonlab/shared/internal/engine"
)

// test is one of the conditions of a gate.
type test uint8

const (
	passed test = iota
	labelTest
	rangeTest
	groupTest
	sphereTest
	slabTest
)

// failure is the first condition that a row breaks. index is a feature, a group or
// the other class of a slab, and value is what the row measured.
type failure struct {
	test  test
	index int
	value float64
}

// Admits reports whether a row, in input units, passes the gate.
func (g *Gate) Admits(x []float64, label float64) bool { return g.check(x, label).test == passed }

// Rejected lists the points of set, from first on, that do not pass.
func (g *Gate) Rejected(set engine.Set, first int) []int {
	var rejected []int
	x := make([]float64, set.Width)
	for i := first; i < set.Len(); i++ {
		set.Row(x, i)
		if !g.Admits(x, set.Labels[i]) {
			rejected = append(rejected, i)
		}
	}
	return rejected
}

// RejectedShare returns the share of set's mass that does not pass.
func (g *Gate) RejectedShare(set engine.Set) float64 {
	mass := 0.0
	for _, i := range g.Rejected(set, 0) {
		mass += set.Weight(i)
	}
	return mass / set.Mass()
}

// check is written so that a NaN fails every comparison.
func (g *Gate) check(x []float64, label float64) failure {
	if !g.admitsLabel(label) {
		return failure{test: labelTest, value: label}
	}
	if failed := g.checkRange(x); failed.test != passed || g.Kind == Range {
		return failed
	}
	y := g.class(label)
	region := g.Regions[y]
	if far := distance(x, region.Centre); !(far <= region.Radius) {
		return failure{test: sphereTest, value: far}
	}
	for k, halfWidth := range region.HalfWidths {
		if along := g.offset(x, y, k); !(math.Abs(along) <= halfWidth) {
			return failure{test: slabTest, index: k, value: along}
		}
	}
	return failure{}
}

func (g *Gate) admitsLabel(label float64) bool {
	if g.Labels != nil {
		low, high := g.LabelRange()
		return low <= label && label <= high
	}
	return label == math.Trunc(label) && -1 <= label && label < float64(len(g.Regions))
}

// LabelRange returns the labels that a regression's gate admits, with room for rounding.
func (g *Gate) LabelRange() (low, high float64) {
	room := float32Step * max(math.Abs(g.Labels[0]), math.Abs(g.Labels[1]))
	return g.Labels[0] - room, g.Labels[1] + room
}

func (g *Gate) checkRange(x []float64) failure {
	for j, value := range x {
		if !(g.low[j] <= value && value <= g.high[j]) {
			return failure{test: rangeTest, index: j, value: value*g.Std[j] + g.Mean[j]}
		}
	}
	for n, group := range g.Groups {
		if sum := g.categories(x, group); sum > mostCategories {
			return failure{test: groupTest, index: n, value: sum}
		}
	}
	return failure{}
}

// Reason says why a row, in input units, does not pass. It is empty if the row does.
func (g *Gate) Reason(x []float64, label float64) string {
	failed := g.check(x, label)
	switch failed.test {
	case labelTest:
		if g.Labels == nil {
			return "label: it is none of the trusted classes"
		}
		return fmt.Sprintf("range: the label is %.7g, outside %.7g to %.7g", label, g.Labels[0], g.Labels[1])
	case rangeTest:
		j := failed.index
		return fmt.Sprintf("range: %s is %.7g, outside %.7g to %.7g", g.featureName(j), failed.value, g.Lower[j], g.Upper[j])
	case groupTest:
		return fmt.Sprintf("range: %s has more than one category", g.Groups[failed.index].Name)
	case sphereTest:
		region := g.Regions[g.class(label)]
		return fmt.Sprintf("sphere: %.4g from the mean of %s, where the limit is %.4g; %s differs most",
			failed.value, region.name(), region.Radius, g.featureName(farthest(x, region.Centre)))
	case slabTest:
		region := g.Regions[g.class(label)]
		way := "toward"
		if failed.value < 0 {
			way = "away from"
		}
		return fmt.Sprintf("slab: %.4g from the mean of %s %s that of %s, where the limit is %.4g",
			math.Abs(failed.value), region.name(), way, g.Regions[failed.index].name(), region.HalfWidths[failed.index])
	default:
		return ""
	}
}

func (r Region) name() string {
	if r.Class == "" {
		return "the trusted rows"
	}
	return "class " + r.Class
}

func (g *Gate) featureName(j int) string {
	if g.Columns == nil {
		return fmt.Sprintf("feature %d", j+1)
	}
	if _, err := strconv.Atoi(g.Columns[j]); err == nil {
		return "column " + g.Columns[j]
	}
	return g.Columns[j]
}

// farthest returns the feature in which x differs most from centre.
func farthest(x, centre []float64) int {
	best := 0
	for j := range x {
		if math.Abs(x[j]-centre[j]) > math.Abs(x[best]-centre[best]) {
			best = j
		}
	}
	return best
}
