//go:build browser

package lab

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/server"
	"poisonlab/native/internal/skip"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

const pixels = `[...document.querySelectorAll("#poison canvas")].map((c) => c.toDataURL()).join()`

func percent(x experiment.Number) string { return fmt.Sprintf("%.2f%%", 100*x) }

func TestANewcomersFirstRun(t *testing.T) {
	f := start(t, server.Config{})
	if !slices.Contains(labtest.Must(f.queue.Offer(t.Context()))(t).Choices["data"], "mnist") {
		skip.Missing(t, "MNIST", "run poisonlab data fetch mnist")
	}
	release := f.hold("", 3)
	f.signIn(adminToken)
	if address := browsertest.Eval[string](f.Tab, "location.href"); address != f.address+"lab" {
		t.Errorf("after signing in, the address is %s", address)
	}
	f.says("#estimate", "About")
	f.inspect("form")
	f.Click("#start")

	midway := func() string {
		t.Helper()
		f.WaitFor("#run[data-state=running] #stage-threshold.done ~ #stage-attack.active")
		f.says("#stage-attack", "3 of")
		f.WaitFor("#plot-attack svg")
		f.WaitFor("#plot-training svg")
		f.awaitCount("#poison li canvas:last-of-type", 8)
		if !f.Has("#tile-poisoned.unknown") || f.Has("#tile-tau.unknown") || f.Has("[data-file='poison.npz']") {
			t.Errorf("midway the page says %s", f.Text(".tiles"))
		}
		return f.Text(".tiles") + f.Property(".plates:has(#plot-attack)", "innerHTML.match(/<svg.*?<.svg>/g)") + browsertest.Eval[string](f.Tab, pixels)
	}
	before := midway()
	early := browsertest.Eval[string](f.Tab, pixels)
	f.inspect("running")
	f.Reload()
	if midway() != before {
		t.Error("the figures, curves or pictures differ after a reload")
	}

	release()
	job := f.finished()
	r := job.Result
	f.says("#state", "Reached")
	f.says("#tile-clean", percent(r.CleanAccuracy))
	f.says("#tile-poisoned", percent(r.PoisonedAccuracy))
	f.inspect("done")
	if r.CleanCount != 60_000 || r.CleanAccuracy < 0.9 {
		t.Errorf("%d points and an accuracy of %v are not MNIST's", r.CleanCount, r.CleanAccuracy)
	}
	if browsertest.Eval[string](f.Tab, pixels) == early {
		t.Error("the pictures did not change")
	}
	f.Set("#scrubber", "1")
	f.WaitFor("#poison[data-step='0']")

	f.Click("#download")
	poison := f.Downloaded("poison.npz")
	original := labtest.Must(f.queue.OpenFile(t.Context(), jobs.Administrator, job.ID, "poison.npz"))(t)
	defer original.Close()
	if !bytes.Equal(poison, labtest.Must(io.ReadAll(original))(t)) {
		t.Error("the download differs from the server's file")
	}
	if x := labtest.Must(npy.ReadZip(poison))(t)[0]; x.Name != "x" || x.Shape[0] != 1800 {
		t.Errorf("the poison begins with %s of shape %v, want 3%% of 60,000 points", x.Name, x.Shape)
	}
	for _, request := range f.Requests() {
		if address, _, _ := strings.Cut(request, "#"); strings.Contains(address, adminToken) {
			t.Errorf("the token was sent in %s", request)
		}
	}
}

func TestQueueingCancellingAndReconnecting(t *testing.T) {
	f := start(t, server.Config{})
	f.hold("first", 1)
	release := f.hold("third", 1)
	f.signIn(adminToken)
	first := f.submit(`{"name": "first", "data": "or", "budget": 0.3, "solver": "adam"}`)
	f.says(".recent", "Running")
	second := f.submit(`{"name": "second", "data": "or", "budget": 0.3, "solver": "adam"}`)
	third := f.submit(`{"name": "third", "data": "or", "budget": 0.3, "solver": "adam"}`)

	f.visit("#run=" + third)
	f.says("#state", "Queued, 2nd")
	f.inspect("queued")
	labtest.Must(f.queue.Cancel(t.Context(), jobs.Administrator, second))(t)
	f.says("#state", "Queued, next")

	f.Click(".recent a[href='#run=" + first + "']")
	f.says("h1", "first")
	f.Click("#cancel")
	f.says("#state", "Cancelled")
	if state := f.job().State; state != protocol.Cancelled {
		t.Errorf("on the server the job is %s", state)
	}

	browsertest.Eval[bool](f.Tab, "!history.back()")
	f.says("h1", "third")
	f.WaitFor("#stage-attack.active")
	f.Tolerate("ERR_CONNECTION_")
	f.stop()
	f.WaitFor("#reconnecting")
	f.inspect("reconnecting")
	release()
	f.restart()
	f.finished()
	if f.Has("#reconnecting") {
		t.Error("the page has caught up, and still says that it is reconnecting")
	}

	f.Click(".head .confirm summary")
	f.Click("#delete")
	f.awaitCount("#history tbody tr", 2)
	f.visit("#run=" + third)
	f.says("h1", "No such run")
}

func TestMarkupStaysText(t *testing.T) {
	const markup = `<img src=x onerror="window.broken=1"></title><b>%s &amp;`
	f := start(t, server.Config{})
	f.signIn(adminToken)
	f.Set("#field-data", "or")
	f.Press("#field-name", markup)
	f.Click("#start")
	named := f.finished()
	if named.Spec.Name != markup {
		t.Fatalf("the name arrived as %q", named.Spec.Name)
	}
	failed := f.submit(`{"name": "` + doomed + `", "data": "or"}`)
	for _, place := range []struct{ fragment, selector, text string }{
		{"#run=" + named.ID, "h1", markup},
		{"#run=" + named.ID, "title", markup},
		{"#history", "#history tbody", markup},
		{"#compare=" + named.ID + "," + failed, "#comparison thead", markup},
		{"#server", ".recent", markup},
		{"#run=" + failed, "#explanation", "<i>disk</i> caught fire"},
	} {
		f.visit(place.fragment)
		f.says(place.selector, place.text)
		if f.Has("main :is(img, b, i)") || browsertest.Eval[bool](f.Tab, `"broken" in window`) {
			t.Errorf("%s made elements of a user's text", place.fragment)
		}
	}
	f.inspect("failed")
}
