//go:build browser

package browsertest_test

import (
	"fmt"
	"strings"
	"testing"

	"poisonlab/native/internal/browsertest"
)

func TestAPresentationKeepsTheSliderBesideTheSmallFigures(t *testing.T) {
	r := newReader(t)
	r.Resize(1280, 720)
	r.visit("#v=1&more=1")
	r.click("#present")
	r.Within("#figure-gradients", 0, 0)
	if top := browsertest.Eval[float64](r.Tab, `document.querySelector("#budget").getBoundingClientRect().top`); top < 0 {
		t.Errorf("with the arrows in view, the budget is %v pixels above the screen", -top)
	}
}

func TestEveryPageFitsAndIsAccessible(t *testing.T) {
	r := newReader(t)
	r.visit("#v=1&guess=a&budget=1&solver=adam&more=1&junk")
	r.click("#share summary")
	r.CheckAccessibility()
	r.click("#lessons summary")
	r.CheckAccessibility()
	r.click("#lessons a")
	r.inspect("story")
	for _, chapter := range []string{"2", "4", "6", "7"} {
		r.goTo("story.html#v=1&chapter=" + chapter)
		r.inspect("story-" + chapter)
	}
	for i, lesson := range lessons {
		r.click("#lessons summary")
		r.click(fmt.Sprintf("#lessons a:nth-child(%d)", i+2))
		if !strings.HasSuffix(r.address(), lesson.file) {
			t.Fatalf("the menu led to %s, not %s", r.address(), lesson.file)
		}
		r.inspect(strings.TrimSuffix(lesson.file, ".html"))
	}
}

// inspect looks at the page on a desk, a tablet and a phone, and ends on the desk.
func (r *reader) inspect(name string) {
	r.t.Helper()
	for _, size := range [][2]int64{{360, 660}, {390, 844}, {800, 900}, {1440, 900}} {
		width := size[0]
		r.Resize(width, size[1])
		r.settle()
		if got := browsertest.Eval[int64](r.Tab, "scrollTo(0, 0), document.documentElement.scrollWidth"); got != width {
			r.t.Errorf("%s is %d pixels wide on a screen of %d", name, got, width)
		}
		if !r.inSight(".plot") {
			r.t.Errorf("%s has no whole figure on its first screen of %v", name, size)
		}
		if width != 390 && width != 1440 {
			continue
		}
		for _, theme := range []string{"light", "dark"} {
			r.Prefer(theme)
			r.WaitFor("html[data-theme=" + theme + "]")
			r.Shoot(fmt.Sprint("playground-", name, "-", width, "-", theme))
			// The theme changes only colours, and the width only the layout.
			if (width == 1440) == (theme == "light") {
				r.CheckAccessibility()
			}
		}
	}
}

// An embed's code has always asked for a frame of 560 by 860, which a phone narrows.
func TestEveryFigureEmbedsWithoutScrolling(t *testing.T) {
	r := newReader(t)
	r.visit("")
	for _, lesson := range lessons {
		// The page before the program has every figure, without the wait for their sweeps.
		keys := browsertest.Eval[[]string](r.Tab, `fetch("`+lesson.file+`").then((r) => r.text()).then((page) => [...page.matchAll(/id="figure-(\w+)"/g)].map((m) => m[1]))`)
		if len(keys) < 2 {
			t.Fatalf("%s has the figures %v", lesson.file, keys)
		}
		for _, key := range keys {
			r.goTo(lesson.file + "#v=1&embed=" + key)
			for _, width := range []int64{560, 360} {
				r.Resize(width, 860)
				r.catchUp()
				if height := browsertest.Eval[int](r.Tab, "document.documentElement.scrollHeight"); height > 860 || !r.Has(".embed #figure-"+key) {
					t.Errorf("%s of %s is %d pixels high in a frame %d wide", key, lesson.file, height, width)
				}
			}
		}
	}
}
