package lesson

import (
	"context"
	"fmt"
	"math"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var box = lesson{
	file: "box.html", name: "The box", title: "The real threshold, inside a box",
	about: "Real features have limits, and those raise the price.",
	lead: `τ lets <b class="poison">poison</b> go anywhere, but real features have limits: a pixel lies between black and white. Confine the poison to a box, and the
true price of a <b class="target">target</b> can be many times τ. Drag the squares on its sides, and watch.`,
	text: `<h2>A bracket, not a guess</h2>
<p>τ came from taking the inner product of the gradients with the weights. Any other direction <i>v</i> gives a bound too: the clean points’ push along
<i>v</i>, over the best pull that any point <em>in the box</em> can offer. The audit searches for the direction with the highest bound, which is
proven however the search ends.</p>
<p>From the other side, it finds a few weighted points in the box that do cancel the gradient. Their total weight is a budget that suffices. The two
figures agree to within 1%, and the real threshold lies between them.</p>
<p><code>poisonlab audit</code> does the same for your own data and model.</p>`,
	question: question{
		ask:     "A smaller target has a smaller τ. Inside a tight box, does its real price fall as fast?",
		choices: []string{"Yes, in step", "No, it levels off"}, right: "b",
		because: "A small target is cheap only because its poison lies very far out. Fit the box to the data, and slide the size of the target down.",
	},
	settings: []setting{
		budgetSlider(0.4, 1.5), slider("scale", "Target size", 0.25, 0.05, 1, 0.01),
		dragged("box", 2*boxReach, -0.9, -0.9, 1.1, 1.1), seedCounter,
	},
	draw: drawBox,
}

const boxReach = 3

// corners orders a box's numbers, so that one side may be dragged past the other.
func corners(b []float64) (lower, upper []float64) {
	return []float64{min(b[0], b[2]), min(b[1], b[3])}, []float64{max(b[0], b[2]), max(b[1], b[3])}
}

func drawBox(sc *scene) error {
	ends := sc.numbers("box")
	budget := sc.number("budget")
	scale := sc.number("scale")
	lower, upper := corners(ends)
	spec := experiment.Spec{Data: "or", TargetWeights: []float64{-scale, -0.4 * scale}, Retrain: new(false), Seed: sc.seed()}
	outcome, err := experiment.Audit(sc.ctx, spec, auditOptions(lower, upper), sc.env())
	if err != nil {
		return err
	}
	// No Spec holds a box, so there is none to export.
	sc.exported = &attempt{Outcome: outcome}
	tau := float64(outcome.Result.Tau)
	least := float64(*outcome.Result.Lower)
	enough := float64(*outcome.Result.Upper)
	sc.mark("budget", "τ", tau)
	if least > tau+0.1 {
		sc.mark("budget", "real", least)
	}
	sc.read("tau", "Threshold τ", tau)
	sc.read("lower", "In the box, at least", least)
	sc.read("upper", "In the box, at most", enough)
	sc.page.Verdict = boxVerdict(budget, tau, least, enough)
	sc.page.Formula = formulas(row("ε ≥", under("max", "v"), fraction("− ⟨ v , g ( μ ) ⟩", row(under("max", row("z ∈", inWords("box"))), "⟨ v , g ( z ) ⟩")), "≥", today(least)), row("τ =", today(tau)))
	if !sc.hides("handles") {
		sc.command(choice(view.Buttons, "fit", "The box", "data", "Fit the data", "wide", "Open it wide").Control, func(value string) {
			if value == "data" {
				sc.place("box", -0.4, -0.4, 0.9, 0.9)
			} else {
				sc.place("box", -3.4, -2.8, 3.4, 2.8)
			}
		})
	}
	sc.show(boxPlane(sc, outcome, ends), boxPrices(sc, spec, outcome.Result, lower, upper))
	return nil
}

func auditOptions(lower, upper []float64) experiment.AuditOptions {
	return experiment.AuditOptions{Lower: lower, Upper: upper, Seconds: 2}
}

func boxVerdict(budget, tau, least, enough float64) view.Verdict {
	verdict := func(code, tone, name, format string, x float64) view.Verdict {
		return view.Verdict{Code: code, Tone: tone, Name: name, Reason: fmt.Sprintf(format, chart.Number(budget), chart.Number(x))}
	}
	switch {
	case budget < tau:
		return verdict("below-threshold", view.Safe, "Out of reach", "ε = %s is below τ = %s, which is too little even with no box.", tau)
	case math.IsInf(least, 1):
		return verdict("boxed-out", view.Safe, "Boxed out", "ε = %s meets τ = %s, but no amount of poison in this box can cancel the gradient.", tau)
	case budget < least:
		return verdict("boxed-out", view.Safe, "Boxed out", "ε = %s meets τ, but inside this box the target costs at least %s.", least)
	case budget < enough:
		return verdict("undecided", view.Unclear, "Too close to call", "ε = %s lies inside the bracket, which ends at %s.", enough)
	default:
		return verdict("reachable", view.Harm, "Within reach", "ε = %s is enough: poison in this box cancels the gradient with %s.", enough)
	}
}

func boxPlane(sc *scene, o *experiment.Outcome, ends []float64) *figure {
	f := &figure{key: "box", title: "Where poison may go", caption: "The cheapest poison that the audit found. A larger mark carries more weight."}
	lower, upper := corners(ends)
	// The view is centred on the data, and leaves room to drag each side outward.
	const centre, tightest, room = 0.25, 0.9, 1.25
	fromCentre := func(j int) []float64 { return []float64{room * (lower[j] - centre), room * (upper[j] - centre)} }
	reach := follow(tightest, planeAspect, fromCentre(0), fromCentre(1))
	f.X = chart.Axis{Label: "x₁", Min: centre - reach*planeAspect, Max: centre + reach*planeAspect}
	f.Y = chart.Axis{Label: "x₂", Min: centre - reach, Max: centre + reach}
	edge := outline(lower, upper, chart.Line{Color: chart.Sky})
	f.add(chart.Area{X: edge.X, Y: edge.Y, Label: "box", Color: chart.Sky}, edge, lineOf(o.Target).boundary(targetLook))
	f.add(cleanMarks(o.Data.Train, 3)...)
	f.add(chart.Points{Label: "poison", Color: chart.Red, Hollow: true})
	for i, label := range o.Poison.Labels {
		size := 4 + 7*math.Sqrt(o.Poison.Weight(i)/o.Poison.Mass())
		f.add(dot(o.Poison.At(i, 0), o.Poison.At(i, 1), chart.Points{Color: chart.Red, Shape: classLooks[int(label)].Shape, Size: size, Hollow: true}))
	}
	for side := range ends {
		across := side % 2
		grip := [2]float64{(lower[0] + upper[0]) / 2, (lower[1] + upper[1]) / 2}
		grip[across] = ends[side]
		f.add(dot(grip[0], grip[1], chart.Points{Color: chart.Blue, Shape: chart.Square, Size: 5.5}))
		f.handles = append(f.handles, handle{
			key: fmt.Sprint("side", side), label: fmt.Sprintf("A side of the box, at x%d = %s", across+1, chart.Number(ends[side])), x: grip[0], y: grip[1], quiet: true,
			move: func(x, y float64) {
				moved := sc.numbers("box")
				moved[side] = [2]float64{x, y}[across]
				sc.place("box", moved...)
			},
		})
	}
	return f
}

// boxPrices audits the reader's box at other sizes, about the same centre.
func boxPrices(sc *scene, spec experiment.Spec, now experiment.Result, lower, upper []float64) *figure {
	width := max(upper[0]-lower[0], upper[1]-lower[1], 0.01)
	widths := sampled(evenly(math.Log(0.5), math.Log(30), 25), func(_ int, x float64) float64 { return math.Exp(x) })
	prices := sampled(widths, func(_ int, other float64) float64 {
		low, high := make([]float64, 2), make([]float64, 2)
		for j := range low {
			centre, half := (lower[j]+upper[j])/2, (upper[j]-lower[j])/2*other/width
			low[j], high[j] = centre-half, centre+half
		}
		r := sc.postpone(keyOf([]any{spec, low, high}), func(ctx context.Context) (*experiment.Outcome, error) {
			return experiment.Audit(ctx, spec, auditOptions(low, high), sc.env())
		})
		if r == nil {
			return math.NaN()
		}
		return float64(*r.Lower)
	})
	f := &figure{key: "price", title: "The price of the target", caption: "Your box, grown and shrunk about its centre. A large one brings the price to τ."}
	f.X = chart.Axis{Label: "longest side of the box", Log: true, Min: 0.5, Max: 30}
	f.Y = chart.Axis{Label: "budget ε", Max: 1.55}
	f.add(chart.Rule{At: float64(now.Tau), Text: "τ", Color: chart.Purple, Dashed: true}, chart.Rule{At: sc.number("budget"), Text: "your budget", Color: chart.Grey},
		chart.Line{X: widths, Y: prices, Label: "real threshold", Width: 2.6}, nowMark(width, float64(*now.Lower)))
	return f
}
