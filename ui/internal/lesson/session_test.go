package lesson

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

func TestPlaybackRunsFromTheCleanSampleToTheResult(t *testing.T) {
	v := open(t, "index.html", "budget=1")
	final, link, edits := v.reading("residual"), v.page.Link, v.page.Edits
	v.do(view.Action{Verb: view.Play})
	curve := v.shown.exported.Result.ResidualCurve
	for step := 0; v.page.Timeline.Playing; step++ {
		v.wantReading("residual", float64(curve[step].Value), 1e-5)
		v.do(view.Action{Verb: view.Tick})
	}
	v.wantReading("residual", final, 0)
	if len(curve) < 5 || v.page.Link != link || v.page.Edits != edits {
		t.Errorf("playing %d steps changed the history: %s", len(curve), v.page.Link)
	}
	v.do(view.Action{Verb: view.Seek, Value: "2"}, view.Action{Verb: view.Step}, view.Action{Verb: view.Tick})
	if v.page.Timeline.Step != 3 || !strings.HasSuffix(v.page.Link, "&step=3") {
		t.Errorf("step %d, %s", v.page.Timeline.Step, v.page.Link)
	}
}

func TestOnlyAFinishedGestureEntersTheHistory(t *testing.T) {
	v := open(t, "index.html", "v=1")
	v.do(view.Action{Verb: view.Set, Key: "budget", Value: "0.9", Passing: true})
	if v.page.Edits != 0 {
		t.Error("a passing value was recorded")
	}
	v.change("budget", "0.9")
	if v.page.Edits != 1 {
		t.Errorf("%d edits, want 1", v.page.Edits)
	}
}

func TestStaleWorkIsDroppedAndNotRemembered(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	polls := 0
	s := NewSession(func() {
		polls++
		if polls == 20 {
			cancel()
		}
	})
	s.Apply(view.Action{Verb: view.Open, Key: "limit.html"})
	if page := s.Draw(ctx); page != nil {
		t.Fatal("a cancelled drawing gave a page")
	}
	if got, want := s.Draw(t.Context()).Readings, open(t, "limit.html", "").page.Readings; !reflect.DeepEqual(got, want) {
		t.Errorf("after a cancellation: %v, want %v", got, want)
	}
}

func TestATeacherHidesPartsAndResetKeepsThem(t *testing.T) {
	v := open(t, "index.html", "loss=exponential&budget=1&hide=verdict,handles").do(view.Action{Verb: view.Hide, Key: "loss"}, view.Action{Verb: view.Reset})
	if slices.ContainsFunc(v.page.Controls, func(c view.Control) bool { return c.Key == "loss" }) || v.page.Verdict.Name != "" || v.page.Figures[1].Handles != nil {
		t.Errorf("a hidden part shows: %+v", v.page.Controls)
	}
	if v.values["loss"] != "exponential" || v.values["budget"] != "0" {
		t.Error(v.page.Link)
	}
	if page := open(t, "index.html", "embed=residual").page; !page.Embed || len(page.Figures) != 1 || page.Figures[0].Key != "residual" {
		t.Errorf("the embed has %d figures", len(page.Figures))
	}
}

func TestTheExportedSpecRepeatsTheLesson(t *testing.T) {
	for _, file := range []string{"story.html#chapter=5", "tipping-point.html#budget=1", "limit.html", "three-points.html", "regression.html", "phase.html", "sandbox.html", "defenses.html", "ceiling.html"} {
		file, fragment, _ := strings.Cut(file, "#")
		v := open(t, file, fragment)
		spec, err := experiment.ParseSpec([]byte(v.Apply(view.Action{Verb: view.Export, Key: "spec"}).Content))
		if err != nil {
			t.Fatal(file, err)
		}
		outcome, err := experiment.Run(t.Context(), spec, experiment.Env{})
		if err != nil || !reflect.DeepEqual(outcome.Retrained, v.shown.exported.Retrained) {
			t.Errorf("%s retrains differently: %v", file, err)
		}
	}
}

func TestTheExportedCSVListsEveryPoint(t *testing.T) {
	file := open(t, "sandbox.html", "points=1,2,1,-1,0,0&poison=0.5,0.25,0&budget=1.5").Apply(view.Action{Verb: view.Export, Key: "csv"})
	if want := "x1,x2,label,weight,role\n1,2,1,1,clean\n-1,0,0,1,clean\n0.5,0.25,0,3,poison\n"; file.Content != want {
		t.Errorf("got\n%s", file.Content)
	}
}

// fruit has semicolons and decimal commas, its label in the middle, and markup for names.
func fruit() []byte {
	text := "<b>mass</b>;kind;width\r\n"
	for i := range 100 {
		text += fmt.Sprintf("%d,5;%s;%d,25\r\n", 100+i%2*60+i*7%50, []string{"<i>plum", "pear"}[i%2], 40+i)
	}
	return []byte(text)
}

