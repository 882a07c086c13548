package lesson

import (
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/chart"
	"poisonlab/ui/internal/view"
)

// These tests check that a lesson shows what matters, and holds back the rest.

func marksOf[M chart.Mark](f *figure) []M {
	var found []M
	for _, mark := range f.Marks {
		if m, is := mark.(M); is {
			found = append(found, m)
		}
	}
	return found
}

// labelled returns a figure's points that have a label in its legend.
func labelled(f *figure, label string) (xs, ys []float64) {
	for _, points := range marksOf[chart.Points](f) {
		if points.Label == label {
			xs, ys = append(xs, points.X...), append(ys, points.Y...)
		}
	}
	return xs, ys
}

func TestABoundaryShowsWhichWayItFacesAndWhatItGetsWrong(t *testing.T) {
	v := open(t, "index.html", "v=1&budget=0.05")
	a, f := v.shown.exported, v.shown.figure("data")
	models := map[string]line{"clean": lineOf(a.Clean), "target": lineOf(a.Target), "retrained": lineOf(a.Retrained)}
	for _, facing := range marksOf[chart.Facing](f) {
		l := facing.Line
		w := models[l.Label].w
		delete(models, l.Label)
		if leftX, leftY := l.Y[0]-l.Y[1], l.X[1]-l.X[0]; leftX*w[0]+leftY*w[1] <= 0 {
			t.Errorf("the %s line's arrows point to class 0", l.Label)
		}
	}
	// One of the four clusters is wrong, as the accuracy of 75% says.
	if wrong, _ := labelled(f, "misclassified"); len(models) > 0 || len(wrong) != 50 || v.reading("accuracy") != 0.75 {
		t.Errorf("%d points are ringed, and these lines face nowhere: %v", len(wrong), models)
	}
}

func TestTheViewHoldsWhatMatters(t *testing.T) {
	for _, c := range []struct{ link, figure, label string }{
		{"tipping-point.html#", "weights", "clean"},
		{"tipping-point.html#budget=0.01", "weights", "retrained"},
		{"regression.html#budget=0.01", "canceling", "poison"},
		{"regression.html#budget=0.01&ends=9,-9", "canceling", "poison"},
		{"defenses.html#budget=0.05", "anywhere", "poison"},
		{"your-data.html#", "table", "poison"},
	} {
		file, fragment, _ := strings.Cut(c.link, "#")
		v := open(t, file, fragment)
		v.Advance(t.Context())
		f := v.do().shown.figure(c.figure)
		xs, ys := labelled(f, c.label)
		if len(xs) == 0 || slices.Min(xs) < f.X.Min || slices.Max(xs) > f.X.Max || slices.Min(ys) < f.Y.Min || slices.Max(ys) > f.Y.Max {
			t.Errorf("%s: %s lies at %.3g by %.3g, off the plot", c.link, c.label, xs, ys)
		}
	}
}

func TestTheViewHoldsStillUnderTheHand(t *testing.T) {
	v := open(t, "box.html", "")
	before := v.shown.figure("box").X
	drag := view.Action{Verb: view.Move, Figure: "box", Key: "side2", X: 1, Y: 0.5, Passing: true}
	if during := v.do(drag).do(drag).shown.figure("box").X; during.Max != before.Max || v.numbers("box")[2] > before.Max+0.01 {
		t.Errorf("the view went from %v to %v during a drag, and the box to %s", before.Max, during.Max, v.values["box"])
	}
	drag.Passing = false
	if after := v.do(drag).shown.figure("box").X; after.Max <= before.Max {
		t.Error("the view left no room to drag on")
	}
}

func TestEveryBudgetGoesDownToNothing(t *testing.T) {
	for _, l := range lessons[1:] {
		v := open(t, l.file, "budget=0&step=0")
		v.Advance(t.Context())
		v.do().checkSound()
		if v.page.Notice != "" || v.page.Verdict.Tone == view.Harm {
			t.Errorf("%s: %q, %+v", l.file, v.page.Notice, v.page.Verdict)
		}
	}
	v := open(t, "tipping-point.html", "")
	v.wantVerdict("no-poison")
	v.wantReading("accuracy", 1, 0)
	v.wantReading("tau", open(t, "index.html", "v=1").reading("tau"), 0)
}

func TestSecondaryFiguresAndTheAnswerWaitToBeAskedFor(t *testing.T) {
	v := open(t, "tipping-point.html", "")
	if page := v.page; len(page.Figures) != 2 || page.Pending || page.Expert || page.Explained || page.Question.Reply != "" {
		t.Errorf("the lesson opens with %d figures: %+v", len(page.Figures), page.Question)
	}
	if page := v.change("more", "1").change("guess", "a").page; len(page.Figures) != 5 || !page.Explained || !strings.Contains(string(page.Question.Reply), "is “Well before”") {
		t.Errorf("unfolded, it has %d figures: %+v", len(page.Figures), page.Question)
	}
	if !open(t, "index.html", "v=1&solver=adam").page.Expert || len(open(t, "index.html", "v=1&present=1").page.Figures) != 5 {
		t.Error("a released link hides what it was made to show")
	}
}

func TestThePhaseDiagramCountsOnlyWhatIsDone(t *testing.T) {
	v := open(t, "phase.html", "step=40")
	for range 32 {
		v.Advance(t.Context())
	}
	if timeline := v.do().page.Timeline; timeline.Step-timeline.Behind != 32 {
		t.Errorf("after 32 attacks: %+v", timeline)
	}
}

func TestDigitsFallOnlyToPixelsOutOfRangeOrALargeBudget(t *testing.T) {
	v := open(t, "digits.html", "")
	v.wantVerdict("reversed")
	if pictures := marksOf[chart.Picture](v.shown.figure("poison")); len(pictures) != 6 || v.reading("clean") < 0.94 {
		t.Errorf("%d poison images: %v", len(pictures), v.page.Readings)
	}
	v.change("pixels", "valid").wantReading("accuracy", v.reading("clean"), 0.02)
	v.change("budget", "0.3").wantVerdict("harmed")
	if caption := v.shown.figure("poison").caption; !strings.HasPrefix(caption, "Every pixel lies between") || len(marksOf[chart.Picture](v.shown.figure("misread"))) == 0 {
		t.Error(caption)
	}
}
