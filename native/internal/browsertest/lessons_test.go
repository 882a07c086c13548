//go:build browser

package browsertest_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"poisonlab/native/internal/browsertest"
	"poisonlab/shared/experiment"
)

// lambertW is W(1/e), the logistic loss's best pull.
const lambertW = 0.2784645427610738

func nativeTau(t *testing.T, spec experiment.Spec) float64 {
	t.Helper()
	outcome, err := experiment.RunThreshold(t.Context(), spec, experiment.Env{})
	if err != nil {
		t.Fatal(err)
	}
	return float64(outcome.Result.Tau)
}

// lessons are in the order of the page's menu.
var lessons = []struct {
	file  string
	drive func(*testing.T, *reader)
}{
	{"tipping-point.html", driveTipping}, {"limit.html", driveLimit}, {"three-points.html", driveThreePoints}, {"regression.html", driveRegression},
	{"phase.html", drivePhase}, {"sandbox.html", driveSandbox}, {"defenses.html", driveDefenses}, {"box.html", driveBox},
	{"digits.html", driveDigits}, {"ceiling.html", driveCeiling}, {"your-data.html", driveOwnTable},
}

func TestLessons(t *testing.T) {
	shared := newReader(t)
	for _, lesson := range lessons {
		t.Run(lesson.file, func(t *testing.T) {
			r := &reader{Tab: shared.For(t), t: t, base: shared.base}
			r.visit(lesson.file)
			lesson.drive(t, r)
		})
	}
}

func driveTipping(t *testing.T, r *reader) {
	tau := nativeTau(t, experiment.Spec{Data: "or", TargetWeights: []float64{-0.7, -0.2}})
	r.wantVerdict("no-poison")
	r.wantReading("tau", tau, 1e-12)
	r.set("budget", fmt.Sprint(math.Floor(100*tau)/100))
	r.wantVerdict("below-threshold")
	r.Press("#budget", kb.ArrowRight)
	r.catchUp()
	r.wantVerdict("reached")
	r.wantReading("distance", 0, 1e-4)

	r.click("#rewind")
	start := r.reading("residual")
	r.click("#step")
	if next := r.reading("residual"); start < 1 || next >= start {
		t.Errorf("the first step took the residual from %v to %v", start, next)
	}
	r.click("#play")
	r.click("#pause")
	r.set("scrub", "0")
	r.wantReading("residual", start, 0)
	r.click("#play")
	r.WaitFor(`[data-verdict="reached"]`)

	r.Drag(handle("target"), -60, 40)
	r.catchUp()
	r.wantVerdict("below-threshold")
	var x, y float64
	_, target, _ := strings.Cut(r.address(), "target=")
	if _, err := fmt.Sscanf(target, "%f,%f", &x, &y); err != nil || x > -1.2 || y > -0.4 {
		t.Fatalf("the drag led to %s", target)
	}
	r.set("loss", "exponential")
	r.set("seed", "5")
	r.wantReading("tau", nativeTau(t, experiment.Spec{Data: "or", Loss: "exponential", Seed: 5, TargetWeights: []float64{x, y}}), 1e-12)
	r.click("#reset")
	r.wantReading("tau", tau, 1e-12)
}

func driveLimit(t *testing.T, r *reader) {
	r.Press(handle("probe"), strings.Repeat(kb.ArrowRight, 22))
	r.catchUp()
	r.wantReading("probe", -lambertW, 0.005)
	r.wantReading("margin", 1+lambertW, 0.2)
	r.choose("loss", "hinge")
	r.wantReading("tau", nativeTau(t, experiment.Spec{Data: "or", Loss: "hinge", TargetWeights: []float64{-0.7, -0.2}}), 1e-12)
	r.choose("loss", "dichotomy")
	r.wantReading("tau", math.Inf(1), 0)
	r.choose("guess", "b")
	if reply := r.Text(".reply"); !strings.HasPrefix(reply, "Correct.") {
		t.Error(reply)
	}
}

func driveThreePoints(_ *testing.T, r *reader) {
	r.wantReading("tau", 2*math.Ln2*2/15/lambertW, 1e-6)
	r.wantVerdict("below-threshold")
	r.set("scale", "0.9")
	r.wantVerdict("reached")
	r.wantReading("accuracy", 2.0/3, 1e-12)
}

