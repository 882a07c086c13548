package digest

import (
	"maps"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/ui/internal/lab/internal/session"
)

// trace returns a curve with a dot on its latest point, which may be its only one.
func trace(curve []experiment.CurvePoint, label string, color chart.Color, shape chart.Shape) []chart.Mark {
	if len(curve) == 0 {
		return nil
	}
	line := chart.Line{Color: color}
	for _, point := range curve {
		line.X = append(line.X, float64(point.Step))
		line.Y = append(line.Y, float64(point.Value))
	}
	last := len(curve) - 1
	return []chart.Mark{line, chart.Points{X: line.X[last:], Y: line.Y[last:], Label: label, Color: color, Shape: shape}}
}

var accuracyAxis = chart.Axis{Label: "test accuracy", Percent: true}

// Training draws the victim's two trainings: their test accuracy if it was
// probed, and otherwise their loss.
func Training(log *session.Log, r *experiment.Result) figure.Figure {
	clean := log.Stage(experiment.StageClean)
	poisoned := log.Stage(experiment.StageRetrain)
	before := clean.Accuracy
	after := poisoned.Accuracy
	axis := accuracyAxis
	if before == nil && after == nil {
		before = clean.Loss
		after = poisoned.Loss
		axis = chart.Axis{Label: "training loss"}
	}
	f := figure.Figure{
		Chart: chart.Chart{
			Title: "The " + axis.Label + " at each step of training", X: chart.Axis{Label: "training step"}, Y: axis,
			Marks: slices.Concat(trace(before, "clean", figure.CleanColor, chart.Circle), trace(after, "poisoned", figure.PoisonedColor, chart.Triangle)),
		},
		Caption: "The victim trains on the clean data, and then afresh with the poison.",
	}
	if f.Marks == nil || !axis.Percent {
		return f
	}
	f.Caption += " The curves use a sample of the test set."
	if before == nil { // the clean model was uploaded, or trained for an earlier job
		f.Marks = append(f.Marks, chart.Rule{At: float64(r.CleanAccuracy), Label: "clean", Color: figure.CleanColor, Dashed: true})
	}
	if figure.Measured(r.TargetAccuracy) {
		f.Marks = append(f.Marks, chart.Rule{At: float64(r.TargetAccuracy), Label: "target", Color: figure.TargetColor, Dashed: true})
	}
	return f
}

// Attack draws an attack's progress: the residual if it has a target, and
// otherwise what it optimises.
func Attack(log *session.Log, r *experiment.Result) figure.Figure {
	if r.Spec.Target != "none" {
		return figure.Residual(r.ResidualCurve, r.ResidualFloor)
	}
	return figure.Figure{
		Chart: chart.Chart{
			Title: "The attack's objective at each step", X: chart.Axis{Label: "attack step"}, Y: chart.Axis{Label: "objective"},
			Marks: trace(log.Stage(experiment.StageAttack).Loss, "", figure.PoisonedColor, chart.Circle),
		},
		Caption: "This attack has no target, and so no residual. Only retraining shows what it achieved.",
	}
}

// Scatter draws poison that is not images, by its first two features or, if it has
// only one, against its label.
func Scatter(poison *experiment.Snapshot, classes []string) figure.Figure {
	const mostLabels = 5
	if len(poison.Labels) == 0 || len(poison.Values) < len(poison.Labels) {
		return figure.Figure{}
	}
	width := len(poison.Values) / len(poison.Labels)
	f := figure.Figure{
		Chart:   chart.Chart{Title: "The poison points", X: chart.Axis{Label: "feature 1"}, Y: chart.Axis{Label: "feature 2"}},
		Caption: "The poison's first two features, in the model's input units.",
	}
	if width == 1 {
		f.Y.Label, f.Caption = "label", "The poison, in the model's input units."
	}
	apart := width > 1 && len(slices.Compact(slices.Sorted(slices.Values(poison.Labels)))) <= mostLabels
	groups := map[float64]chart.Points{}
	for i, label := range poison.Labels {
		row := append(slices.Clone(poison.Values[i*width:(i+1)*width]), label)
		key := 0.0
		if apart {
			key = label
		}
		group := groups[key]
		group.X = append(group.X, row[0])
		group.Y = append(group.Y, row[1])
		groups[key] = group
	}
	for i, key := range slices.Sorted(maps.Keys(groups)) {
		group := groups[key]
		group.Color, group.Shape = chart.Series(i)
		if apart {
			group.Label = Label(key, classes)
		}
		f.Marks = append(f.Marks, group)
	}
	return f
}

// Label names a poison point's class. The names come with the result; until then it has only a number.
func Label(label float64, classes []string) string {
	if i := int(label); float64(i) == label && i >= 0 && i < len(classes) && classes[i] != "" {
		if len(classes[i]) > 3 { // a word needs no introduction
			return classes[i]
		}
		return "label " + classes[i]
	}
	return "class " + chart.Number(label)
}

// Letter names the i-th of the runs that are compared.
func Letter(i int) string { return string(rune('A' + i)) }

// Drops has a bar for the accuracy that each run's last model lost.
func Drops(results []*experiment.Result) figure.Figure {
	f := figure.Figure{
		Chart:   chart.Chart{Title: "The test accuracy that each run lost", Y: chart.Axis{Label: "points of accuracy lost"}},
		Caption: "The clean model's test accuracy, less that of the model retrained with the poison and any defense.",
	}
	for i, r := range results {
		f.X.Categories = append(f.X.Categories, Letter(i))
		if drop := 100 * (r.CleanAccuracy - r.PoisonedAccuracy); figure.Measured(drop) && r.Verdict != "" {
			color, _ := chart.Series(i)
			f.Marks = append(f.Marks, chart.Bars{X: []float64{float64(i)}, Y: []float64{float64(drop)}, Text: []string{figure.Number(drop)}, Width: 0.6, Color: color})
			f.Description += Letter(i) + ": " + figure.Number(drop) + ". "
		}
	}
	return f
}
