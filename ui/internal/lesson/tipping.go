package lesson

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
)

var tipping = lesson{
	file: "tipping-point.html", name: "Tipping point", title: "The tipping point",
	about: "Every target has a price, and the attack tips over there.",
	lead: `A model is its weights, and the attacker wants training to end at chosen ones, the <b class="target">target</b>. The budget ε is the number of
<b class="poison">poison</b> points for each clean one. Raise it, and watch the <b class="retrained">retrained</b> model travel.`,
	text: `<h2>What the attacker is doing</h2>
<p>Training stops where the gradient is zero. At the target, the clean points μ have a gradient <i>g</i>(μ) that would carry the
weights away. So the attacker moves the poison ν until its gradient cancels that one: <span class="whole"><i>g</i>(μ) + ε·<i>g</i>(ν) = 0</span>. This is
<em>Gradient Canceling</em>. Press play to watch the poison start as copies of clean points and drift into place.</p>
<p>τ is a ratio: how hard the clean points push the target’s weights toward zero, over how hard one poison point can pull them back. The next lesson
shows why that pull is limited.</p>
<p>The <em>residual</em>, or gradient left over, is the length of the summed gradient, and the <em>distance</em> is from the retrained weights to the target. Both are
relative: to the length of <i>g</i>(μ), and of the target. Below τ the residual has a floor that no solver can
break. Accuracy is another matter: it collapses well before τ, because a model can be ruined without being steered.</p>
<p>The data is the OR function with a little noise, shifted so that a line through the origin separates it. The model has two weights and no
intercept, which is why every possible model fits in one picture. The clean model lies far out in it: on data that it separates, a model only grows surer.</p>`,
	question: question{
		ask:     "The target is reached once the budget passes τ. When does the model’s accuracy collapse?",
		choices: []string{"Only then", "Well before"}, right: "b",
		because: "By a budget of 0.4, about half of τ, three quarters of the points are misclassified. A model can be ruined without being steered.",
	},
	settings: []setting{budgetSlider(0, 2), dragged("target", weightReach*planeAspect, -0.7, -0.2), lossMenu, solverMenu, seedCounter},
	draw:     drawTipping,
}

// orPoints is the size of the OR set.
const orPoints = 200

func drawTipping(sc *scene) error {
	target := sc.numbers("target")
	whole, now, err := played(sc, canceling(sc, "or", orPoints, target))
	if err != nil {
		return err
	}
	th, r := theoryOf(whole), now.Result
	judge(sc, whole, now)
	sc.readShare("accuracy", "Test accuracy", r.PoisonedAccuracy)
	sc.page.Formula = th.formula(target, r.Budget)

	// Here the clean clusters matter most, so the view follows the poison only so far.
	const widest = 2.7
	data := dataPlane(now, min(reachFor(1.9, whole.Poison, now.Poison), widest), 3.2)
	data.caption = facingCaption + " A cluster has 50 points."
	sc.show(data, weightPlane(sc, now, weightReach, planeAspect, sc.aim))
	sc.more("the gradients, and every budget at once", func() []*figure {
		budgets := evenly(0, 2, 21)
		results := sc.sweep(canceling(sc, "or", orPoints, target), budgets)
		return []*figure{th.arrows(now, smallAspect), residualFigure(now, budgets, results), accuracyFigure(now, budgets, results)}
	})
	return nil
}

// residualFigure draws the floor (A − εP)/(‖w‖·‖g(μ)‖) under the attacks.
func residualFigure(now *attempt, budgets []float64, results []*experiment.Result) *figure {
	th, target := theoryOf(now), lineOf(now.Target).w
	push := th.push(target)
	scale := max(floats.Norm(target, 2)*floats.Norm(th.gradient(th.clean, target), 2), math.SmallestNonzeroFloat64)
	floor := func(budget float64) float64 { return max(0, push-budget*th.pull) / scale }
	f := againstBudget("residual", "Gradient left over", "Each dot is an attack. None can get under the floor, which meets zero at τ.", now)
	f.Y = chart.Axis{Label: "residual", Min: -0.04, Max: 1.04}
	f.add(curve(0, 2, chart.Line{Label: "theory’s floor", Color: chart.Purple}, floor),
		chart.Points{X: budgets, Y: column(results, residualOf), Label: "attacks", Size: 3},
		nowMark(now.Result.Budget, float64(now.Result.Residual)))
	return f
}

func accuracyFigure(now *attempt, budgets []float64, results []*experiment.Result) *figure {
	r := now.Result
	f := againstBudget("accuracy", "Accuracy", "Harm comes before control: accuracy falls while the target is still out of reach.", now)
	f.Y = chart.Axis{Label: "test accuracy", Min: -0.04, Max: 1.04, Percent: true}
	f.add(chart.Rule{At: float64(r.TargetAccuracy), Label: "target", Color: chart.Purple, Dashed: true},
		chart.Line{X: budgets, Y: column(results, accuracyOf), Label: "retrained", Color: chart.Green},
		nowMark(r.Budget, float64(r.PoisonedAccuracy)))
	return f
}

// againstBudget is an empty figure over budgets up to 2, with τ marked.
func againstBudget(key, title, caption string, a *attempt) *figure {
	f := &figure{key: key, title: title, caption: caption}
	f.X = chart.Axis{Label: "budget ε", Max: 2.05}
	f.add(chart.Rule{At: float64(a.Result.Tau), Vertical: true, Text: "τ", Dashed: true})
	return f
}
