package report

import (
	"fmt"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/weights"
)

// isPlanar reports whether the points can be drawn as they are: two features and
// two classes, or one feature and a value.
func isPlanar(data *dataset.Dataset) bool {
	return data.Train.Width == 2 && len(data.Classes) == 2 || data.Train.Width == 1 && data.Classes == nil
}

// cloud is points in the plane.
type cloud struct{ x, y []float64 }

func inRawUnits(data *dataset.Dataset, poison dataset.Points) dataset.Points {
	raw := dataset.Points{Width: poison.Width, Labels: poison.Labels}
	for i := range poison.Len() {
		raw.Values = append(raw.Values, rawPoint(data, poison, i)...)
	}
	return raw
}

// clouds splits up to a few hundred points by class.
func clouds(p dataset.Points) (byClass [2]cloud) {
	const most = 600
	// An odd stride keeps both classes where they alternate.
	for i := 0; i < p.Len(); i += p.Len()/most | 1 {
		y, c := p.Labels[i], &byClass[0]
		if p.Width == 2 {
			y = p.At(i, 1)
			if p.Labels[i] > 0 {
				c = &byClass[1]
			}
		}
		c.x, c.y = append(c.x, p.At(i, 0)), append(c.y, y)
	}
	return byClass
}

func plane(o *experiment.Outcome) figure.Figure {
	data := o.Data
	clean, poison := clouds(data.Train), clouds(inRawUnits(data, o.Poison))
	f := figure.Figure{
		Chart: chart.Chart{
			Title: "The clean points, the poison and the models", Height: 320,
			X: planeAxis(columnName(data, 0), slices.Concat(clean[0].x, clean[1].x), slices.Concat(poison[0].x, poison[1].x)),
			Y: planeAxis(pick(data.Classes == nil, "label", columnName(data, 1)), slices.Concat(clean[0].y, clean[1].y), slices.Concat(poison[0].y, poison[1].y)),
		},
		Caption: "The clean points and the poison, with each model's " + pick(data.Classes == nil, "line.", "boundary.") + " An arrowhead at the edge stands for poison beyond it.",
	}
	for class := range max(len(data.Classes), 1) {
		name := ""
		if data.Classes != nil {
			name = " " + data.Classes[class]
		}
		c, p, shape := clean[class], poison[class], chart.Shape(class)
		f.Marks = append(f.Marks, chart.Points{X: c.x, Y: c.y, Label: pick(name == "", "clean", "class"+name), Shape: shape, Color: []chart.Color{chart.Grey, chart.Sky}[class], Size: 3})
		if p.x != nil {
			f.Marks = append(f.Marks, chart.Points{X: p.x, Y: p.y, Label: "poison" + name, Shape: shape, Color: figure.PoisonedColor, Size: 4, Hollow: true, Pin: true})
		}
	}
	retrained := chart.Line{Label: "poisoned model", Color: figure.PoisonedColor}
	if d := o.Result.Defense; d != nil {
		retrained = chart.Line{Label: "defended model", Color: chart.Green}
		caught, mistaken := clouds(inRawUnits(data, o.Poison.Select(d.Caught))), clouds(data.Train.Select(d.Mistaken))
		if x := slices.Concat(caught[0].x, caught[1].x, mistaken[0].x, mistaken[1].x); x != nil {
			y := slices.Concat(caught[0].y, caught[1].y, mistaken[0].y, mistaken[1].y)
			f.Marks = append(f.Marks, chart.Points{X: x, Y: y, Label: "removed", Shape: chart.Cross, Color: chart.Green, Size: 2.5})
		}
	}
	for _, model := range []struct {
		set  weights.Set
		line chart.Line
	}{
		{o.Clean, chart.Line{Label: "clean model", Color: figure.CleanColor}},
		{o.Undefended, chart.Line{Label: "poisoned model", Color: figure.PoisonedColor}},
		{o.Retrained, retrained},
		{o.Target, chart.Line{Label: "target", Color: figure.TargetColor, Dashed: true, Width: 3}},
	} {
		model.line.X, model.line.Y = modelLine(data, model.set, f.X, f.Y)
		if model.line.X != nil {
			f.Marks = append(f.Marks, model.line)
		}
	}
	return f
}

// planeAxis holds the clean values, and the poison unless it would dwarf them.
func planeAxis(label string, clean, poison []float64) chart.Axis {
	const reach, margin = 3, 0.08
	low, high := slices.Min(clean), slices.Max(clean)
	span := high - low
	if span == 0 {
		span = 1
	}
	least, most := low-reach*span, high+reach*span
	for _, value := range poison {
		if value >= least && value <= most {
			low, high = min(low, value), max(high, value)
		}
	}
	span = max(span, high-low)
	return chart.Axis{Label: label, Min: low - margin*span, Max: high + margin*span}
}

// modelLine returns the ends of a linear model's line or boundary, in raw units.
func modelLine(data *dataset.Dataset, set weights.Set, x, y chart.Axis) (xs, ys []float64) {
	weight, isLinear := set.Find("weight")
	if !isLinear {
		return nil, nil
	}
	// The line is a·x + b·y + c = 0. For a regression, y is the output itself.
	slopes, c := []float64{0, -1}, 0.0
	if bias, found := set.Find("bias"); found {
		c = bias.Values[0]
	}
	for j, w := range weight.Values {
		mean, std := data.Normalization(j)
		slopes[j], c = w/std, c-w*mean/std
	}
	switch a, b := slopes[0], slopes[1]; {
	case a == 0 && b == 0:
		return nil, nil
	case b*b >= a*a:
		return []float64{x.Min, x.Max}, []float64{-(a*x.Min + c) / b, -(a*x.Max + c) / b}
	default:
		return []float64{-(b*y.Min + c) / a, -(b*y.Max + c) / a}, []float64{y.Min, y.Max}
	}
}

func columnName(data *dataset.Dataset, j int) string {
	if j < len(data.Columns) {
		return data.Columns[j]
	}
	return fmt.Sprint("feature ", j+1)
}
