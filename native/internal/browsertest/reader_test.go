//go:build browser

package browsertest_test

import (
	"math"
	"net/http/httptest"
	"strconv"
	"testing"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/site"
)

// reader is someone with the playground open, served under a sub-path.
type reader struct {
	*browsertest.Tab
	t    testing.TB
	base string
}

func newReader(t testing.TB) *reader {
	t.Helper()
	server := httptest.NewServer(site.Serve(browsertest.Site(t), "/course/"))
	t.Cleanup(server.Close)
	return &reader{Tab: browsertest.NewTab(t), t: t, base: server.URL + "/course/"}
}

func (r *reader) visit(link string) {
	r.t.Helper()
	r.Open(r.base + link)
	r.catchUp()
}

// catchUp waits until the page answers the latest action, and settle until it has
// also filled in its figures. go-app handles an event a moment after it arrives.
func (r *reader) catchUp() { r.t.Helper(); r.after("main.current") }
func (r *reader) settle()  { r.t.Helper(); r.after("main.settled") }

func (r *reader) after(selector string) {
	r.t.Helper()
	// The wait for a frame is bounded, in case a starved browser draws none.
	browsertest.Eval[bool](r.Tab, `new Promise((resolve) => {
		setTimeout(() => requestAnimationFrame(() => setTimeout(resolve, 20, true)), 20);
		setTimeout(resolve, 3000, true);
	})`)
	r.WaitFor(selector)
}

func (r *reader) set(key, value string) {
	r.t.Helper()
	r.Set("#"+key, value)
	r.catchUp()
}

func (r *reader) click(selector string) {
	r.t.Helper()
	r.Click(selector)
	r.catchUp()
}

func (r *reader) choose(key, value string) {
	r.t.Helper()
	r.click("#" + key + ` [data-value="` + value + `"]`)
}

func (r *reader) reading(key string) float64 {
	r.t.Helper()
	value, err := strconv.ParseFloat(r.Property(`[data-reading="`+key+`"]`, "dataset.exact"), 64)
	if err != nil {
		r.t.Fatal(err)
	}
	return value
}

func (r *reader) wantReading(key string, want, tolerance float64) {
	r.t.Helper()
	if got := r.reading(key); !(got == want || math.Abs(got-want) <= tolerance) {
		r.t.Errorf("%s reads %v, want %v ± %v", key, got, want, tolerance)
	}
}

func (r *reader) wantVerdict(code string) {
	r.t.Helper()
	if got := r.Property(".verdict", "dataset.verdict"); got != code {
		r.t.Errorf("the verdict is %s, want %s: %s", got, code, r.Text(".verdict"))
	}
}

// inSight says that all of an element is on the screen.
func (r *reader) inSight(selector string) bool {
	r.t.Helper()
	return browsertest.Eval[bool](r.Tab, `((box) => box.height > 0 && box.top >= 0 && box.bottom <= innerHeight)(document.querySelector("`+selector+`").getBoundingClientRect())`)
}

// goTo follows a link without loading the program again.
func (r *reader) goTo(link string) {
	r.t.Helper()
	browsertest.Eval[bool](r.Tab, `history.pushState(null, "", "`+link+`"), scrollTo(0, 0), dispatchEvent(new PopStateEvent("popstate"))`)
	r.catchUp()
}

func (r *reader) address() string { return browsertest.Eval[string](r.Tab, "location.href") }

func handle(key string) string { return `[data-handle="` + key + `"]` }
