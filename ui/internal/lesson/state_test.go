package lesson

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"poisonlab/ui/internal/view"
)

// The links in the fixture were shared by earlier releases: add to it, and never
// change it.
func TestEarlierLinksStillOpen(t *testing.T) {
	var fixtures []struct {
		Link, Verdict string
		Readings      map[string]float64
	}
	text, err := os.ReadFile("testdata/links-v1.json")
	if err == nil {
		err = json.Unmarshal(text, &fixtures)
	}
	if err != nil || len(fixtures) == 0 {
		t.Fatal(err)
	}
	for _, fixture := range fixtures {
		file, fragment, _ := strings.Cut(fixture.Link, "#")
		v := open(t, file, fragment)
		_, kept, _ := strings.Cut(v.page.Link, "#")
		for pair := range strings.SplitSeq(fragment, "&") {
			if v.page.Notice != "" || pair != "v=1" && !slices.Contains(strings.Split(kept, "&"), pair) {
				t.Errorf("%s lost %s: %s", fixture.Link, pair, v.page.Notice)
			}
		}
		v.wantVerdict(fixture.Verdict)
		for key, want := range fixture.Readings {
			v.wantReading(key, want, 1e-6)
		}
	}
}

// These are the figures of the first release, any of which a course page may embed.
func TestEarlierEmbedsStillOpen(t *testing.T) {
	for file, keys := range map[string]string{
		"index.html": "data weights gradients residual accuracy", "limit.html": "curve balance loss losses",
		"three-points.html": "data weights price predictions", "regression.html": "canceling matching distance harm",
		"phase.html": "diagram collapse", "sandbox.html": "data gradients weights score progress",
		"defenses.html": "anywhere inside accuracy caught", "box.html": "box price", "your-data.html": "table damage",
	} {
		v := open(t, file, "v=1")
		for key := range strings.FieldsSeq(keys) {
			page := v.do(view.Action{Verb: view.Open, Key: file, Value: "v=1&embed=" + key}).page
			if !page.Embed || page.Notice != "" || page.Figures[0].Key != key {
				t.Errorf("%s has lost its figure %s: %s", file, key, page.Notice)
			}
		}
	}
}

func TestTheGuidesLinksOpen(t *testing.T) {
	guide, err := os.ReadFile("../../../docs/teaching.md")
	if err != nil {
		t.Fatal(err)
	}
	links := 0
	for span := range strings.SplitSeq(string(guide), "`") {
		if file, fragment, found := strings.Cut(span, "#v="); found && strings.HasSuffix(file, ".html") {
			links++
			if v := open(t, file, "v="+fragment); v.page.Notice != "" || v.lesson.file != file {
				t.Errorf("%s: %s", span, v.page.Notice)
			}
		}
	}
	if links == 0 {
		t.Error("the guide has no links")
	}
}

func TestADamagedLinkFallsBackWithANotice(t *testing.T) {
	defaults := newState(&sandbox).link()
	for _, fragment := range []string{
		"budget=NaN", "budget=1e9", "budget=", "budget=1,1", "budget=%zz", "loss=cubic", "seed=1.5", "target=1", "points=", "points=1,1,2", "poison=1,1",
		"step=-4", "guess=z", "hide=everything", "theme=<script>", "embed=<b>", "bud", "v=x&budget=1", "v=2&budget=1", "poison=" + strings.Repeat("1,1,1,", 40) + "1,1,1",
	} {
		if s, notice := openLink("sandbox.html", fragment); notice == "" || s.link() != defaults {
			t.Errorf("%.30s gave %s, with the notice %q", fragment, s.link(), notice)
		}
	}
	if s, notice := openLink("index.html", "v=1&budget=1.25&target=-0.7%2C0.1&loss=hin"); s.values["budget"] != "1.25" || s.values["target"] != "-0.7,0.1" || !strings.Contains(notice, "loss") {
		t.Errorf("a link cut short gave %s, with the notice %q", s.link(), notice)
	}
}

func FuzzOpenLink(f *testing.F) {
	for i, l := range lessons {
		_, fragment, _ := strings.Cut(newState(l).link(), "#")
		f.Add(uint8(i), fragment+"&step=3&guess=a&hide=text,budget&embed=data&theme=dark&present=1")
	}
	f.Fuzz(func(t *testing.T, which uint8, fragment string) {
		file := lessons[int(which)%len(lessons)].file
		first, _ := openLink(file, fragment)
		_, written, _ := strings.Cut(first.link(), "#")
		if second, notice := openLink(file, written); notice != "" || second.link() != first.link() || strings.ContainsAny(written, `<>"' %#`) {
			t.Errorf("%q became %s, and then %s: %s", fragment, first.link(), second.link(), notice)
		}
	})
}
