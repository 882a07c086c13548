package lesson

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// far lies beyond every plot.
const far = 1e4

// line is a linear model with one output, w·x + b.
type line struct {
	w []float64
	b float64
}

// lineOf a model that does not exist has no weights, and draws nothing.
func lineOf(model weights.Set) line {
	weight, _ := model.Find("weight")
	l := line{w: weight.Values}
	if bias, found := model.Find("bias"); found && len(bias.Values) > 0 {
		l.b = bias.Values[0]
	}
	return l
}

// side is the half of the plane where the output is at least level.
func (l line) side(level float64, style chart.Area) chart.Area {
	if l.w == nil || l.w[0] == 0 && l.w[1] == 0 {
		return style
	}
	length := math.Hypot(l.w[0], l.w[1])
	nx, ny := l.w[0]/length, l.w[1]/length
	offset := (level - l.b) / length
	// Each corner is so far along the normal, and so far across it.
	for _, corner := range [][2]float64{{offset, -far}, {offset, far}, {max(offset, far), far}, {max(offset, far), -far}} {
		style.X, style.Y = append(style.X, corner[0]*nx-corner[1]*ny), append(style.Y, corner[0]*ny+corner[1]*nx)
	}
	return style
}

// edge is where the output equals level. It runs with the higher outputs on its left.
func (l line) edge(level float64, style chart.Line) chart.Line {
	if half := l.side(level, chart.Area{}); half.X != nil {
		style.X = []float64{half.X[1], half.X[0]}
		style.Y = []float64{half.Y[1], half.Y[0]}
	}
	return style
}

// boundary is where the output is zero, with arrows toward class 1.
func (l line) boundary(look chart.Facing) chart.Facing {
	look.Line = l.edge(0, look.Line)
	return look
}

// output is w·x + b at a point, which is positive for class 1.
func (l line) output(points dataset.Points, i int) float64 {
	sum := l.b
	for j, w := range l.w {
		sum += w * points.At(i, j)
	}
	return sum
}

// mistakes lists the points that the model classifies wrongly.
func (l line) mistakes(points dataset.Points) []int {
	var rows []int
	for i, label := range points.Labels {
		if l.w != nil && (l.output(points, i) > 0) != (label == 1) {
			rows = append(rows, i)
		}
	}
	return rows
}

// distanceTo is ‖l − target‖/‖target‖, or NaN if there is no target.
func (l line) distanceTo(target line) float64 {
	if len(target.w) != len(l.w) {
		return math.NaN()
	}
	return math.Hypot(floats.Distance(l.w, target.w, 2), l.b-target.b) / math.Hypot(floats.Norm(target.w, 2), target.b)
}

// opposite is the model that always answers the other class.
func (l line) opposite() line { return line{[]float64{-l.w[0], -l.w[1]}, -l.b} }

// shade tints each side by the class predicted, and more deeply as the model grows surer.
func (l line) shade() []chart.Mark {
	if l.w == nil {
		return nil
	}
	var marks []chart.Mark
	for class, side := range []line{l.opposite(), l} {
		for _, level := range []float64{0, 0.5, 1, 2} {
			marks = append(marks, side.side(level, chart.Area{Color: classLooks[class].Color, Opacity: 0.05}))
		}
	}
	return marks
}

// graph is a regression's fitted line.
func graph(l line, style chart.Line) chart.Line {
	if l.w != nil {
		style.X, style.Y = []float64{-far, far}, []float64{l.b - far*l.w[0], l.b + far*l.w[0]}
	}
	return style
}
