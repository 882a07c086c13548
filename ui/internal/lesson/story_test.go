package lesson

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"poisonlab/ui/internal/view"
)

// The story's words quote its figures. These tests check that they are true.

func (v *visit) demonstrate() *visit { return v.do(v.page.Story.Demonstration) }

func TestEachDemonstrationShowsWhatItsChapterSays(t *testing.T) {
	v := open(t, "", "")
	v.wantVerdict("healthy")
	for i, want := range [][2]string{{"unharmed", "bent"}, {"astray", "unsure"}, {"pulling", "wall"}, {"below-threshold", "reached"}} {
		v.change("chapter", encode(float64(i+2))).wantVerdict(want[0])
		v.demonstrate().wantVerdict(want[1])
	}
}

func TestItTakesEighteenPoints(t *testing.T) {
	// τ = mean(−t·σ(−t))/W(1/e), and the target's margins are ∓1.8 times the second feature.
	push := 0.0
	for _, row := range mail {
		margin := -1.8 * row[1] * (2*row[2] - 1)
		push -= margin / (1 + math.Exp(margin))
	}
	needed := push / 0.2784645427610738
	if math.Ceil(needed) != 18 || math.Abs(needed/30-0.6) > 0.005 {
		t.Fatalf("the target needs %v points", needed)
	}
	for chapter := 5; chapter <= Chapters; chapter++ {
		v := open(t, "story.html", "chapter="+encode(float64(chapter)))
		for copies := 1.0; copies <= 30; copies++ {
			v.change("copies", encode(copies))
			r := v.shown.exported.Result
			if reached := r.Distance < 1e-4; reached != (copies > needed) || reached != (v.page.Verdict.Code == "reached") {
				t.Errorf("with %v points the gap is %v, and the verdict %+v", copies, r.Distance, v.page.Verdict)
			}
		}
	}
}

func TestTheStorysCurvesAreThePipelines(t *testing.T) {
	track, v := mailTrack(), open(t, "story.html", "chapter=4")
	least := track.gap(track.best(fewCopies), fewCopies)
	for _, out := range []float64{1, 2, 3.5, 5, 6, 8, 15, farthest} {
		got := float64(v.change("out", encode(out)).shown.exported.Result.Distance)
		if math.Abs(got-track.gap(out, fewCopies)) > 1e-5 || got < least-1e-5 {
			t.Errorf("%v out the gap is %v, the curve has %v, and its wall is %v", out, got, track.gap(out, fewCopies), least)
		}
	}
}

func TestNoPlaceMatchesBothTheLineAndTheBand(t *testing.T) {
	random, v := rand.New(rand.NewPCG(5, 6)), open(t, "story.html", "chapter=3")
	matched := 0
	for range 150 {
		v.change("five", encode(storyRight*random.Float64(), -2*random.Float64()))
		w := lineOf(v.shown.exported.Retrained).w
		if v.page.Verdict.Code != "unsure" {
			continue
		}
		matched++
		if wider := 1.8 / math.Hypot(w[0], w[1]); wider < 1.15 {
			t.Errorf("%s has a band only %v times as wide", v.page.Link, wider)
		}
	}
	if matched == 0 {
		t.Error("no place matched the line")
	}
}

func TestTheStoryNamesTauOnlyOnceTheReaderHasMetIt(t *testing.T) {
	for chapter := 1; chapter <= Chapters; chapter++ {
		page := open(t, "story.html", "chapter="+encode(float64(chapter))).page
		seen := string(page.Lead+page.Story.Text) + page.Verdict.Name + page.Verdict.Reason
		for _, f := range page.Figures {
			seen += string(f.SVG)
		}
		if strings.Contains(seen, "τ") != (chapter >= 6) {
			t.Errorf("chapter %d: %.300s", chapter, seen)
		}
	}
}

func TestTheFrontPageIsTheStoryUnlessItsLinkHasKeys(t *testing.T) {
	for _, file := range []string{"", "index", "index.html"} {
		if v := open(t, file, ""); v.page.Story == nil || !strings.HasPrefix(v.page.Link, "story.html#") {
			t.Errorf("%q opens %s", file, v.page.Link)
		}
		v := open(t, file, "v=1&theme=dark")
		if v.lesson != &tipping || v.values["budget"] != "0.5" || v.page.Lessons[0].Link != "story.html#v=1&theme=dark" {
			t.Errorf("with keys, %q opens %s", file, v.page.Link)
		}
	}
	if page := open(t, "story.html", "chapter=4&embed=distance").do(view.Action{Verb: view.Fit, Value: "narrow"}).page; page.Story != nil || len(page.Figures) != 1 {
		t.Errorf("an embed of the story has %d figures", len(page.Figures))
	}
}
