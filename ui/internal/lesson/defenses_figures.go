package lesson

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// unfiltered has the captions of the defenses that remove no points.
var unfiltered = map[string]string{
	"maxup": "MaxUp removes nothing. It trains on noisy copies of every point.",
	"dpa":   "DPA removes nothing. Many models vote, so no one boundary is drawn.",
}

func defendedPlane(key, title string, a *attempt, stage int) *figure {
	f := plane(key, title, "x", reachFor(4.2, a.Data.Train, a.Poison), planeAspect)
	model := a.Retrained
	poison := a.Poison
	d := a.Result.Defense
	removed := chart.Points{Label: "removed", Shape: chart.Cross, Size: 3.8}
	f.caption = fmt.Sprintf("The model is retrained on all %d poison points.", poison.Len())
	switch {
	case stage == beforePoison:
		model, poison, f.caption = a.Clean, dataset.Points{}, "The model is trained on the clean points."
	case d == nil:
	case stage == afterPoison:
		model = a.Undefended
	default:
		if stage == afterFilter {
			model = a.Undefended
		}
		for _, p := range []dataset.Points{a.Poison.Select(d.Caught), a.Data.Train.Select(d.Mistaken)} {
			for i := range p.Len() {
				removed.X, removed.Y = append(removed.X, p.At(i, 0)), append(removed.Y, p.At(i, 1))
			}
		}
		f.caption = fmt.Sprintf("Removed: %d of the %d poison points, and %d of the %d clean ones.", len(d.Caught), poison.Len(), len(d.Mistaken), a.Data.Train.Len())
		f.caption = cmp.Or(unfiltered[a.spec.Defense], f.caption)
	}
	lower, upper := a.Data.Range()
	f.add(lineOf(model).shade()...)
	f.add(outline(lower, upper, chart.Line{Label: "range", Dashed: true, Width: 1.2}), lineOf(a.Clean).boundary(cleanLook), lineOf(model).boundary(retrainedLook))
	f.add(mistakeRings(lineOf(model), a.Data.Train, 3))
	f.add(cleanMarks(a.Data.Train, 3)...)
	f.addPoison(poison, 6.5)
	f.add(removed)
	return f
}

func compareDefenses(sc *scene, free, boxed experiment.Spec) []*figure {
	accuracy := &figure{key: "accuracy", title: "Accuracy under each defense", caption: "Higher is better for the victim."}
	accuracy.Y = chart.Axis{Label: "accuracy", Max: 1, Percent: true}
	caught := &figure{key: "caught", title: "Poison caught by each filter", caption: "The other defenses remove nothing."}
	caught.Y = chart.Axis{Label: "share removed", Max: 1, Percent: true}
	options, _ := sc.setting("defense")
	var results [2][]*experiment.Result
	for _, option := range options.Options {
		accuracy.X.Categories = append(accuracy.X.Categories, option.Label)
		free, boxed = defendedBy(free, option.Value), defendedBy(boxed, option.Value)
		results[0], results[1] = append(results[0], sc.later(free)), append(results[1], sc.later(boxed))
	}
	const firstFilter, lastFilter = 1, 3
	caught.X = chart.Axis{Label: "defense", Categories: slices.Clone(accuracy.X.Categories[firstFilter : lastFilter+1])}
	accuracy.X.Label, accuracy.X.Categories[lastFilter] = "defense", "Infl."
	recallOf := func(r *experiment.Result) experiment.Number {
		if r.Defense == nil {
			return experiment.Number(math.NaN())
		}
		return r.Defense.Recall
	}
	looks := []chart.Bars{{Label: "poison anywhere", Color: chart.Red}, {Label: "poison in range", Color: chart.Sky}}
	if boxed.Adaptive {
		looks[1].Label = "in range, knowing it"
	}
	const barWidth, barPitch = 0.33, 0.36 // of a category
	for side, look := range looks {
		bars := func(heights []float64) chart.Bars {
			look.X = sampled(heights, func(i int, _ float64) float64 { return float64(i) + barPitch*(float64(side)-0.5) })
			look.Y = heights
			look.Width = barWidth
			return look
		}
		accuracy.add(bars(column(results[side], accuracyOf)))
		caught.add(bars(column(results[side][firstFilter:lastFilter+1], recallOf)))
	}
	return []*figure{accuracy, caught}
}
