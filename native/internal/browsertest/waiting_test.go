//go:build browser

package browsertest_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/site/builder"
)

// slowReader's host sends half of the program, and the rest once finish is called.
func slowReader(t *testing.T) (r *reader, finish func()) {
	t.Helper()
	files := browsertest.Site(t)
	program, err := fs.ReadFile(files, builder.Program)
	if err != nil {
		t.Fatal(err)
	}
	rest := make(chan struct{})
	finish = sync.OnceFunc(func() { close(rest) })
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if path.Base(request.URL.Path) != builder.Program {
			http.FileServerFS(files).ServeHTTP(w, request)
			return
		}
		w.Header().Set("Cache-Control", "no-store")
		_, _ = w.Write(program[:len(program)/2]) // the page may have gone
		_ = http.NewResponseController(w).Flush()
		select {
		case <-rest:
			_, _ = w.Write(program[len(program)/2:])
		case <-request.Context().Done():
		}
	}))
	t.Cleanup(host.Close)
	t.Cleanup(finish)
	return &reader{Tab: browsertest.NewTab(t), t: t, base: host.URL + "/"}, finish
}

// glimpse opens a link, and waits only for the first half of the program.
func (r *reader) glimpse(link string) {
	r.t.Helper()
	r.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(r.base+link))
	r.Until(`document.querySelector(".loading progress#download")?.position > 0.45`)
	if !r.inSight("#download") || !r.inSight(".plot") || !browsertest.Eval[bool](r.Tab, `document.querySelector(".plot").checkVisibility({visibilityProperty: true})`) {
		r.t.Errorf("while it loads, %q shows no progress or no figure", link)
	}
}

func TestWhileTheProgramLoadsALinkShowsWhatItAsksFor(t *testing.T) {
	r, _ := slowReader(t)
	r.glimpse("#v=1&hide=budget,verdict")
	if r.Has("#budget") || r.Has(".verdict") || !r.Has("main.current #figure-weights") {
		t.Error("the released link does not show the tipping point, less its hidden parts")
	}
	r.Shoot("playground-loading")
	r.glimpse("#v=1&embed=residual&budget=1")
	if !r.Has(".embed main.stale .large #figure-residual") || r.Has("#figure-data") {
		t.Error("the embed is not its one figure, marked as stale")
	}
	r.glimpse("story.html#v=1&chapter=6")
	r.WaitFor(`[data-chapter="6"]`)
}

func TestTheStoryCanBeReadBeforeTheProgramArrives(t *testing.T) {
	r, finish := slowReader(t)
	r.Resize(390, 844)
	r.glimpse("")
	if width := browsertest.Eval[float64](r.Tab, `document.querySelector(".chart").viewBox.baseVal.width`); width > 390 {
		t.Errorf("a figure drawn %v wide has type too small for a phone", width)
	}
	r.Click("#next")
	r.Click("#next")
	r.WaitFor(`.loading [data-chapter="3"]`)
	r.Click("#show-me")
	finish()
	r.WaitFor(`html:not(.loading) [data-chapter="3"] [data-verdict="unsure"]`)
}

func TestEarlyClicksAreKept(t *testing.T) {
	r, finish := slowReader(t)
	r.Prefer("light")
	r.glimpse("limit.html")
	r.Click(`#guess [data-value="a"]`)
	r.Click(`#loss [data-value="hinge"]`)
	r.Set("#budget", "1.9")
	r.Click("#more")
	r.Click("#expert summary")
	r.Click("#theme")
	r.WaitFor(`.loading[data-theme=dark] .stale #loss [data-value="hinge"][aria-pressed=true]`)
	finish()
	r.WaitFor("html:not(.loading) main.current #expert[open]")
	for _, want := range []string{"guess=a", "loss=hinge", "budget=1.9", "more=1"} {
		if !strings.Contains(r.address(), want) {
			t.Errorf("%s lacks %s", r.address(), want)
		}
	}
}

func TestStaleResultsLookStale(t *testing.T) {
	r := newReader(t)
	r.visit("defenses.html#v=1&defense=influence")
	// Holding back the page's messages stands for a slow computation.
	browsertest.Eval[bool](r.Tab, `window.held = [], !!(poisonlab.worker().postMessage = (message) => held.push(message))`)
	r.Click(`#defense [data-value="maxup"]`)
	const opacities = `[".verdict", ".readings dd", ".art", "figcaption"].map((part) => Number(getComputedStyle(document.querySelector(part)).opacity))`
	r.Until(`Math.max(...` + opacities + `) < 0.5`)
	r.Shoot("playground-stale")
	browsertest.Eval[bool](r.Tab, `delete poisonlab.worker().postMessage, !held.forEach((message) => poisonlab.worker().postMessage(message))`)
	r.Until(`Math.min(...` + opacities + `) === 1`)
	if caption := r.Text("figcaption"); !strings.Contains(caption, "MaxUp") {
		t.Error(caption)
	}
}

func TestThePhaseDiagramCountsAttacksAsTheyFinish(t *testing.T) {
	r := newReader(t)
	r.visit("phase.html#v=1&step=0")
	browsertest.Eval[bool](r.Tab, `{
		window.counts = [];
		const text = (selector) => document.querySelector(selector).textContent;
		const tried = (side) => Number(text("[data-reading=" + side + "]").split(" ").at(-1));
		!new MutationObserver(() => document.querySelector("main.current") && counts.push([Number(text(".count").match(/\d+/)), tried("above") + tried("below")]))
			.observe(document.body, {subtree: true, childList: true, characterData: true});
	}`)
	r.set("scrub", "192")
	r.settle()
	counts := browsertest.Eval[[][2]int](r.Tab, "counts")
	for _, count := range counts {
		// A few attacks lie on the curve, and count on neither side.
		if said, done := count[0], count[1]; said < done || said > done+6 {
			t.Errorf("the page says %d when %d are done", said, done)
		}
	}
	if len(counts) < 2 {
		t.Errorf("the count went through %v", counts)
	}
}

func TestTheDigitsLoadOnDemandAndAFailureCanBeRetried(t *testing.T) {
	var asked atomic.Int32
	files := http.FileServerFS(browsertest.Site(t))
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if path.Ext(request.URL.Path) == ".bin" && asked.Add(1) == 1 {
			http.Error(w, "busy", http.StatusServiceUnavailable)
			return
		}
		files.ServeHTTP(w, request)
	}))
	defer host.Close()
	r := &reader{Tab: browsertest.NewTab(t), t: t, base: host.URL + "/"}
	r.Tolerate("503")
	r.visit("")
	r.Until("navigator.serviceWorker.controller")
	if asked.Load() != 0 {
		t.Error("the digits were fetched for the story")
	}
	r.goTo("digits.html")
	if notice := r.Text(".notice"); !strings.Contains(notice, "try again") {
		t.Errorf("the notice is %q", notice)
	}
	r.set("budget", "0.05")
	r.wantVerdict("reversed")
}
