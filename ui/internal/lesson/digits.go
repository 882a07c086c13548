package lesson

import (
	"fmt"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/mnist"
	"poisonlab/ui/internal/view"
)

var digits = lesson{
	file: "digits.html", name: "Real digits", title: "Poisoning real digits",
	about: "See the poison images, the weights, and the digits that they ruin.",
	lead: `A model learns to tell a handwritten 3 from a 7, from 200 examples. The attacker adds a few <b class="poison">poison</b> images, and the model is
trained again, here in your browser. Slide the budget, and follow the harm from the poison to the weights to the digits.`,
	text: `<h2>What the pictures show</h2>
<p>The model has one weight for each of the 196 pixels, so its weights are a picture too. Ink on a blue pixel counts toward 7, and on an orange one toward 3.</p>
<p>With any values allowed, the attacker aims at the clean model <em>negated</em>, scaled down until its τ fits the budget, and reaches it by Gradient Canceling.
The fewer the images, the further their pixels must lie beyond black and white. No scanner makes such an image, and a range check would stop it.</p>
<p>With valid pixels that target is far too dear. The attacker starts from mislabelled digits instead, and nudges their pixels so as to raise the retrained model’s
loss (TGDA). It takes few steps here, to keep up with your hand. A longer search may do more harm: an attack that fails proves nothing.</p>
<p>The digits are from MNIST, by Yann LeCun, Corinna Cortes and Christopher Burges: the first 100 of each class in its training set and the first 200 of each
in its test set, halved to 14 × 14 pixels.</p>`,
	question: question{
		ask:     "Now let the attacker use only valid pixels, between black and white. What does the same budget do?",
		choices: []string{"As much harm", "About half", "Far less"}, right: "c",
		because: "Choose “Valid only”. A few images could outpull 200 only because their pixels were many times out of range. Valid poison needs a far larger budget.",
	},
	settings: []setting{budgetSlider(0.03, mostDigitPoison), choice(view.Switch, "pixels", "The poison’s pixels", "any", "Any value", "valid", "Valid only"), seedCounter},
	draw:     drawDigits,
}

const (
	// digitsData is the Spec's name for the sample. No uploaded file has a folder in its name.
	digitsData      = "./sample/mnist"
	mostDigitPoison = 0.3
	// digitsDecay is ten times the usual, which suits so few examples.
	digitsDecay = 0.01
	// digitsSteps keeps an attack with valid pixels under a second in WebAssembly.
	digitsSteps = 10
)

func digitsSpec(sc *scene, valid bool) experiment.Spec {
	spec := experiment.Spec{
		Data: digitsData, Normalize: "none", WeightDecay: new(digitsDecay),
		Budget: new(experiment.Share(sc.number("budget"))), Seed: sc.seed(),
	}
	if valid {
		spec.Clip = true
		spec.Attack = "tgda"
		spec.Steps = digitsSteps
	}
	return spec
}

func drawDigits(sc *scene) (err error) {
	if sc.digits == nil {
		sc.digits, err = mnist.Load(sc.ctx)
		if err != nil {
			return err
		}
	}
	valid := sc.values["pixels"] == "valid"
	a, err := sc.run(digitsSpec(sc, valid))
	if err != nil {
		return err
	}
	r, test := a.Result, sc.digits.Test
	before, after := lineOf(a.Clean).mistakes(test), lineOf(a.Retrained).mistakes(test)
	sc.readShare("clean", "Accuracy, no poison", r.CleanAccuracy)
	sc.readShare("accuracy", "Accuracy, poisoned", r.PoisonedAccuracy)
	sc.readAs("count", "Poison images", float64(r.PoisonCount), fmt.Sprint(r.PoisonCount, " for ", r.CleanCount))
	sc.page.Verdict = digitsVerdict(r, len(before), len(after), test.Len())
	sc.page.Formula = formulas(row("ε =", fraction(row(count(r.PoisonCount), inWords("\u00a0poison images")), row(count(r.CleanCount), inWords("\u00a0clean images"))), "=", today(r.Budget)))

	newly := slices.DeleteFunc(slices.Clone(after), func(i int) bool { return slices.Contains(before, i) })
	sc.show(poisonSheet(a.Poison), weightSheet(lineOf(a.Clean), lineOf(a.Retrained)), misreadSheet(test.Select(newly)))
	sc.more("accuracy at every budget", func() []*figure { return []*figure{digitsSweep(sc, r)} })
	return nil
}

func digitsVerdict(r experiment.Result, before, after, total int) view.Verdict {
	const point = 0.01 // of accuracy, as the pipeline counts harm
	v := view.Verdict{Code: "harmed", Tone: view.Harm, Name: "The model is harmed"}
	v.Reason = fmt.Sprintf("It misreads %d of the %d test digits. Without poison it misread %d.", after, total, before)
	switch {
	case r.PoisonCount == 0:
		return noPoison
	case 2*after > total:
		v.Code, v.Name = "reversed", "Worse than guessing"
	case r.CleanAccuracy-r.PoisonedAccuracy < point:
		v.Code = "withstood"
		v.Tone = view.Safe
		v.Name = "This attack fails"
	}
	return v
}

func digitsSweep(sc *scene, now experiment.Result) *figure {
	f := &figure{key: "accuracy", title: "Accuracy against budget", caption: "Each dot is one attack. A better attack may do more harm."}
	sc.widen(f)
	f.X = chart.Axis{Label: "budget ε", Max: mostDigitPoison + 0.01}
	f.Y = chart.Axis{Label: "test accuracy", Min: -0.04, Max: 1.04, Percent: true}
	budgets := []float64{0, 0.01, 0.05, 0.1, 0.2, mostDigitPoison}
	for i, look := range []chart.Line{{Label: "any value", Color: chart.Red}, {Label: "valid only", Color: chart.Sky, Dashed: true}} {
		look.X, look.Y = budgets, column(sc.sweep(digitsSpec(sc, i == 1), budgets), accuracyOf)
		f.add(look, chart.Points{X: look.X, Y: look.Y, Color: look.Color, Size: 3})
	}
	f.add(nowMark(now.Budget, float64(now.PoisonedAccuracy)))
	return f
}