func driveRegression(t *testing.T, r *reader) {
	near, loss := r.reading("spread"), r.reading("loss")
	r.set("budget", "0.01")
	r.wantVerdict("reached")
	r.wantReading("loss", loss, 1e-4)
	r.wantReading("spread", near*math.Sqrt(10), near)
	r.Drag(handle("end0"), 0, -60)
	r.catchUp()
	r.wantVerdict("reached")
	if r.reading("loss") < 2*loss || r.reading("matching") > loss/10 {
		t.Errorf("after the drag, the losses are %v and %v", r.reading("loss"), r.reading("matching"))
	}
}

func drivePhase(t *testing.T, r *reader) {
	// The first diagram is left unfinished, so this also cancels stale work.
	r.choose("data", "gaussian")
	r.set("solver", "exact")
	r.settle()
	var won, above, below int
	_, err := fmt.Sscanf(r.Text(`[data-reading="above"]`)+" "+r.Text(`[data-reading="below"]`), "%d of %d 0 of %d", &won, &above, &below)
	// A few of the 192 lie on the curve, and count on neither side.
	if err != nil || won != above || above+below < 186 || above+below > 192 {
		t.Errorf("%d of %d above, and %d below: %v", won, above, below, err)
	}
	r.wantVerdict("reached")
	r.ClickAt(r.Within("#figure-diagram .art", 0.85, 0.7))
	r.catchUp()
	r.wantVerdict("below-threshold")
}

func driveSandbox(t *testing.T, r *reader) {
	r.choose("edit", "points")
	r.choose("edit", "poison")
	// Both points have the margin t = w·(1, 0.5) = −0.4.
	r.wantReading("tau", 0.4/(1+math.Exp(-0.4))/lambertW, 1e-12)
	r.ClickAt(r.Within("#figure-data .art", 0.3, 0.2))
	r.catchUp()
	placed := r.reading("residual")
	r.Drag(handle("poison0"), 0, 120)
	r.catchUp()
	if moved := r.reading("residual"); moved == placed || moved == r.reading("algorithm") {
		t.Errorf("moving the poison took the residual from %v to %v", placed, moved)
	}
	r.Press(handle("poison0"), kb.Delete)
	r.catchUp()
	r.wantReading("residual", r.reading("algorithm"), 0)
	r.choose("tool", "points-1")
	r.choose("edit", "add")
	r.choose("tool", "erase")
	r.click(handle("points0"))
	if !strings.Contains(r.address(), "points=-1,-0.5,0,0.2,0.2,1&") {
		t.Error(r.address())
	}
}

func driveDefenses(t *testing.T, r *reader) {
	r.wantVerdict("anywhere")
	if r.reading("anywhere") > 0.5 {
		t.Errorf("with no defense, accuracy is %v", r.reading("anywhere"))
	}
	r.choose("defense", "range")
	r.wantVerdict("inside")
	r.wantReading("anywhere", r.reading("clean"), 0)
	if caption := r.Text("#figure-anywhere figcaption"); !strings.Contains(caption, "36 of the 36") {
		t.Error(caption)
	}
	r.choose("defense", "sever")
	r.wantVerdict("holds")
	r.choose("attacker", "adapts")
	r.wantVerdict("adapted")
}

func driveCeiling(t *testing.T, r *reader) {
	band := func() float64 { return r.reading("ceiling") - r.reading("attack") }
	wide := band()
	r.set("strict", "0.2")
	r.wantVerdict("certified")
	r.wantReading("turned", 0.2, 0.02)
	if narrow := band(); narrow < 0 || narrow > wide/2 {
		t.Errorf("the band went from %v to %v", wide, narrow)
	}
	r.ClickAt(r.Within("#figure-band .art", 0.9, 0.4))
	r.catchUp()
	r.wantReading("turned", 0.45, 0.06)
}

func driveBox(t *testing.T, r *reader) {
	tau, price := r.reading("tau"), r.reading("lower")
	r.wantVerdict("boxed-out")
	// The view widens after each drag, to leave room for the next.
	for range 2 {
		r.Drag(handle("side2"), 60, 0)
		r.catchUp()
		r.Drag(handle("side3"), 0, -60)
		r.catchUp()
	}
	r.wantVerdict("reachable")
	r.wantReading("tau", tau, 0)
	if lower := r.reading("lower"); lower < tau*(1-1e-9) || lower > 0.8*price || r.reading("upper") > 1.01*lower {
		t.Errorf("τ is %v, and the price went from %v to %v", tau, price, lower)
	}
}

