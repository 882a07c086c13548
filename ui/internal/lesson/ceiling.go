package lesson

import (
	"context"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var ceiling = lesson{
	file: "ceiling.html", name: "The ceiling", title: "A ceiling on the damage",
	about: "Prove how bad any poison can get, and tighten a gate to lower it.",
	lead: `A failed attack proves nothing, but a proof can cap them all. A <b>gate</b> admits new points only if they look like their class, and the
<b class="target">ceiling</b> is the most mistakes that <em>any</em> <b class="poison">poison</b> inside it can cause. The truth lies between the best attack
and the ceiling. Tighten the gate.`,
	text: `<h2>From one target to all of them</h2>
<p>τ rules out one target, by taking the inner product of the gradients with its weights <i>w</i>. Take it with <span class="whole"><i>w</i> − <i>w</i>₀</span>
instead, for any reference model <i>w</i>₀, and the same argument rules out every model that makes too many mistakes.</p>
<p>Each clean point that is misclassified runs up a cost, which is larger the more safely <i>w</i>₀ classifies it. The poison can pay for only so much: the
budget, times the pull of the worst point that the gate admits. Sort the costs, count how many can be paid for, and that is the ceiling. A tighter gate weakens
the worst point.</p>
<p>The <em>sphere</em> admits points near their class’s mean. The <em>slab</em> also limits how far they may stray toward the other class. Both are fixed from the
clean points, which are trusted and never face them. The price is that some honest new points are turned away too.</p>
<p>The ceiling counts the training points, for a linear model trained to its minimiser. About new data it is an estimate. The band never closes entirely, since
the proof treats the points’ margins as independent, and the attack may not be the best there is. <code>poisonlab certify</code> proves a ceiling for your own data.</p>`,
	question: question{
		ask:     "Tighten the gate until it turns away one honest point in five. What happens to the band?",
		choices: []string{"It stays as wide", "It narrows", "It closes entirely"}, right: "b",
		because: "The attack does less, and the ceiling falls further still. A sliver remains, since the proof gives a little away even with no poison.",
	},
	settings: []setting{
		slider("strict", "Gate turns away", 0, 0, strictest, 0.01), budgetSlider(0.3, 0.5),
		choice(view.Switch, "gate", "The gate", "slab", "Slab", "sphere", "Sphere"), seedCounter,
	},
	draw: drawCeiling,
}

// strictest is the largest share of the honest points that the gate can be set to turn away.
const strictest = 0.5

// gated is the attacker who knows a gate, and the Spec of that gate's ceiling too.
func gated(sc *scene, strict float64) experiment.Spec {
	spec := cloudsSpec(sc)
	// A gate can do little for classes that overlap, so these lie further apart.
	for _, row := range spec.Points {
		side := 2*row[2] - 1
		copy(row, decode(encode(row[0]+0.5*side, row[1]-0.4*side)))
	}
	spec.Defense, spec.Keep = sc.values["gate"], new(experiment.Share(decode(encode(1 - strict))[0]))
	spec.Clip, spec.Adaptive = true, true
	return spec
}

// certified is attempt for a ceiling. The pipeline needs some budget, and the ceiling
// for the least holds for none.
func (s *Session) certified(ctx context.Context, spec experiment.Spec) (*experiment.Outcome, error) {
	spec.Budget = new(max(*spec.Budget, leastBudget))
	key := keyOf([]any{"certify", spec})
	if a, found := s.attempts.get(key); found {
		return a.Outcome, a.err
	}
	a := &attempt{}
	a.Outcome, a.err = experiment.Certify(ctx, spec, s.env())
	if ctx.Err() == nil {
		s.attempts.put(key, a)
	}
	return a.Outcome, a.err
}

func drawCeiling(sc *scene) error {
	strict := sc.number("strict")
	proof, err := sc.certified(sc.ctx, gated(sc, strict))
	if err != nil {
		return err
	}
	a, err := sc.run(gated(sc, strict))
	if err != nil {
		return err
	}
	sc.exported = a
	c, found := proof.Result.Ceiling, errorOf(&a.Result)
	// A ceiling is rounded up, so that it stays proven.
	roundedUp := experiment.Number(math.Ceil(1000*float64(c.Error)-1e-9) / 1000)
	most := percent(roundedUp)
	sc.readAs("ceiling", "Wrong, proven at most", float64(c.Error), most)
	sc.readShare("attack", "Best attack found", found)
	sc.readShare("clean", "With no poison", c.Clean.Error)
	sc.readShare("turned", "Honest points turned away", experiment.Number(1-c.Admitted))
	sc.page.Verdict = view.Verdict{
		Code: string(proof.Result.Verdict), Tone: view.Safe, Name: "At most " + most + " wrong",
		Reason: fmt.Sprintf("No poison through this gate can do worse. The best attack found gets %s.", percent(found)),
	}
	if proof.Result.Verdict != experiment.Certified {
		sc.page.Verdict.Tone, sc.page.Verdict.Name = view.Unclear, "Nothing useful is proven"
		sc.page.Verdict.Reason = fmt.Sprintf("The ceiling of %s is no better than guessing. The best attack found gets %s wrong.", most, percent(found))
	}
	sc.page.Formula = formulas(row(today(percentage(found)), inWords("%"), "≤", inWords("the worst case"), "≤", today(percentage(roundedUp)), inWords("%")))
	sc.show(gateFigure(a, proof.Gate), bandFigure(sc, strict, float64(found), c))
	return nil
}

// errorOf is on the training points, since given points are their own test set.
func errorOf(r *experiment.Result) experiment.Number { return 1 - r.PoisonedAccuracy }

func gateFigure(a *attempt, gate *experiment.Gate) *figure {
	f := plane("gate", "The gate, and the best attack through it", "x", reachFor(3.3, a.Data.Train), planeAspect)
	f.caption = "A new point must lie inside the outline of the class that it claims."
	model := lineOf(a.Retrained)
	for class, look := range classLooks {
		edge := gateOutline(gate, class, chart.Line{Color: look.Color})
		f.add(chart.Area{X: edge.X, Y: edge.Y, Color: look.Color, Opacity: 0.14}, edge)
	}
	f.add(lineOf(a.Clean).boundary(cleanLook), model.boundary(retrainedLook), mistakeRings(model, a.Data.Train, 3))
	f.add(cleanMarks(a.Data.Train, 3)...)
	f.addPoison(a.Poison, 6.5)
	return f
}

// gateOutline asks the gate itself how far it reaches from a class's mean, in every
// direction. A gate is convex, so halving finds its edge.
func gateOutline(gate *experiment.Gate, class int, style chart.Line) chart.Line {
	const directions, halvings = 120, 12
	region := gate.Regions[class]
	for _, angle := range evenly(0, 2*math.Pi, directions+1) {
		sin, cos := math.Sincos(angle)
		at := func(distance float64) []float64 {
			return []float64{region.Centre[0] + distance*cos, region.Centre[1] + distance*sin}
		}
		inside, outside := 0.0, region.Radius
		for range halvings {
			if middle := (inside + outside) / 2; gate.Admits(at(middle), float64(class)) {
				inside = middle
			} else {
				outside = middle
			}
		}
		style.X, style.Y = append(style.X, at(inside)[0]), append(style.Y, at(inside)[1])
	}
	return style
}

func bandFigure(sc *scene, strict, found float64, now *experiment.Ceiling) *figure {
	shares := []float64{0, 0.02, 0.05, 0.1, 0.2, 0.35, strictest, strict}
	slices.Sort(shares)
	shares = slices.Compact(shares)
	caption := "The worst that poison can do lies somewhere in the band."
	// The rest of the band would answer the question.
	if !sc.asked() {
		shares = shares[:slices.Index(shares, strict)+1]
		caption += " Tighten the gate to trace it."
	}
	attacks, proofs := make([]*experiment.Result, len(shares)), make([]*experiment.Result, len(shares))
	for i, share := range shares {
		spec := gated(sc, share)
		proofs[i] = sc.postpone(keyOf([]any{"certify", spec}), func(ctx context.Context) (*experiment.Outcome, error) { return sc.certified(ctx, spec) })
		attacks[i] = sc.later(spec)
	}
	low := column(attacks, errorOf)
	high := column(proofs, func(r *experiment.Result) experiment.Number { return r.Ceiling.Error })
	done := 0
	for done < len(shares) && !math.IsNaN(low[done]+high[done]) {
		done++
	}
	// The widest gate has the highest ceiling, and is the first to be known.
	top := follow(0.1, 1, []float64{0, 0}, []float64{high[0], float64(now.Error)})
	f := &figure{key: "band", title: "Between the attack and the proof", caption: caption}
	f.X = chart.Axis{Label: "share of honest points that the gate turns away", Min: -0.015, Max: strictest + 0.015, Percent: true}
	f.Y = chart.Axis{Label: "training points misclassified", Max: top, Percent: true}
	f.add(chart.Band{X: shares[:done], Low: low, High: high, Label: "unknown", Color: chart.Grey},
		chart.Rule{At: float64(now.Clean.Error), Label: "no poison", Color: chart.Grey, Dashed: true},
		chart.Line{X: shares, Y: high, Label: "ceiling", Color: chart.Purple, Width: 2.6},
		chart.Line{X: shares, Y: low, Label: "best attack", Color: chart.Red, Width: 2.6},
		chart.Line{X: []float64{strict, strict}, Y: []float64{found, float64(now.Error)}, Width: 2},
		dot(strict, float64(now.Error), chart.Points{Color: chart.Purple, Size: 6, Pin: true}),
		dot(strict, found, chart.Points{Color: chart.Red, Size: 6, Pin: true}))
	f.tap = func(share, _ float64) { sc.place("strict", share) }
	return f
}
