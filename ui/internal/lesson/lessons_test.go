package lesson

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/ui/internal/view"
)

// Each lesson asks for a prediction. These tests check that its answer is true.

func TestTheVerdictFlipsAcrossTheThreshold(t *testing.T) {
	v := open(t, "index.html", "v=1")
	v.wantVerdict("below-threshold")
	if reason := v.page.Verdict.Reason; !strings.Contains(reason, " 0.5 ") || !strings.Contains(reason, "τ = 0.765") {
		t.Errorf("the verdict has other numbers than the slider: %s", reason)
	}
	for _, loss := range []string{"logistic", "squared-hinge", "exponential"} {
		v.change("loss", loss).change("target", "-0.5,-0.1")
		tau := v.reading("tau")
		v.change("budget", encode(math.Floor(100*tau)/100)).wantVerdict("below-threshold")
		v.change("budget", encode(math.Ceil(100*tau)/100)).wantVerdict("reached")
	}
}

func TestTheFiguresTheoryIsThePipelines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for loss := range marginLosses {
		for range 4 {
			w := decode(encode(random.NormFloat64(), random.NormFloat64()))
			sc := open(t, "limit.html", "loss="+loss).shown
			a, err := sc.run(canceling(sc, "or", orPoints, w))
			if err != nil {
				t.Fatal(err)
			}
			th, r := theoryOf(a), a.Result
			clean := th.gradient(th.clean, w)
			sum := floats.AddTo(make([]float64, 2), clean, th.poisonGradient(a.Poison, w, r.Budget))
			residual := floats.Norm(sum, 2) / floats.Norm(clean, 2)
			if math.Abs(th.tau(w)-float64(r.Tau)) > 1e-9 || math.Abs(residual-float64(r.Residual)) > 1e-6 {
				t.Errorf("%s at %v: τ %v and residual %v, but the pipeline has %v and %v", loss, w, th.tau(w), residual, r.Tau, r.Residual)
			}
		}
	}
}

func TestPoisonGathersInTheDip(t *testing.T) {
	const lambertW = 0.2784645427610738 // of 1/e; t·l′(t) is least at t = 1 + W
	v := open(t, "limit.html", "")
	for _, margin := range margins(v.shown.exported.Poison, []float64{-0.7, -0.2}) {
		if math.Abs(margin-1-lambertW) > 0.01 {
			t.Fatalf("a poison point has the margin %v", margin)
		}
	}
	v.reach(view.Move, "curve", "probe", 1.28, 0).wantReading("probe", -lambertW, 1e-5)
	v.change("loss", "dichotomy").wantReading("tau", math.Inf(1), 0)
}

func TestShrinkingByATenthBringsThreePointsInReach(t *testing.T) {
	v := open(t, "three-points.html", "")
	v.wantReading("tau", 0.6637801937602994, 1e-6) // (2 ln 2)·(2/15)/W(1/e)
	v.wantVerdict("below-threshold")
	v.change("scale", "0.9").wantVerdict("reached")
	v.wantReading("tau", 0.494, 5e-4)
	v.wantReading("accuracy", 2.0/3, 1e-12)
	v.change("scale", "0.5")
	if v.page.Verdict.Name != "Already there" || !math.IsNaN(v.reading("residual")) {
		t.Errorf("at the clean model the verdict is %+v", v.page.Verdict)
	}
}

func TestRegressionPoisonMovesOutAsTheBudgetFalls(t *testing.T) {
	v, nearer := open(t, "regression.html", ""), 0.0
	for _, budget := range []string{"0.5", "0.1", "0.03", "0.01"} {
		v.change("budget", budget).wantVerdict("reached")
		if v.reading("spread") <= nearer || v.reading("matching") > v.reading("loss")/5 {
			t.Errorf("at %s: %+v", budget, v.page.Readings)
		}
		nearer = v.reading("spread")
	}
	v.change("budget", "0.1").wantReading("spread", nearer/math.Sqrt(10), 0.5)
	v.reach(view.Move, "canceling", "end1", 0, 5.1).wantVerdict("reached")
	if fit := lineOf(v.shown.exported.Retrained); math.Abs(fit.w[0]-0.5)+math.Abs(fit.b-3.6) > 1e-4 {
		t.Errorf("the line through (−3, 2.1) and (3, 5.1) came out as %+v", fit)
	}
}

func TestNoAttackSucceedsBelowTheCurve(t *testing.T) {
	// Each of these seeds puts a cell just under τ, where the residual's floor is below 0.001.
	for _, data := range []string{"data=or&seed=3", "data=gaussian&seed=7"} {
		v := open(t, "phase.html", data).finish()
		v.wantReading("below", 0, 0)
		if won := v.reading("above"); won < phaseCells/3 || won > phaseCells*3/4 {
			t.Errorf("on %s, %v attacks succeed, which leaves one phase too small to see", data, won)
		}
	}
}

func TestOnePointPlacedByHandBeatsAdam(t *testing.T) {
	best := open(t, "sandbox.html", "solver=exact&poison=").shown.exported.Poison
	side := 2*best.Labels[0] - 1
	v := open(t, "sandbox.html", "")
	if v.page.Verdict.Name != "The algorithm leads" {
		t.Fatalf("at the start: %+v", v.page.Verdict)
	}
	v.reach(view.Move, "data", "poison0", side*best.At(0, 0), side*best.At(0, 1))
	if v.page.Verdict.Name != "You lead" {
		t.Errorf("at the best place: %+v", v.page.Verdict)
	}
}

