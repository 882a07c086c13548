package datastore

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"poisonlab/shared/experiment"
)

// loopback is a set whose only mirrors are servers of the test's own.
type loopback struct {
	collection
	store    Store
	content  []byte
	temp     string
	requests atomic.Int64
}

func newLoopback(t *testing.T) *loopback {
	l := &loopback{collection: cifar10, store: Store{Cache: t.TempDir(), firstPause: time.Millisecond}, temp: t.TempDir()}
	l.content = must(os.ReadFile(fixtures + "cifar-10-python2.tar.gz"))(t)
	l.mirrors, l.downloads = nil, []download{{"cifar-10.tar.gz", digest(l.content)}}
	t.Setenv("POISONLAB_OFFLINE", "")
	t.Setenv("TMPDIR", l.temp)
	return l
}

func (l *loopback) addMirror(t *testing.T, handle http.HandlerFunc) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		l.requests.Add(1)
		handle(w, r)
	}))
	t.Cleanup(server.Close)
	l.mirrors = append(l.mirrors, server.URL+"/")
}

func (l *loopback) serve(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", fmt.Sprint(len(l.content)))
	w.Header().Set("Content-Encoding", "gzip") // as some mirrors label a .gz
	_, _ = w.Write(l.content)
}

func (l *loopback) stall(w http.ResponseWriter, r *http.Request) {
	_, _ = w.Write(l.content[:100])
	_ = http.NewResponseController(w).Flush()
	<-r.Context().Done()
}

func (l *loopback) obtain(ctx context.Context) error {
	_, _, err := l.store.obtain(ctx, &l.collection)
	return err
}

// kept returns how many bytes the cache and the temporary folder hold of downloads.
func (l *loopback) kept(t *testing.T) (size int64) {
	t.Helper()
	if left := must(fs.Glob(os.DirFS(l.temp), "*"))(t); left != nil {
		t.Errorf("left behind: %q", left)
	}
	for _, path := range must(filepath.Glob(filepath.Join(l.store.Cache, downloadFolder, "*", "*")))(t) {
		if !strings.HasSuffix(path, validatorSuffix) {
			size += must(os.Stat(path))(t).Size()
		}
	}
	return size
}

func (l *loopback) wantKept(t *testing.T, want int64) {
	t.Helper()
	if size := l.kept(t); size != want {
		t.Errorf("%d bytes of the download were kept, want %d", size, want)
	}
}

func TestADownloadIsCheckedAndMadeOnce(t *testing.T) {
	for _, useMD5 := range []bool{false, true} {
		l := newLoopback(t)
		if useMD5 {
			l.downloads[0].sum = fmt.Sprintf("%x", md5.Sum(l.content))
		}
		l.addMirror(t, http.NotFound)
		l.addMirror(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/moved" {
				l.serve(w, r)
			} else {
				http.Redirect(w, r, "/moved", http.StatusFound)
			}
		})
		var done, total int64
		l.store.Progress = func(_ string, d, of int64) { done, total = d, of }
		must(0, l.obtain(t.Context()))(t)
		d, where, err := l.store.obtain(t.Context(), &l.collection)
		if err != nil || d.Train.Len() != 10 || !strings.HasPrefix(where, l.store.Cache) || l.requests.Load() != 3 {
			t.Errorf("the second load came from %q after %d requests: %v", where, l.requests.Load(), err)
		}
		if size := int64(len(l.content)); done != size || total != size {
			t.Errorf("progress ended at %d of %d, want %d", done, total, size)
		}
		l.wantKept(t, 0)
	}
}

func TestAFailedDownloadSaysWhyAndLeavesNothing(t *testing.T) {
	l := newLoopback(t)
	failures := map[string]http.HandlerFunc{
		"answered 404":      http.NotFound,
		"an HTML page":      func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Please log in") },
		"not the published": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(l.content[1:]) },
	}
	for _, handle := range failures {
		l.addMirror(t, handle)
	}
	err := l.obtain(t.Context())
	for words := range failures {
		if err == nil || !strings.Contains(err.Error(), words) || errors.Is(err, experiment.ErrBadInput) {
			t.Errorf("got %v, want a failure with %q", err, words)
		}
	}
	if l.requests.Load() != 3 {
		t.Errorf("there were %d requests, though asking again could not help", l.requests.Load())
	}
	l.wantKept(t, 0)
}

func TestASilentMirrorIsGivenUp(t *testing.T) {
	l := newLoopback(t)
	l.addMirror(t, l.stall)
	l.store.patience = 50 * time.Millisecond
	if err := l.obtain(t.Context()); err == nil || !strings.Contains(err.Error(), "nothing came for 50ms") {
		t.Errorf("got %v", err)
	}
	l.wantKept(t, 100)
}

func TestAnInterruptedDownloadTriesNoOtherMirror(t *testing.T) {
	l := newLoopback(t)
	l.addMirror(t, l.stall)
	l.addMirror(t, l.serve)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	l.store.Progress = func(string, int64, int64) { cancel() }
	if err := l.obtain(ctx); !errors.Is(err, context.Canceled) || l.requests.Load() != 1 {
		t.Errorf("got %v after %d requests", err, l.requests.Load())
	}
	l.wantKept(t, 100)
}

func TestOfflineMakesNoRequest(t *testing.T) {
	l := newLoopback(t)
	l.addMirror(t, l.serve)
	for _, value := range []string{"1", "true", "yes", "0"} {
		t.Setenv("POISONLAB_OFFLINE", value)
		l.store.Offline = value == "0"
		wantRefusal(t, l.obtain(t.Context()), "downloads are switched off")
	}
	if l.requests.Load() != 0 {
		t.Errorf("there were %d requests", l.requests.Load())
	}
}
