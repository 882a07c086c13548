//go:build browser

package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"poisonlab/native/internal/browsertest"
	"poisonlab/native/internal/devices"
	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/native/internal/server"
	"poisonlab/native/internal/site"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

const (
	adminToken = "pl_the-admin-token"
	basePath   = "/course/"
	// A job with this name fails.
	doomed = "doomed"
)

// fixture is a server under a base path, with one worker, and a browser.
type fixture struct {
	*browsertest.Tab
	t       *testing.T
	queue   *jobs.Queue
	config  server.Config
	address string
	// stop ends the server, and leaves the worker running.
	stop func()

	// brakes has a brake for each job name that a test holds.
	brakes sync.Map
}

// brake stops a real run or audit at a step, so that a test need not race it.
type brake struct {
	step     int
	released chan struct{}
}

func start(t *testing.T, config server.Config) *fixture {
	f := &fixture{t: t, config: config}
	f.config.Site = site.Serve(browsertest.Site(t), basePath)
	library := jobs.NewLibrary("")
	library.Cache = t.TempDir()
	f.queue = labtest.Must(jobs.Open(t.Context(), jobs.Config{Folder: t.TempDir(), Version: "test", Library: library, OpenDevice: devices.Open, Run: f.run, Audit: f.audit}))(t)
	var upkeep sync.WaitGroup
	t.Cleanup(func() {
		upkeep.Wait()
		f.queue.Close()
	})
	f.must(f.queue.Host(t.Context()))
	upkeep.Go(func() { f.queue.Keep(t.Context()) })
	t.Cleanup(labtest.Must(f.queue.Work(t.Context(), jobs.WorkerConfig{Name: "bench", Device: "cpu", Slice: labtest.Patience}))(t).Stop)
	f.config.Queue, f.config.AdminToken, f.config.BasePath = f.queue, adminToken, basePath
	f.listen("127.0.0.1:0")
	f.Tab = browsertest.NewTab(t)
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) listen(host string) {
	listener := labtest.Must(net.Listen("tcp", host))(f.t)
	s := labtest.Must(server.New(f.t.Context(), f.config))(f.t)
	f.address = "http://" + listener.Addr().String() + basePath
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- s.Serve(ctx, listener, nil) }()
	f.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			f.t.Error(err)
		}
	})
	f.t.Cleanup(f.stop)
}

// restart serves again at the same address.
func (f *fixture) restart() {
	f.stop()
	f.listen(strings.Split(f.address, "/")[2])
}

func (f *fixture) run(ctx context.Context, spec experiment.Spec, env experiment.Env) (*experiment.Outcome, error) {
	if spec.Name == doomed {
		return nil, experiment.BadInput(errors.New("the <i>disk</i> caught fire"))
	}
	return experiment.Run(ctx, spec, f.braked(ctx, spec.Name, experiment.StageAttack, env))
}

// braked returns an Env that waits in the given stage, if the name has a brake. An
// audit's trials have no events, and so never wait.
func (f *fixture) braked(ctx context.Context, name string, stage experiment.Stage, env experiment.Env) experiment.Env {
	held, found := f.brakes.Load(name)
	if !found || env.Emit == nil {
		return env
	}
	b, emit := held.(brake), env.Emit
	env.Emit = func(e experiment.Event) {
		emit(e)
		if e.Stage == stage && e.Kind == experiment.EventProgress && e.Step >= b.step {
			select {
			case <-b.released:
			case <-ctx.Done():
			case <-f.t.Context().Done():
			}
		}
	}
	return env
}

// write makes a file for the browser to upload.
func (f *fixture) write(name, content string) (path string) {
	path = filepath.Join(f.t.TempDir(), name)
	f.must(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (f *fixture) hold(name string, step int) (release func()) {
	b := brake{step, make(chan struct{})}
	f.brakes.Store(name, b)
	return func() { close(b.released) }
}

// signIn follows a sign-in link, as a newcomer does.
func (f *fixture) signIn(token string) {
	f.t.Helper()
	f.Open(protocol.SignInLink(f.address, token))
	f.WaitFor("#new-run")
}

// submit adds a job behind the page's back, as another tab or a terminal would.
func (f *fixture) submit(spec string) string {
	f.t.Helper()
	return labtest.Must(f.queue.Submit(f.t.Context(), jobs.Administrator, labtest.Run(labtest.Must(experiment.ParseSpec([]byte(spec)))(f.t))))(f.t).ID
}

func (f *fixture) visit(fragment string) {
	f.t.Helper()
	browsertest.Eval[string](f.Tab, fmt.Sprintf("location.hash = %q", fragment))
}

// job returns the server's copy of the job that the page shows.
func (f *fixture) job() protocol.Job {
	f.t.Helper()
	f.WaitFor("#run")
	id := strings.TrimPrefix(browsertest.Eval[string](f.Tab, "location.hash"), "#run=")
	return labtest.Must(f.queue.Job(f.t.Context(), jobs.Administrator, id))(f.t)
}

// finished waits until the page shows a job that is done, with all of its log.
func (f *fixture) finished() protocol.Job {
	f.t.Helper()
	f.WaitFor("#run:is([data-state=done], [data-state=failed])")
	job := f.job()
	if job.Result == nil {
		f.t.Fatalf("the job failed: %v", job.Error)
	}
	f.WaitFor(fmt.Sprintf("#run[data-entries='%d']", job.Entries))
	return job
}

// says waits for an element to hold some text.
func (f *fixture) says(selector, text string) {
	f.t.Helper()
	f.Until(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
}

func (f *fixture) awaitCount(selector string, want int) {
	f.t.Helper()
	f.Until(fmt.Sprintf("document.querySelectorAll(%q).length === %d", selector, want))
}

func (f *fixture) estimated() {
	f.t.Helper()
	f.WaitFor("#estimate:not(.stale)")
}

// inspect checks the view on a phone and a desk, in both themes, for sideways
// scrolling and with axe-core.
func (f *fixture) inspect(name string) {
	f.t.Helper()
	for _, look := range []struct {
		width, height int64
		theme         string
		axe           bool // each run takes about a second
	}{{360, 740, "light", false}, {360, 740, "dark", true}, {1440, 900, "dark", false}, {1440, 900, "light", true}} {
		f.Resize(look.width, look.height)
		f.Prefer(look.theme)
		f.WaitFor("html[data-theme=" + look.theme + "]")
		if width := browsertest.Eval[int64](f.Tab, "scrollTo(0, 0), document.documentElement.scrollWidth"); width > look.width {
			f.t.Errorf("%s is %d pixels wide in a window of %d", name, width, look.width)
		}
		f.Shoot(fmt.Sprint("lab-", name, "-", look.width, "-", look.theme))
		if look.axe {
			f.CheckAccessibility()
		}
	}
}