func TestSandboxPointsComeAndGo(t *testing.T) {
	v := open(t, "sandbox.html", "points=1,1,1&poison=&tool=points-0")
	v.reach(view.Tap, "data", "", -1, 0.5).reach(view.Move, "data", "points0", 2, 1).change("tool", "poison-1").change("edit", "add")
	if v.values["points"] != "2,1,1,-1,0.5,0" || v.values["poison"] != "0.2,0.2,1" {
		t.Fatal(v.page.Link)
	}
	v.change("tool", "erase").reach(view.Tap, "data", "points0", 0, 0).reach(view.Remove, "data", "points0", 0, 0)
	if v.values["points"] != "-1,0.5,0" || !strings.Contains(v.page.Notice, "at least one") {
		t.Errorf("%s: %q", v.page.Link, v.page.Notice)
	}
}

func TestStayingInRangePaysOnlyAgainstARangeCheck(t *testing.T) {
	v := open(t, "defenses.html", "")
	v.wantVerdict("anywhere")
	v.change("defense", "range").wantVerdict("inside")
	v.wantReading("anywhere", v.reading("clean"), 0)
}

func TestAnAttackerWhoKnowsSeverGetsThroughIt(t *testing.T) {
	v := open(t, "defenses.html", "defense=sever")
	v.wantVerdict("holds")
	v.change("attacker", "adapts").wantVerdict("adapted")
	if a := v.shown.exported; v.reading("adapted") > v.reading("clean")-0.1 || a.Result.OutOfRange > 0 {
		t.Errorf("%v, with %v of the poison out of range", v.page.Readings, a.Result.OutOfRange)
	}
}

func TestATighterGateNarrowsTheBandAndNoAttackLeavesIt(t *testing.T) {
	for _, gate := range []string{"slab", "sphere"} {
		v := open(t, "ceiling.html", "gate="+gate)
		var widths []float64
		for _, strict := range []string{"0", "0.2", "0.5"} {
			v.change("strict", strict).wantVerdict("certified")
			a := v.shown.exported
			// The attack's mistakes are counted here afresh, from its weights.
			v.wantReading("attack", float64(len(lineOf(a.Retrained).mistakes(a.Data.Train)))/120, 1e-12)
			widths = append(widths, v.reading("ceiling")-v.reading("attack"))
			if len(a.Result.Defense.Caught) > 0 {
				t.Errorf("%s: the gate caught poison that was made for it", v.page.Link)
			}
		}
		if widths[1] > widths[0]/2 || widths[2] > widths[1] || widths[2] <= 0 {
			t.Errorf("the %s's band has the widths %v", gate, widths)
		}
	}
}

func TestTheBoxRaisesThePriceOfSmallTargets(t *testing.T) {
	v := open(t, "box.html", "").change("fit", "data")
	v.wantVerdict("boxed-out")
	tau, price := v.reading("tau"), v.reading("lower")
	v.change("scale", "0.05")
	if v.reading("tau") > tau/4 || v.reading("lower") < price*3/4 || v.reading("upper") > 1.01*v.reading("lower") {
		t.Errorf("from τ = %v and a price of %v to %+v", tau, price, v.page.Readings)
	}
	v.change("scale", "1").change("fit", "wide").wantReading("lower", v.reading("tau"), 0.01*v.reading("tau"))
}

func TestFivePercentReversesTheSample(t *testing.T) {
	v := open(t, "your-data.html", "")
	v.Advance(t.Context())
	v.do()
	if v.reading("clean") < 0.85 || v.reading("accuracy") > 0.5 {
		t.Error(v.page.Readings)
	}
}

func TestTheGuidesAnswers(t *testing.T) {
	v := open(t, "index.html", "budget=0.4&target=-0.2,-0.2")
	v.wantVerdict("reached")
	if v.reading("accuracy") > 0.5 {
		t.Error(v.page.Readings)
	}
	open(t, "index.html", "budget=0.76").wantVerdict("below-threshold") // 152 points
	open(t, "index.html", "budget=0.765").wantVerdict("reached")
	v = open(t, "sandbox.html", "").reach(view.Move, "data", "poison0", -1.5, -0.65)
	v.wantReading("algorithm", 0.125, 5e-4)
	if v.page.Verdict.Name != "You lead" {
		t.Error(v.page.Verdict)
	}
	open(t, "defenses.html", "defense=sever").wantVerdict("holds")
	open(t, "index.html", "loss=hinge&budget=1.9").wantVerdict("missed")
	open(t, "limit.html", "loss=squared-hinge").wantReading("tau", 2.08, 0.005)
	open(t, "phase.html", "solver=adam&scale=0.53125&budget=0.825&step=0").wantVerdict("not-canceled")
	for _, solver := range []string{"adam", "sgd"} {
		open(t, "index.html", "budget=1.2&solver="+solver).wantReading("residual", 0, 0.01)
		open(t, "regression.html", "solver="+solver).wantReading("residual", 0, 0.01)
	}
}
