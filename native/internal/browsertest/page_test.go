//go:build browser

package browsertest_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/xml"
	"image/png"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/site/builder"
	"poisonlab/shared/experiment"
)

func TestLinksAndHistory(t *testing.T) {
	r := newReader(t)
	r.visit("sandbox.html")
	r.ClickAt(r.Within("#figure-data .art", 0.9, 0.7))
	r.catchUp()
	first := r.reading("residual")
	r.set("budget", "1.3")
	second := r.reading("residual")
	r.set("seed", "12")
	link, algorithm := r.address(), r.reading("algorithm")

	travel := func(call string) {
		browsertest.Eval[bool](r.Tab, `new Promise((resolve) => { addEventListener("popstate", () => resolve(true)); history.`+call+` })`)
		r.catchUp()
	}
	r.click(".onward")
	r.wantVerdict("anywhere")
	travel("go(-3)")
	r.wantReading("residual", first, 0)
	travel("forward()")
	r.wantReading("residual", second, 0)

	r.visit(strings.TrimPrefix(link, r.base))
	r.wantReading("residual", second, 0)
	r.wantReading("algorithm", algorithm, 0)
	if r.Property("#budget", "value") != "1.3" || r.Property("#seed", "value") != "12" || first == second {
		t.Errorf("%s did not restore its controls", link)
	}

	r.Open(r.base + "lab.html")
	r.click(".brand")
	r.wantVerdict("healthy")

	r.visit("#v=1&budget=%zz&target=1")
	if notice := r.Text(".notice"); !strings.Contains(notice, "damaged") || r.Property("#budget", "value") != "0.5" {
		t.Errorf("a damaged link gave the notice %q", notice)
	}
}

func TestAStaticHostServesItUnderASubPathAndThenOffline(t *testing.T) {
	host := httptest.NewServer(http.StripPrefix("/a/b", http.FileServerFS(browsertest.Site(t))))
	defer host.Close()
	r := &reader{Tab: browsertest.NewTab(t), t: t, base: host.URL + "/a/b/"}
	r.visit("#v=1")
	r.Until("navigator.serviceWorker.controller")
	r.set("budget", "1")
	host.Close()

	r.Reload()
	r.catchUp()
	r.wantVerdict("reached")
	r.visit("three-points.html")
	r.set("scale", "0.9")
	r.wantVerdict("reached")
}

func TestExports(t *testing.T) {
	r := newReader(t)
	r.visit("#v=1&budget=1")
	save := func(menu, item, name string) []byte {
		r.Click(menu + " summary")
		r.Click(menu + " " + item)
		return r.Downloaded(name)
	}
	var svg struct{ XMLName xml.Name }
	if err := xml.Unmarshal(save("#menu-weights", `[data-export="svg"]`, "tipping-point-weights.svg"), &svg); err != nil || svg.XMLName.Local != "svg" {
		t.Errorf("the SVG is %v: %v", svg, err)
	}
	if image, err := png.DecodeConfig(bytes.NewReader(save("#menu-data", `[data-export="png"]`, "tipping-point-data.png"))); err != nil || image.Width < 1000 {
		t.Errorf("the PNG is %v: %v", image, err)
	}
	if rows := bytes.Count(save("#share", "#export-csv", "tipping-point.csv"), []byte("\n")); rows != 1+200+200 {
		t.Errorf("the CSV has %d rows", rows)
	}
	spec, err := experiment.ParseSpec(save("#share", "#export-spec", "tipping-point.json"))
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := experiment.Run(t.Context(), spec, experiment.Env{})
	if err != nil {
		t.Fatal(err)
	}
	r.wantVerdict(string(outcome.Result.Verdict))
	r.wantReading("accuracy", float64(outcome.Result.PoisonedAccuracy), 0)
	r.wantReading("distance", float64(outcome.Result.Distance), 1e-6)
}

func TestATeachersTools(t *testing.T) {
	r := newReader(t)
	r.visit("#v=1")
	r.click("#share summary")
	r.click("#hide-loss")
	r.click("#hide-formula")
	typeSize := func() float64 {
		return browsertest.Eval[float64](r.Tab, `parseFloat(getComputedStyle(document.querySelector(".verdict")).fontSize)`)
	}
	usual := typeSize()
	r.click("#present")
	r.Reload()
	r.settle()
	if r.Has("#loss") || r.Has("main math") || !r.Has("#solver") || typeSize() < 1.25*usual {
		t.Errorf("%s shows hidden parts, or type of %v against %v", r.address(), typeSize(), usual)
	}
	r.Shoot("playground-present")
	r.Press("#budget", kb.Escape)
	r.WaitFor(".shell:not(.present)")
	r.click("#theme")
	r.Reload()
	r.WaitFor("html[data-theme=dark]")

	browsertest.Eval[bool](r.Tab, `!!(navigator.clipboard.writeText = async (text) => window.copied = text)`)
	r.click("#menu-weights summary")
	r.click(`#menu-weights [data-export="embed"]`)
	r.Until("window.copied")
	browsertest.Eval[bool](r.Tab, `!document.querySelector("footer").insertAdjacentHTML("beforeend", copied)`)
	const frame = `document.querySelector("iframe").contentDocument`
	r.Until(frame + `.querySelector("html:not(.loading) .embed #figure-weights")`)
	if !browsertest.Eval[bool](r.Tab, frame+`.querySelectorAll("figure").length === 1 && `+frame+`.body.scrollHeight <= document.querySelector("iframe").height`) {
		t.Error("the embed is not one figure that fits its frame")
	}
	r.Shoot("playground-embed")
}

func TestAFingerDragsOnAPhone(t *testing.T) {
	r := newReader(t)
	r.Resize(360, 740)
	r.visit("#v=1")
	r.Swipe(handle("target"), 15, -15)
	r.catchUp()
	r.wantVerdict("reached")
	if !r.inSight(".verdict") || !r.inSight("#figure-weights .plot") {
		t.Error("the drag and its verdict are not on the screen together")
	}
}

func TestEveryPageHasItsTextAndFiguresBeforeTheProgramArrives(t *testing.T) {
	whole := regexp.MustCompile(`(?s)<h1>.+</h1>.*<svg [^>]*class="chart".*<math`)
	for _, lesson := range lessons {
		file := lesson.file
		if page, err := fs.ReadFile(browsertest.Site(t), file); err != nil || !whole.Match(page) {
			t.Errorf("%s is not prerendered: %v", file, err)
		}
	}
}

// gzipped is the size of all the site's WebAssembly, at gzip's usual level.
func gzipped(t testing.TB) int {
	var packed bytes.Buffer
	program, err := fs.ReadFile(browsertest.Site(t), builder.Program)
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(program) // a bytes.Buffer does not fail
	if err = cmp.Or(err, writer.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.Len()
}

// Whatever imports net/http brings back the eighth that the builder takes out of go-app.
func TestTheProgramHasNoHTTPStack(t *testing.T) {
	program, err := fs.ReadFile(browsertest.Site(t), builder.Program)
	if err != nil || bytes.Contains(program, []byte("net/http.")) || !bytes.Contains(program, []byte("encoding/json.")) {
		t.Errorf("the program names net/http, or no package at all: %v", err)
	}
}

func TestTheProgramIsUnderFourMegabytes(t *testing.T) {
	if size := gzipped(t); size >= 4e6 {
		t.Errorf("gzipped, it is %d bytes", size)
	}
}
