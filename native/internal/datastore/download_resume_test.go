package datastore

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const entityTag = `"first"`

// ranges serves the file with net/http's own handling of Range and If-Range.
func (l *loopback) ranges(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("ETag", entityTag)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(l.content))
}

// limited passes on the first bytes of a response, and then calls stop.
type limited struct {
	http.ResponseWriter
	left int
	stop func()
}

func (w *limited) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p[:min(len(p), w.left)])
	w.left -= n
	if n < len(p) {
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		w.stop()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func cutOff(after int, handle http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { handle(&limited{w, after, func() {}}, r) }
}

func stalled(after int, handle http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		handle(&limited{w, after, func() { <-r.Context().Done() }}, r)
	}
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

// addScript adds a mirror that answers with each handler in turn, and then with the
// last. It returns a function that lists each request's Range and If-Range.
func (l *loopback) addScript(t *testing.T, handlers ...http.HandlerFunc) func() []string {
	var mu sync.Mutex
	var asked []string
	l.addMirror(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		handle := handlers[min(len(asked), len(handlers)-1)]
		asked = append(asked, r.Header.Get("Range")+r.Header.Get("If-Range"))
		mu.Unlock()
		handle(w, r)
	})
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(asked)
	}
}

func from(offset int) string { return fmt.Sprintf("bytes=%d-%s", offset, entityTag) }

func TestADownloadGoesOnFromWhereItStopped(t *testing.T) {
	l := newLoopback(t)
	changed := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", entityTag[:2]+`"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(l.content))
	}
	corrupt := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", entityTag)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(make([]byte, len(l.content))))
	}
	for name, c := range map[string]struct {
		script []http.HandlerFunc
		want   []string
	}{
		"cut off":         {[]http.HandlerFunc{cutOff(100, l.ranges), cutOff(50, l.ranges), l.ranges}, []string{"", from(100), from(150)}},
		"stalled":         {[]http.HandlerFunc{stalled(100, l.ranges), l.ranges}, []string{"", from(100)}},
		"busy":            {[]http.HandlerFunc{cutOff(100, l.ranges), status(503), status(429), l.ranges}, []string{"", from(100), from(100), from(100)}},
		"ignoring Range":  {[]http.HandlerFunc{cutOff(100, l.serve), l.serve}, []string{"", "bytes=100-"}},
		"a changed file":  {[]http.HandlerFunc{cutOff(100, corrupt), changed}, []string{"", from(100)}},
		"a damaged start": {[]http.HandlerFunc{cutOff(100, corrupt), l.ranges}, []string{"", from(100), ""}},
	} {
		l.mirrors, l.store.Cache = nil, t.TempDir()
		l.store.patience = 0
		if name == "stalled" {
			l.store.patience = time.Second / 2
		}
		var done, total int64
		l.store.Progress = func(_ string, d, of int64) { done, total = d, of }
		asked := l.addScript(t, c.script...)
		if err := l.obtain(t.Context()); err != nil || !slices.Equal(asked(), c.want) {
			t.Errorf("%s: got %v after the requests %q, want %q", name, err, asked(), c.want)
		}
		if size := int64(len(l.content)); done != size || total != size {
			t.Errorf("%s: progress ended at %d of %d, want %d", name, done, total, size)
		}
		l.wantKept(t, 0)
	}
}

func TestRetriesLastWhileTheFileGrows(t *testing.T) {
	l := newLoopback(t)
	const pieces = 3 * mostFruitlessRounds
	l.addMirror(t, cutOff(len(l.content)/pieces+1, l.ranges))
	if err := l.obtain(t.Context()); err != nil || l.requests.Load() < 2*mostFruitlessRounds {
		t.Errorf("got %v after %d requests", err, l.requests.Load())
	}
}

func TestPausesDoubleAndThePartOutlastsTheProcess(t *testing.T) {
	l := newLoopback(t)
	var pauses []time.Duration
	l.store.Retrying = func(_ string, _ error, pause time.Duration) { pauses = append(pauses, pause/time.Millisecond) }
	l.addMirror(t, cutOff(100, l.serve)) // it ignores Range, and never gets further
	err := l.obtain(t.Context())
	if err == nil || !strings.Contains(err.Error(), "broke off after 100 bytes") || !strings.Contains(err.Error(), "100 bytes are kept") {
		t.Errorf("got %v", err)
	}
	if want := []time.Duration{1, 2, 4, 8}; !slices.Equal(pauses, want) {
		t.Errorf("the pauses were %d ms, want %d", pauses, want)
	}

	// Neither a login page nor the wrong range may spoil the part, and any mirror can finish it.
	l.mirrors = nil
	l.addMirror(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "\n<!doctype html>") })
	l.addMirror(t, func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Range", "bytes=7-")
		l.ranges(w, r)
	})
	asked := l.addScript(t, l.ranges)
	if err := l.obtain(t.Context()); err != nil || !slices.Equal(asked(), []string{"bytes=100-"}) {
		t.Errorf("got %v after the requests %q", err, asked())
	}
}

func TestAWholePartIsNotFetchedAgain(t *testing.T) {
	l := newLoopback(t)
	part := partial{download: l.downloads[0], dir: filepath.Join(l.store.Cache, downloadFolder, l.name)}
	must(0, os.MkdirAll(part.dir, 0o777))(t)
	must(0, os.WriteFile(part.path(), l.content, 0o600))(t)
	l.addMirror(t, l.ranges)
	l.store.Progress = func(string, int64, int64) { t.Error("bytes were sent again") }
	must(0, l.obtain(t.Context()))(t)
}

func TestTwoDownloadsShareNoFile(t *testing.T) {
	l := newLoopback(t)
	l.addScript(t, stalled(100, l.ranges), l.ranges)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	second := l.store
	l.store.Progress = func(string, int64, int64) {
		if _, err := second.download(t.Context(), &l.collection); err != nil {
			t.Error(err)
		}
		cancel()
	}
	if err := l.obtain(ctx); err == nil {
		t.Error("the first download was not interrupted")
	}
	l.wantKept(t, 100)
}
