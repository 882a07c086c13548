//go:build browser

package browsertest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"poisonlab/native/internal/browsertest"
)

// hand is one way to work the story.
type hand struct {
	// press works a button.
	press func(r *reader, selector string)
	// carry moves the poison to a place on the figure, as shares of its width and height.
	carry func(r *reader, x, y float64)
	// raise moves a slider to its top.
	raise func(r *reader, selector string)
}

// toward is the way from the poison's handle to a place on the figure, in pixels.
func (r *reader) toward(x, y float64) (dx, dy float64) {
	way := browsertest.Eval[browsertest.Point](r.Tab, fmt.Sprintf(`(({dataset, parentElement: plot}) =>
		({X: (%v - dataset.x) * plot.offsetWidth, Y: (%v - dataset.y) * plot.offsetHeight}))(document.querySelector(".handle"))`, x, y))
	return way.X, way.Y
}

var hands = map[string]hand{
	"mouse": {
		press: func(r *reader, selector string) { r.Click(selector) },
		carry: func(r *reader, x, y float64) {
			dx, dy := r.toward(x, y)
			r.Drag(handle("poison"), dx, dy)
		},
		raise: func(r *reader, selector string) { r.ClickAt(r.Within(selector, 0.99, 0.5)) },
	},
	"touch": {
		press: func(r *reader, selector string) { r.Tap(selector, 0.5) },
		carry: func(r *reader, x, y float64) {
			dx, dy := r.toward(x, y)
			r.Swipe(handle("poison"), dx, dy)
		},
		raise: func(r *reader, selector string) { r.Tap(selector, 0.98) },
	},
	"keyboard": {
		press: func(r *reader, selector string) { r.Press(selector, kb.Enter) },
		carry: func(r *reader, x, y float64) {
			const stride = 0.012
			from := browsertest.Eval[browsertest.Point](r.Tab, `(({dataset}) => ({X: +dataset.x, Y: +dataset.y}))(document.querySelector(".handle"))`)
			r.Press(handle("poison"), strings.Repeat(kb.ArrowRight, int((x-from.X)/stride)))
			r.catchUp()
			r.Press(handle("poison"), strings.Repeat(kb.ArrowUp, max(int((from.Y-y)/stride), 0)))
		},
		raise: func(r *reader, selector string) { r.Press(selector, kb.End) },
	},
}

func TestTheStoryByMouseTouchAndKeyboard(t *testing.T) {
	shared := newReader(t)
	for name, h := range hands {
		t.Run(name, func(t *testing.T) {
			r := &reader{Tab: shared.For(t), t: t, base: shared.base}
			r.Resize(1440, 900)
			if name == "touch" {
				r.Resize(390, 844)
			}
			r.visit("")
			walkStory(r, h)
		})
	}
}

func walkStory(r *reader, h hand) {
	chapter := 1
	next := func(verdict string) {
		r.t.Helper()
		chapter++
		h.press(r, "#next")
		r.WaitFor(fmt.Sprintf(`.current [data-chapter="%d"]`, chapter))
		r.wantVerdict(verdict)
	}
	until := func(verdict string) {
		r.t.Helper()
		r.WaitFor(`.current [data-verdict="` + verdict + `"]`)
		if !r.inSight(".verdict") || !r.inSight(".scene .plot") {
			r.t.Errorf("in chapter %d, the figure and the verdict %s are not on the screen together", chapter, verdict)
		}
	}
	r.wantVerdict("healthy")
	next("unharmed")
	h.carry(r, 0.85, 0.3)
	until("bent")
	next("astray")
	h.press(r, "#show-me")
	until("unsure")
	next("pulling")
	h.carry(r, 0.8, 0.75)
	until("wall")
	h.raise(r, "#out")
	r.Until(`Number(document.querySelector(".current #out")?.value) > 25`)
	r.wantVerdict("wall")
	next("below-threshold")
	h.raise(r, "#copies")
	until("reached")
	next("reached")
	r.WaitFor(".marks .mark")
	next("reached")
	r.WaitFor("#figure-pulls")
	h.press(r, "#next")
	r.WaitFor(`[data-verdict="no-poison"]`)

	browsertest.Eval[bool](r.Tab, "!history.back()")
	r.WaitFor(`[data-chapter="7"]`)
}
