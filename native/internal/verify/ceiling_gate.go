package verify

import (
	"errors"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// A gate's room for rounding, as docs/formats.md gives it.
const (
	float32Step    = 0x1p-23
	mostCategories = 1 + 1e-4
)

func widen(low, high float64) (float64, float64) {
	room := float32Step * max(math.Abs(low), math.Abs(high))
	return low - room, high + room
}

// gateRange returns what the gate admits of a feature, in input units.
func (c ceilingChecker) gateRange(j int) (low, high float64) {
	g := c.Gate
	return widen((g.Lower[j]-g.Mean[j])/g.Std[j], (g.Upper[j]-g.Mean[j])/g.Std[j])
}

// slabDirection returns the unit vector from one class's centre to another's, or nil without a slab.
func (c ceilingChecker) slabDirection(class, against int) []float64 {
	g := c.Gate
	if g.Kind != "slab" {
		return nil
	}
	direction := floats.SubTo(make([]float64, len(g.Lower)), g.Regions[against].Centre, g.Regions[class].Centre)
	length := floats.Norm(direction, 2)
	if length == 0 {
		return nil
	}
	floats.Scale(1/length, direction)
	return direction
}

// checkGate checks that the gate is the one that the trusted rows give.
func (c ceilingChecker) checkGate(rows trusted) error {
	g, claim := c.Gate, c.Result.Ceiling
	if len(g.Lower) != rows.Width || len(g.Regions) != max(rows.classes, 1) || (g.Space != "") != rows.embedded {
		return errors.New("the gate does not fit the data")
	}
	c.require("gate", g.Kind == claim.Gate && g.Keep == claim.Keep, "the ceiling is for another kind of gate, or another keep")
	c.require("gate's layout", reflect.DeepEqual(g.Table, c.data.Table), "it reads a file in another way than the data was read")
	c.require("gate's range", c.sameRange(rows), "its range, scaling, categories or labels are not the data's")
	c.require("gate's centres", c.sameCentres(rows), "they are not the means of the classes")

	admitted, tight := c.admission(rows.points, rows.slack)
	c.require("gate's radii", tight, "they are not set by the last rows that its keep admits")
	tested, _ := c.admission(rows.test, rows.slack)
	// Rounding may carry a frozen network's rows across an edge, and a few rows lie on one.
	doubt := func(p points) float64 { return 1e-9 + min(rows.slack*1e3, 1)*(0.01+2/float64(p.Len())) }
	c.compare("ceiling.admitted", experiment.Number(claim.Admitted), admitted, doubt(rows.points))
	c.compare("ceiling.turned_away", experiment.Number(claim.TurnedAway), 1-tested, doubt(rows.test))
	return nil
}

func (c ceilingChecker) sameRange(rows trusted) bool {
	g, data := c.Gate, c.data
	if rows.embedded {
		data = &dataset.Dataset{Train: rows.Points}
	}
	lower, upper := data.RawRange()
	same := floats.EqualApprox(lower, g.Lower, 1e-12+rows.slack) && floats.EqualApprox(upper, g.Upper, 1e-12+rows.slack)
	for j := range lower {
		mean, std := data.Normalization(j)
		same = same && floats.EqualApprox([]float64{mean, std}, []float64{g.Mean[j], g.Std[j]}, 1e-9)
	}
	if rows.classes == 0 {
		same = same && slices.Equal(g.Labels, []float64{slices.Min(rows.Labels), slices.Max(rows.Labels)})
	}
	var want, got [][2]int
	for _, group := range g.Groups {
		got = append(got, [2]int{group.First, group.Count})
	}
	if data.Table != nil {
		for _, field := range data.Table.Fields {
			if !field.Label && !field.Ignored && len(field.Categories) > 1 {
				want = append(want, [2]int{field.Feature, len(field.Categories)})
			}
		}
	}
	slices.SortFunc(want, func(a, b [2]int) int { return a[0] - b[0] })
	return same && slices.Equal(want, got)
}

// regionOf returns the number of the region that a label faces.
func (c ceilingChecker) regionOf(label float64) int {
	if c.Gate.Labels != nil {
		return 0
	}
	return int(label)
}

func (c ceilingChecker) sameCentres(rows trusted) bool {
	regions := c.Gate.Regions
	sums, masses := make([]float64, len(regions)*rows.Width), make([]float64, len(regions))
	x := make([]float64, rows.Width)
	for i, label := range rows.Labels {
		y := c.regionOf(label)
		rows.inputs(x, i)
		floats.AddScaled(sums[y*rows.Width:(y+1)*rows.Width], rows.Weight(i), x)
		masses[y] += rows.Weight(i)
	}
	for y, region := range regions {
		for j := range x {
			// A centre is moved into the range, and a class with no rows has its lowest corner.
			low, high := c.gateRange(j)
			x[j] = low
			if masses[y] > 0 {
				x[j] = min(max(sums[y*rows.Width+j]/masses[y], low), high)
			}
		}
		if !floats.EqualApprox(x, region.Centre, 1e-6+rows.slack) || rows.classes > 0 && region.Class != c.data.Classes[y] {
			return false
		}
	}
	return true
}

// admission returns the share of some rows' mass that passes. If they are the trusted
// ones, tight says that each class has its keep, and that a row which passes sets each limit.
func (c ceilingChecker) admission(p points, slack float64) (share float64, tight bool) {
	g := c.Gate
	tight = true
	x := make([]float64, p.Width)
	for y, region := range g.Regions {
		limits := append([]float64{region.Radius}, region.HalfWidths...)
		directions := make([][]float64, len(limits))
		for k := range region.HalfWidths {
			directions[1+k] = c.slabDirection(y, k)
		}
		measures, reached := make([]float64, len(limits)), make([]float64, len(limits))
		var mass, valid, passed float64
		for i, label := range p.Labels {
			if c.regionOf(label) != y || p.Weight(i) == 0 {
				continue
			}
			mass += p.Weight(i)
			p.inputs(x, i)
			if !c.inRange(x, label, slack) {
				continue
			}
			valid += p.Weight(i)
			floats.Sub(x, region.Centre)
			passes := true
			for n, direction := range directions {
				switch {
				case n == 0 && g.Kind != "range":
					measures[n] = math.Sqrt(floats.Dot(x, x))
				case direction != nil:
					measures[n] = math.Abs(floats.Dot(x, direction))
				}
				passes = passes && measures[n] <= limits[n]*(1+slack)
			}
			if passes {
				passed += p.Weight(i)
				for n, measure := range measures {
					reached[n] = max(reached[n], measure)
				}
			}
		}
		share += passed / p.Mass()
		tight = tight && passed >= min(g.Keep*mass, valid)*(1-1e-9) && floats.EqualApprox(reached, limits, 2e-6+2*slack)
	}
	return share, tight
}

func (c ceilingChecker) inRange(x []float64, label, slack float64) bool {
	g := c.Gate
	for j, value := range x {
		low, high := c.gateRange(j)
		if room := slack * (high - low) / 100; !(low-room <= value && value <= high+room) {
			return false
		}
	}
	if g.Labels == nil {
		return true // a table's own rows have one category in a column
	}
	low, high := widen(g.Labels[0], g.Labels[1])
	return low <= label && label <= high
}
