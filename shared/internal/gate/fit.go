package gate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
)

// DefaultKeep turns away one honest row in twenty, as Koh, Steinhardt and Liang's filters do.
const DefaultKeep = 0.95

// A radius is widened by this share, so that the trusted row which set it still
// passes after rounding, and by this much, so that no radius is zero.
const (
	radiusRoom     = 1e-6
	smallestRadius = 1e-9
)

// Fit returns the gate of a kind that admits the share keep of each class's
// trusted rows, or the least share above it that ties allow. data gives the valid
// range and the names. A range gate takes no account of keep.
func Fit(kind string, keep float64, data *dataset.Dataset, trusted engine.Set) (*Gate, error) {
	switch {
	case !slices.Contains(Kinds, kind):
		return nil, fmt.Errorf("%q is no gate: choose range, sphere or slab", kind)
	case kind == Range:
		keep = 1
	case !(keep > 0 && keep <= 1):
		return nil, fmt.Errorf("a gate cannot keep a share of %v: give one above 0 and up to 100%%", keep)
	case kind == Slab && data.Classes == nil:
		return nil, fmt.Errorf("a slab lies between the means of two classes, and %s has none: choose the sphere", data.Name)
	}
	g := &Gate{Format: Format, Kind: kind, Keep: keep, Groups: groupsOf(data.Table)}
	g.Lower, g.Upper = data.RawRange()
	for j := range g.Lower {
		mean, std := data.Normalization(j)
		g.Mean = append(g.Mean, mean)
		g.Std = append(g.Std, std)
	}
	if len(data.Columns) == g.Width() {
		g.Columns = data.Columns
	}
	g.Regions = make([]Region, max(len(data.Classes), 1))
	for y, name := range data.Classes {
		g.Regions[y].Class = name
	}
	if data.Classes == nil {
		g.Labels = []float64{slices.Min(trusted.Labels), slices.Max(trusted.Labels)}
	}

	members := make([][]int, len(g.Regions))
	for i, label := range trusted.Labels {
		if trusted.Weight(i) > 0 {
			members[g.class(label)] = append(members[g.class(label)], i)
		}
	}
	for y, rows := range members {
		g.Regions[y].Centre = g.centreOf(trusted.Select(rows))
	}
	g.derive()
	if kind != Range {
		for y, rows := range members {
			g.fitRadii(y, trusted.Select(rows))
		}
	}
	return g, g.validate()
}

func groupsOf(table *dataset.Table) []Group {
	if table == nil {
		return nil
	}
	var groups []Group
	for _, field := range table.Fields {
		if !field.Label && !field.Ignored && len(field.Categories) > 1 {
			groups = append(groups, Group{Name: field.Name, First: field.Feature, Count: len(field.Categories)})
		}
	}
	slices.SortFunc(groups, func(a, b Group) int { return cmp.Compare(a.First, b.First) })
	return groups
}

// centreOf returns the rows' mean, moved into the valid range if the user's bounds
// leave it out. A class with no rows gets the range's lowest corner.
func (g *Gate) centreOf(rows engine.Set) []float64 {
	centre := make([]float64, g.Width())
	x := make([]float64, g.Width())
	mass := rows.Mass()
	for i := range rows.Len() {
		rows.Row(x, i)
		floats.AddScaled(centre, rows.Weight(i)/mass, x)
	}
	for j := range centre {
		low, high := g.inputRange(j)
		centre[j] = min(max(centre[j], low), high)
		if rows.Len() == 0 {
			centre[j] = low
		}
	}
	return centre
}

// fitRadii puts the sphere and every slab of class y at one and the same quantile
// of its rows: the lowest at which they together admit the share Keep.
func (g *Gate) fitRadii(y int, rows engine.Set) {
	region := &g.Regions[y]
	if g.Kind == Slab {
		region.HalfWidths = make([]float64, len(g.Regions))
	}
	// measures[0] has the valid rows' distances, and measures[1+k] their offsets in slab k.
	measures := make([][]float64, 1+len(region.HalfWidths))
	var masses []float64
	x := make([]float64, g.Width())
	for i := range rows.Len() {
		rows.Row(x, i)
		if g.checkRange(x).test != passed {
			continue
		}
		masses = append(masses, rows.Weight(i))
		measures[0] = append(measures[0], distance(x, region.Centre))
		for k := range region.HalfWidths {
			measures[1+k] = append(measures[1+k], math.Abs(g.offset(x, y, k)))
		}
	}

	// A row's level is the most mass that lies below it in any one measure.
	levels := make([]float64, len(masses))
	for _, values := range measures {
		for i, below := range massBelow(values, masses) {
			levels[i] = max(levels[i], below)
		}
	}
	const tie = 1e-12 // so that 95% of 100 rows is 95 rows, however 0.95 was rounded
	wanted := g.Keep * rows.Mass() * (1 - tie)
	limits := make([]float64, len(measures))
	for i, below := range massBelow(levels, masses) {
		if below >= wanted {
			continue
		}
		for n, values := range measures {
			limits[n] = max(limits[n], values[i])
		}
	}

	region.Radius = limits[0]*(1+radiusRoom) + smallestRadius
	for k := range region.HalfWidths {
		if g.gaps[y][k] > 0 {
			region.HalfWidths[k] = limits[1+k]*(1+radiusRoom) + smallestRadius
		}
	}
}

// massBelow returns, for each value, the total mass of the strictly smaller ones.
func massBelow(values, masses []float64) []float64 {
	sorted := slices.Clone(values)
	order := make([]int, len(values))
	floats.Argsort(sorted, order)
	below := make([]float64, len(values))
	sum, tied := 0.0, 0.0
	for n, i := range order {
		if n > 0 && sorted[n] > sorted[n-1] {
			tied = sum
		}
		below[i] = tied
		sum += masses[i]
	}
	return below
}
