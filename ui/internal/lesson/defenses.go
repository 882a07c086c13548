package lesson

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var defenses = lesson{
	file: "defenses.html", name: "Defenses", title: "Defenses, and staying in range",
	about: "What filters catch, and what an attacker who expects them gets through.",
	lead: `Two attackers have the same budget, and each picks the most harmful target it can afford. One puts its <b class="poison">poison</b> anywhere. The
other stays inside the range of the clean data. Now the victim defends: choose how, and see which points are thrown out.`,
	text: `<h2>The defenses</h2>
<p><em>Range</em> drops every point outside the box that holds the clean data. <em>Sever</em> drops the points whose gradients stand out most along their
main direction, and <em>influence</em> those that move the model most. Both are told how many points to remove, which a real victim would not know.</p>
<p><em>MaxUp</em> removes nothing, and trains on the worst of several noisy copies of each point. <em>DPA</em> splits the data into parts, trains a
model on each and lets them vote, so it has no single boundary to draw.</p>
<p>Neither attacker knows which defense is coming. A defense that wins here has beaten these two attacks, which is no proof that it beats the next.
Accuracy is measured on the clean points.</p>`,
	question: question{
		ask:     "With no defense, the attacker who may go anywhere does far more harm. Who does more against a range check?",
		choices: []string{"Still that one", "The one in range"}, right: "b",
		because: "Switch to Range. The check removes poison that strays, and cannot touch poison that stays inside.",
	},
	settings: []setting{
		budgetSlider(0.3, 0.5),
		choice(view.Switch, "defense", "Defense", "none", "None", "range", "Range", "sever", "Sever", "influence", "Influence", "maxup", "MaxUp", "dpa", "DPA"),
		seedCounter,
	},
	draw: drawDefenses,
}

// The stages of a defended run, which the timeline plays.
const (
	beforePoison = iota
	afterPoison
	afterFilter
	afterRetraining
)

// twoClouds is the first two features of the Gaussian set, as a Spec's points.
func twoClouds(seed uint64) [][]float64 {
	source := dataset.Synthetic("gaussian", seed).Train
	rows := make([][]float64, 120)
	for i := range rows {
		rows[i] = decode(encode(source.At(i, 0), source.At(i, 1), source.Labels[i]))
	}
	return rows
}

// cloudsSpec is the reader's budget on twoClouds.
func (sc *scene) cloudsSpec() experiment.Spec {
	return experiment.Spec{
		Data: "gaussian", Points: twoClouds(sc.seed()), WeightDecay: new(0.01), Steps: 40,
		Budget: new(experiment.Share(sc.number("budget"))), Seed: sc.seed(),
	}
}

// defendedBy gives the filters every advantage: they are told how much poison there is.
func defendedBy(spec experiment.Spec, defense string) experiment.Spec {
	spec.Defense = defense
	spec.Oracle = defense == "sever" || defense == "influence"
	return spec
}

func drawDefenses(sc *scene) error {
	free := defendedBy(sc.cloudsSpec(), sc.values["defense"])
	boxed := free
	boxed.Clip = true
	anywhere, err := sc.run(free)
	inRange, boxedErr := sc.run(boxed)
	if err = cmp.Or(err, boxedErr); err != nil {
		return err
	}
	sc.exported = inRange
	stage := sc.timeline("Stage", afterRetraining, 1200)
	clean := inRange.Result.CleanAccuracy
	far := anywhere.Result.PoisonedAccuracy
	near := inRange.Result.PoisonedAccuracy
	sc.readShare("clean", "Accuracy, no poison", clean)
	sc.readShare("anywhere", "Poison anywhere", far)
	sc.readShare("inside", "Poison in range", near)
	if d := inRange.Result.Defense; d != nil {
		sc.readShare("cost", "Defended, no poison", d.CleanAccuracy)
	}
	sc.page.Verdict = defenseVerdict(clean, far, near)
	if inRange.Poison.Len() == 0 {
		sc.page.Verdict = noPoison
	}
	sc.page.Formula = formulas(row(inWords("gain in range"), "=", today(float64(100*far)), "−", today(float64(100*near)), "=", today(math.Round(1000*float64(far-near))/10), inWords("\u00a0points")))
	sc.show(defendedPlane("anywhere", "Poison anywhere", anywhere, stage), defendedPlane("inside", "Poison in range", inRange, stage))
	sc.more("every defense side by side", func() []*figure { return sc.compareDefenses(free, boxed) })
	return nil
}

func defenseVerdict(clean, far, near experiment.Number) view.Verdict {
	const noticeable = 0.02
	reason := fmt.Sprintf("Poison anywhere leaves an accuracy of %s, and poison in range leaves %s.", percent(far), percent(near))
	switch {
	case min(far, near) > clean-noticeable:
		return view.Verdict{Code: "holds", Tone: view.Safe, Name: "Both attacks fail", Reason: reason}
	case near < far:
		return view.Verdict{Code: "inside", Tone: view.Harm, Name: "Staying in range pays", Reason: reason}
	default:
		return view.Verdict{Code: "anywhere", Tone: view.Harm, Name: "Going far out pays", Reason: reason}
	}
}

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

func (sc *scene) compareDefenses(free, boxed experiment.Spec) []*figure {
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
	for side, look := range []chart.Bars{{Label: "poison anywhere", Color: chart.Red}, {Label: "poison in range", Color: chart.Sky}} {
		bars := func(heights []float64) chart.Bars {
			look.X = sampled(heights, func(i int, _ float64) float64 { return float64(i) + 0.36*(float64(side)-0.5) })
			look.Y = heights
			look.Width = 0.33
			return look
		}
		accuracy.add(bars(column(results[side], accuracyOf)))
		caught.add(bars(column(results[side][firstFilter:lastFilter+1], recallOf)))
	}
	return []*figure{accuracy, caught}
}