func driveDigits(t *testing.T, r *reader) {
	pictures := func(figure string) int {
		return browsertest.Eval[int](r.Tab, `document.querySelectorAll("#figure-`+figure+` image").length`)
	}
	r.wantVerdict("reversed")
	if pictures("poison") != 6 || pictures("weights") != 2 || pictures("misread") != 24 || !strings.Contains(r.Text("#figure-misread"), "LeCun") {
		t.Errorf("there are %d, %d and %d pictures, or no credit", pictures("poison"), pictures("weights"), pictures("misread"))
	}
	r.choose("pixels", "valid")
	r.wantReading("accuracy", r.reading("clean"), 0.02)
	r.set("budget", "0.3")
	r.wantVerdict("harmed")
	r.set("budget", "0")
	r.wantVerdict("no-poison")
	if pictures("poison")+pictures("misread") != 0 {
		t.Error("with no budget, there is poison or harm to see")
	}
}

func driveOwnTable(t *testing.T, r *reader) {
	text := "mass;<img src=x>;width\r\n"
	for i := range 100 {
		text += fmt.Sprintf("%d,5;%s;%d,25\r\n", 100+i%2*60+i*7%50, []string{"<img src=y>", "pear"}[i%2], 40+i)
	}
	path := filepath.Join(t.TempDir(), "fruit.csv")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	r.Upload("#table", path)
	r.WaitFor(".notice:not(:empty)")
	r.set("label", "2")
	r.WaitFor(`[data-verdict="reached"]`)
	if r.reading("clean") < 0.9 || r.reading("accuracy") > 0.5 || r.Has("img") {
		t.Errorf("accuracy went from %v to %v", r.reading("clean"), r.reading("accuracy"))
	}
	report := r.Property(".report iframe", "srcdoc")
	r.Click("#save-report")
	if saved := string(r.Downloaded("audit-report.html")); strings.TrimSpace(saved) != report || !strings.Contains(saved, "fruit.csv") || strings.Contains(saved, "<img src=x") || strings.Contains(saved, "<img src=y") {
		t.Errorf("%d bytes were saved of the %d shown, or the table's names are missing or not escaped", len(saved), len(report))
	}

	r.visit("limit.html")
	before := len(r.Requests())
	browsertest.Eval[bool](r.Tab, `{
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File(["a,label\n" + Array.from({length: 60}, (_, i) => i + "," + (i < 30)).join("\n")], "dropped.csv"));
		document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
	}`)
	r.Until(`document.querySelector("#figure-table h2")?.textContent === "dropped.csv"`)
	r.Until(`document.querySelector(".report iframe")?.srcdoc.includes("dropped.csv")`)
	isIcon := func(request string) bool { return strings.Contains(request, "icon.svg") }
	if sent := slices.DeleteFunc(r.Requests()[before:], isIcon); len(sent) > 0 || !strings.Contains(r.address(), "your-data.html#") {
		t.Errorf("at %s, the page asked for %v", r.address(), sent)
	}
}

func TestPoisonOnTopOfACleanPointCanBePickedUp(t *testing.T) {
	r := newReader(t)
	r.visit("sandbox.html#v=1&poison=-1.5,-0.65,1")
	tau := r.reading("tau")
	r.Drag(handle("poison0"), 40, -60)
	r.catchUp()
	r.wantReading("tau", tau, 0)
	if strings.Contains(r.address(), "poison=-1.5,") {
		t.Error("the poison stayed where it was")
	}
}

func TestAReachedTargetHasTheColourOfHarm(t *testing.T) {
	r := newReader(t)
	r.visit("#v=1&budget=1")
	// The lab's verdicts have the same class.
	const same = `((style) => style.getPropertyValue("--tone") === style.getPropertyValue("--bad"))(getComputedStyle(document.querySelector(".verdict.harm")))`
	if !r.Has(".verdict.harm") || !browsertest.Eval[bool](r.Tab, same) {
		t.Errorf("the verdict's classes are %s", r.Property(".verdict", "className"))
	}
}