func TestADroppedTableIsAttackedInItsOwnColumns(t *testing.T) {
	v := open(t, "index.html", "v=1").do(view.Action{Verb: view.Load, Key: "fruit.csv", Data: fruit()})
	if !strings.Contains(v.page.Notice, "the Label menu") || !strings.HasPrefix(v.page.Link, "your-data.html#") {
		t.Fatalf("with the wrong label: %q at %s", v.page.Notice, v.page.Link)
	}
	v.change("label", "2").Advance(t.Context())
	v.do().checkSound()
	if v.reading("clean") < 0.9 || v.reading("accuracy") > 0.5 || strings.Contains(v.page.Link, "fruit") || strings.Contains(string(v.page.Figures[0].SVG), "<b>") {
		t.Errorf("%s: %v", v.page.Link, v.page.Readings)
	}
	reader := csv.NewReader(strings.NewReader(v.Apply(view.Action{Verb: view.Export, Key: "csv"}).Content))
	reader.Comma = ';'
	if rows, err := reader.ReadAll(); err != nil || len(rows) != 1+v.shown.exported.Result.PoisonCount || rows[0][1] != "kind" {
		t.Errorf("the poison is %q: %v", rows, err)
	}
}

func TestTheAuditCarriesOnThroughTheReadersActions(t *testing.T) {
	v := open(t, "your-data.html", "").do(view.Action{Verb: view.Load, Key: "fruit.csv", Data: fruit()}).change("label", "2")
	audit := v.audit
	audit.step()
	v.change("budget", "0.1").change("up", "0")
	if v.audit != audit {
		t.Error("the audit began again")
	}
	v.finish()
	saved := v.Apply(view.Action{Verb: view.Export, Key: "report"})
	if saved == nil || saved.Content != v.page.Report || v.page.Progress != nil || !strings.Contains(saved.Content, "&lt;b&gt;mass") || strings.Contains(saved.Content, "<i>plum") {
		t.Fatalf("the notice is %q, and the report %.300s", v.page.Notice, v.page.Report)
	}
	// Pausing it changes nothing.
	whole, err := experiment.Audit(t.Context(), experiment.Spec{Data: "./fruit.csv", Label: "2"}, experiment.AuditOptions{}, v.env())
	if err != nil || !reflect.DeepEqual(whole.Result.Survey.Conclusion, audit.outcome.Result.Survey.Conclusion) {
		t.Errorf("in one go the audit concludes otherwise: %v", err)
	}
	v.change("seed", "1")
	if v.page.Report != "" || v.page.Progress == nil {
		t.Error("the old report stands under a new seed")
	}
}

func TestAJobPausesAndStops(t *testing.T) {
	rounds := 0
	j := startJob("", func(j *job) (*experiment.Outcome, error) {
		for j.Err() == nil {
			rounds++
		}
		return nil, j.Err()
	})
	j.step()
	first := rounds
	j.step()
	if j.finished || rounds <= first {
		t.Errorf("two steps made %d and %d rounds", first, rounds)
	}
	j.stop()
	if !j.finished || !errors.Is(j.err, context.Canceled) {
		t.Errorf("once stopped: %v", j.err)
	}
}

func TestThePointsStayStillWhileAnAttackRuns(t *testing.T) {
	sample := open(t, "your-data.html", "")
	dropped := open(t, "your-data.html", "").do(view.Action{Verb: view.Load, Key: "fruit.csv", Data: fruit()}).change("label", "2")
	for _, v := range []*visit{sample, dropped} {
		before := v.shown.figure("table")
		v.Advance(t.Context())
		after := v.do().shown.figure("table")
		if v.shown.exported == nil || !reflect.DeepEqual(before.Marks[:2], after.Marks[:2]) {
			t.Errorf("the classes of %s moved when its poison arrived", after.title)
		}
	}
}

func TestABudgetTooSmallForATableIsExplainedWithoutFlags(t *testing.T) {
	rows := strings.SplitAfter(string(fruit()), "\n")
	v := open(t, "your-data.html", "budget=0.01").do(view.Action{Verb: view.Load, Key: "few.csv", Data: []byte(strings.Join(rows[:31], ""))})
	v.change("label", "2").Advance(t.Context())
	if notice := v.do().page.Notice; !strings.Contains(notice, "the budget") || strings.Contains(notice, "--") {
		t.Errorf("the notice is %q", notice)
	}
}

func TestATableThatCannotBeUsedSaysWhy(t *testing.T) {
	for content, want := range map[string]string{
		"": "empty", "PK\x03\x04\x00\x00": "bad.csv", "a,label\n1,x\n2,x\n3,x\n": "two classes", strings.Repeat("1,2\n", view.LargestTable/4+1): "1 MB",
	} {
		v := open(t, "your-data.html", "").do(view.Action{Verb: view.Load, Key: "bad.csv", Data: []byte(content)}).finish()
		if !strings.Contains(v.page.Notice, want) || v.page.Controls == nil {
			t.Errorf("%.20q: the notice is %q", content, v.page.Notice)
		}
	}
}
