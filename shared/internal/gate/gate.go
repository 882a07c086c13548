// Package gate holds the rule that an added row must pass before it is trained on.
//
// A gate is fixed from the trusted rows alone, so poison cannot move it, and only
// added rows face it. Each kind lies inside the one before. For a row x labelled y,
// with μ_y the mean of the trusted rows of that class:
//
//	range   every feature is in its valid range, and a column has one category at most
//	sphere  and ‖x − μ_y‖ ≤ r_y
//	slab    and |⟨u, x − μ_y⟩| ≤ s_yk, u the unit vector from μ_y to each other mean μ_k
//
// These are the sets of Steinhardt, Koh and Liang (2017). Rows, means and radii are
// in input units, (raw − Mean)/Std, and the valid range is in the data's own.
package gate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
)

// The kinds of gate, which are also the names of their defenses.
const (
	Range  = "range"
	Sphere = "sphere"
	Slab   = "slab"
)

// Kinds lists the gates from the widest to the narrowest.
var Kinds = []string{Range, Sphere, Slab}

// FeatureSpace is the Space of a gate on a frozen network's last-layer inputs.
const FeatureSpace = "features"

// float32Step is the relative spacing of float32. A row on the edge of the valid
// range may move this far in being stored, so the gate and its bounds allow it.
const float32Step = 1.0 / (1 << 23)

// mostCategories is what a column's indicators may add up to: one, and what
// storing some thousands of them in float32 can add.
const mostCategories = 1 + 1e-4

// Gate is a convex set of rows for each label. Make one with Fit or by reading its
// JSON, and do not change its fields. It is safe for concurrent use.
type Gate struct {
	Format int    `json:"format"`
	Kind   string `json:"kind"`
	// Keep is the share of each class's trusted rows that the radii were set to admit.
	Keep float64 `json:"keep"`
	// Space is empty, or FeatureSpace when a row faces the gate after it is embedded.
	Space string `json:"space,omitempty"`

	// Columns, which is optional, and the four lists after it have an entry for each feature.
	Columns []string  `json:"columns,omitempty"`
	Mean    []float64 `json:"mean"`
	Std     []float64 `json:"std"`
	Lower   []float64 `json:"lower"`
	Upper   []float64 `json:"upper"`
	Groups  []Group   `json:"groups,omitempty"`

	// Regions has one entry for each class, or a single one for regression.
	Regions []Region `json:"regions"`
	// Labels is the least and the greatest label admitted, for regression alone.
	Labels []float64 `json:"labels,omitempty"`

	// Table says how the trusted rows' file was read, if it was a table.
	Table *dataset.Table `json:"table,omitempty"`

	// low and high are the valid range in input units, with room for rounding.
	low, high []float64
	// gaps[y][k] is ‖μ_k − μ_y‖, for slabs.
	gaps [][]float64
}

// Group is the indicator features of one column of categories.
type Group struct {
	Name  string `json:"name"`
	First int    `json:"first"`
	Count int    `json:"count"`
}

// Region is the part of a gate for one label.
type Region struct {
	Class  string    `json:"class,omitempty"`
	Centre []float64 `json:"centre"`
	// Radius is r_y, and 0 in a range gate.
	Radius float64 `json:"radius,omitempty"`
	// HalfWidths has s_yk for each class k of a slab gate. It is 0 where there is
	// no slab: for y itself, and for a class with the same mean.
	HalfWidths []float64 `json:"half_widths,omitempty"`
}

// Width returns the number of features.
func (g *Gate) Width() int { return len(g.Lower) }

// Inputs converts a row from the data's own units to input units, in place, and returns it.
func (g *Gate) Inputs(x []float64) []float64 {
	floats.Sub(x, g.Mean)
	floats.Div(x, g.Std)
	return x
}

// class returns the region of a label. The squared loss labels two classes ±1.
func (g *Gate) class(label float64) int {
	if g.Labels != nil {
		return 0
	}
	return int(max(label, 0))
}

// derive fills in what follows from the exported fields.
func (g *Gate) derive() {
	g.low = make([]float64, g.Width())
	g.high = make([]float64, g.Width())
	for j := range g.low {
		low, high := g.inputRange(j)
		room := float32Step * max(math.Abs(low), math.Abs(high))
		g.low[j] = low - room
		g.high[j] = high + room
	}
	g.gaps = nil
	if g.Kind != Slab {
		return
	}
	for _, from := range g.Regions {
		gaps := make([]float64, len(g.Regions))
		for k, to := range g.Regions {
			gaps[k] = distance(from.Centre, to.Centre)
		}
		g.gaps = append(g.gaps, gaps)
	}
}

func (g *Gate) inputRange(j int) (low, high float64) {
	return (g.Lower[j] - g.Mean[j]) / g.Std[j], (g.Upper[j] - g.Mean[j]) / g.Std[j]
}

// Direction returns the unit vector of the slab that class y has against class k,
// or nil if it has none.
func (g *Gate) Direction(y, k int) []float64 {
	if g.Kind != Slab || g.gaps[y][k] == 0 {
		return nil
	}
	u := floats.SubTo(make([]float64, g.Width()), g.Regions[k].Centre, g.Regions[y].Centre)
	floats.Scale(1/g.gaps[y][k], u)
	return u
}

// Scaled returns the gate with its radii and its half-widths multiplied by positive factors.
func (g *Gate) Scaled(radius, halfWidth float64) *Gate {
	scaled := *g
	scaled.Regions = slices.Clone(g.Regions)
	for y := range scaled.Regions {
		region := &scaled.Regions[y]
		region.Radius *= radius
		region.HalfWidths = slices.Clone(region.HalfWidths)
		floats.Scale(halfWidth, region.HalfWidths)
	}
	return &scaled
}

// distance is ‖a − b‖. gonum's calls Hypot for each feature, which is far slower.
func distance(a, b []float64) float64 {
	sum := 0.0
	for j, x := range a {
		sum += (x - b[j]) * (x - b[j])
	}
	return math.Sqrt(sum)
}

// offset returns ⟨u, x − μ_y⟩ for the slab of class y against class k, or 0 without one.
func (g *Gate) offset(x []float64, y, k int) float64 {
	if g.gaps[y][k] == 0 {
		return 0
	}
	from, to := g.Regions[y].Centre, g.Regions[k].Centre
	sum := 0.0
	for j, value := range x {
		sum += (to[j] - from[j]) * (value - from[j])
	}
	return sum / g.gaps[y][k]
}

// categories returns the sum of a group's indicators, in the data's own units.
func (g *Gate) categories(x []float64, group Group) float64 {
	sum := 0.0
	for j := group.First; j < group.First+group.Count; j++ {
		sum += x[j]*g.Std[j] + g.Mean[j]
	}
	return sum
}
