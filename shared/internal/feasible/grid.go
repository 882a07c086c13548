// Package feasible describes the rows that an attacker may add, and moves a row
// to the nearest of them. Everything is in input units.
//
// A Domain holds the rows that could exist: inside the valid range, with whole
// numbers whole and one category in each field. A search works on its convex
// hull, and rounds in stages. A Region narrows that to the rows that a defense
// would let pass.
package feasible

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/shared/dataset"
)

// Grid says which features of a table take only whole values.
type Grid struct {
	// Step is the spacing of each feature's values, or 0 if it takes any.
	Step []float64
	// Fields are the categorical columns. Exactly one indicator of each is 1.
	Fields []Span
	// A real-valued label takes the values LabelZero + k·LabelStep, likewise.
	LabelZero, LabelStep float64

	// mean and std turn the file's units into input units.
	mean, std []float64
	// inField marks the indicators.
	inField []bool
	// stage is when each feature is rounded, or Stages if never.
	stage []int
}

// Span is a run of features.
type Span struct{ First, Count int }

// Of returns the span's part of a row.
func (s Span) Of(row []float64) []float64 { return row[s.First : s.First+s.Count] }

// Stages is how many times a search stops to round. Each stage but the last
// takes half of the columns that are left, so the finest eighth absorb the
// errors of all the others.
const Stages = 4

// GridOf reads the kinds of a table's columns from its fields and its training
// values. realLabels says that the loss treats labels as numbers. It returns nil
// for images, and where every value is allowed.
func GridOf(d *dataset.Dataset, realLabels bool) *Grid {
	if d.IsImage() || d.Train.Pixels != nil {
		return nil
	}
	width := d.Train.Width
	g := &Grid{Step: make([]float64, width), mean: make([]float64, width), std: make([]float64, width)}
	for j, whole := range wholeColumns(d.Train) {
		g.mean[j], g.std[j] = d.Normalization(j)
		if whole {
			g.Step[j] = 1 / g.std[j]
		}
	}
	if d.Table != nil {
		for _, f := range d.Table.Fields {
			if len(f.Categories) > 0 && !f.Label && !f.Ignored {
				g.Fields = append(g.Fields, Span{f.Feature, len(f.Categories)})
			}
		}
	}
	switch {
	case !realLabels:
	case d.Classes != nil:
		// The squared loss writes two classes as ±1.
		g.LabelZero, g.LabelStep = -1, 2
	case !slices.ContainsFunc(d.Train.Labels, fractional):
		g.LabelStep = 1
	}
	if g.LabelStep == 0 && slices.Max(g.Step) == 0 {
		return nil
	}
	g.schedule()
	return g
}

func fractional(x float64) bool { return x != math.Trunc(x) }

func wholeColumns(p dataset.Points) []bool {
	whole := slices.Repeat([]bool{true}, p.Width)
	for i := range p.Len() {
		for j, x := range p.NonZeros(i) {
			whole[j] = whole[j] && !fractional(x)
		}
	}
	return whole
}

// schedule deals the columns out to the stages, the coarsest first: rounding one
// of those moves a row farthest, and so needs the most columns left to make up for it.
func (g *Grid) schedule() {
	g.inField = make([]bool, len(g.Step))
	g.stage = slices.Repeat([]int{Stages}, len(g.Step))
	columns := slices.Clone(g.Fields)
	for _, field := range g.Fields {
		for j := range field.Count {
			g.inField[field.First+j] = true
		}
	}
	for j, step := range g.Step {
		if step > 0 && !g.inField[j] {
			columns = append(columns, Span{j, 1})
		}
	}
	slices.SortStableFunc(columns, func(a, b Span) int {
		return cmp.Compare(slices.Max(b.Of(g.Step)), slices.Max(a.Of(g.Step)))
	})
	for stage := range Stages {
		count := (len(columns) + 1) / 2
		if stage == Stages-1 {
			count = len(columns)
		}
		for _, column := range columns[:count] {
			for j := range column.Count {
				g.stage[column.First+j] = stage
			}
		}
		columns = columns[count:]
	}
}

// Pinned reports whether feature j is rounded and fixed once so many stages are done.
func (g *Grid) Pinned(j, done int) bool { return g != nil && g.stage[j] < done }

// count returns x in feature j's own units, where valid values are whole.
func (g *Grid) count(j int, x float64) float64 { return x*g.std[j] + g.mean[j] }

// value undoes count, by the very arithmetic of a row that is read from a file.
func (g *Grid) value(j int, count float64) float64 { return (count - g.mean[j]) / g.std[j] }

// Label returns the valid real-valued label that is nearest to y.
func (g *Grid) Label(y float64) float64 {
	if g == nil || g.LabelStep == 0 {
		return y
	}
	return g.LabelZero + g.LabelStep*math.Round((y-g.LabelZero)/g.LabelStep)
}
