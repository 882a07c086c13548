package lesson

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"poisonlab/ui/internal/view"
)

func wellFormed(markup view.Markup) error {
	for decoder := xml.NewDecoder(strings.NewReader(string(markup))); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// randomAction picks among all that the page offers, with a taste for extremes.
func randomAction(random *rand.Rand, page *view.Page) view.Action {
	share := func() float64 { return []float64{0, 1, 0.5, random.Float64(), random.Float64()}[random.IntN(5)] }
	actions := []view.Action{{Verb: view.Step}, {Verb: view.Seek, Value: encode(float64(random.IntN(4)))}}
	if page.Story != nil {
		actions = append(actions, view.Action{Verb: view.Set, Key: "chapter", Value: encode(float64(1 + random.IntN(Chapters)))})
	}
	for _, c := range page.Controls {
		a := view.Action{Verb: view.Set, Key: c.Key, Value: encode(c.Min + c.Step*math.Round(share()*(c.Max-c.Min)/c.Step))}
		if c.Options != nil {
			a.Value = c.Options[random.IntN(len(c.Options))].Value
		}
		actions = append(actions, a)
	}
	for _, f := range page.Figures {
		if f.Handles != nil {
			verb := []view.Verb{view.Move, view.Move, view.Tap, view.Remove}[random.IntN(4)]
			actions = append(actions, view.Action{Verb: verb, Figure: f.Key, Key: f.Handles[random.IntN(len(f.Handles))].Key, X: share(), Y: share()},
				view.Action{Verb: view.Tap, Figure: f.Key, X: share(), Y: share()})
		}
	}
	return actions[random.IntN(len(actions))]
}

func (v *visit) checkSound() {
	v.t.Helper()
	page := v.page
	markup := page.Lead + page.Text + page.Formula
	for _, f := range page.Figures {
		markup += f.SVG
	}
	text, err := json.Marshal(page)
	if err = errors.Join(err, wellFormed(markup)); err != nil || page.Figures == nil || strings.Contains(page.Notice, "cannot run") ||
		strings.Contains(string(markup), "NaN") || strings.Contains(string(text), "%!") {
		v.t.Fatalf("%s: %v %s", page.Link, err, page.Notice)
	}
}

func TestAnyPlayLeavesASoundPageThatItsLinkRestores(t *testing.T) {
	for _, file := range Files() {
		random, v := rand.New(rand.NewPCG(3, 4)), open(t, file, "")
		rounds := 30
		if file == digits.file || file == ceiling.file || file == defenses.file {
			rounds = 10 // each takes many times as long
		}
		for range rounds {
			v.do(randomAction(random, v.page)).checkSound()
			_, fragment, _ := strings.Cut(v.page.Link, "#")
			if restored, notice := openLink(file, fragment); notice != "" || restored.link() != v.page.Link {
				t.Fatalf("%s opens as %s: %s", v.page.Link, restored.link(), notice)
			}
		}
	}
}

func TestDegenerateSettingsStillDraw(t *testing.T) {
	for _, link := range []string{
		"index.html#target=0,0", "index.html#target=3,3&loss=hinge", "three-points.html#target=0,0", "three-points.html#target=30,-30&scale=1.5",
		"sandbox.html#points=0,0,1&poison=0,0,0", "sandbox.html#points=10,10,1&target=-3,-3&loss=exponential",
		"story.html#chapter=2&one=0,0", "story.html#chapter=3&five=-6.5,6.5", "story.html#chapter=7&copies=30", "three-points.html#budget=0&more=1",
		"box.html#box=0,0,0,0", "box.html#box=1,1,-1,1", "regression.html#ends=9,-9&budget=0.01&solver=sgd",
	} {
		file, fragment, _ := strings.Cut(link, "#")
		v := open(t, file, fragment)
		v.checkSound()
		if v.page.Notice != "" {
			t.Errorf("%s: %s", link, v.page.Notice)
		}
	}
}
