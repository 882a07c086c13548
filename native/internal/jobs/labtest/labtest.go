// Package labtest sets up labs for tests: a queue on either database, and jobs
// that do as a test says.
package labtest

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"testing"
	"time"

	"poisonlab/native/internal/devices"
	"poisonlab/native/internal/jobs"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// Patience bounds every wait. Only a test that fails takes this long.
const Patience = 3 * time.Minute

// Lab is a queue that is closed when its test ends.
type Lab struct {
	*jobs.Queue
	Config  jobs.Config
	Log     *Buffer
	t       testing.TB
	scripts sync.Map
}

// Script stands in for a job's work. If it returns nil, the job's Spec is then
// run in earnest and in silence, to have something to finish with.
type Script func(ctx context.Context, env experiment.Env) error

// Open returns a lab with its upkeep running, and no worker. It fills in what config lacks.
func Open(t testing.TB, config jobs.Config) *Lab {
	t.Helper()
	lab := &Lab{Log: new(Buffer), t: t}
	if config.Folder == "" {
		config.Folder = t.TempDir()
	}
	config.ReserveBytes = 1000
	library := jobs.NewLibrary("")
	library.Cache = t.TempDir()
	config.Log = slog.New(slog.NewTextHandler(lab.Log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	config.Library = library
	config.OpenDevice = devices.Open
	config.Run = lab.run
	config.Forecast = lab.forecast
	lab.Config = config
	lab.Queue = Must(jobs.Open(t.Context(), config))(t)
	var upkeep sync.WaitGroup
	t.Cleanup(func() {
		upkeep.Wait()
		lab.Close()
		if t.Failed() {
			t.Logf("the lab's log:\n%.20000s", lab.Log)
		}
	})
	if err := lab.Host(t.Context()); err != nil {
		t.Fatal(err)
	}
	upkeep.Go(func() { lab.Keep(t.Context()) })
	return lab
}

// StartWorker starts a CPU worker, which is stopped when the test ends, if not before.
func (l *Lab) StartWorker(config jobs.WorkerConfig) (worker *jobs.Worker, stop func()) {
	l.t.Helper()
	config.Device = "cpu"
	if config.Grace == 0 {
		config.Grace = time.Millisecond
	}
	worker = Must(l.Work(l.t.Context(), config))(l.t)
	stop = sync.OnceFunc(worker.Stop)
	l.t.Cleanup(stop)
	return worker, stop
}

// Tiny returns a real Spec that runs in a moment.
func Tiny(name string) experiment.Spec {
	return experiment.Spec{Name: name, Data: "toy", Budget: new(experiment.Share(1))}
}

// Run returns the order for a plain run.
func Run(spec experiment.Spec) protocol.Order {
	return protocol.Order{Kind: protocol.KindRun, Spec: spec}
}

type scripted struct {
	seconds float64
	script  Script
}

// Scripted returns a Spec that is estimated at the given seconds, and runs script.
func (l *Lab) Scripted(name string, seconds float64, script Script) experiment.Spec {
	l.scripts.Store(name, scripted{seconds, script})
	return Tiny(name)
}

func (l *Lab) run(ctx context.Context, spec experiment.Spec, env experiment.Env) (*experiment.Outcome, error) {
	if s, found := l.scripts.Load(spec.Name); found {
		if err := s.(scripted).script(ctx, env); err != nil {
			return nil, err
		}
		ctx, env = context.WithoutCancel(ctx), experiment.Env{}
	}
	return experiment.Run(ctx, spec, env)
}

func (l *Lab) forecast(ctx context.Context, spec experiment.Spec, env experiment.Env) (experiment.Estimate, error) {
	if s, found := l.scripts.Load(spec.Name); found {
		return experiment.Estimate{Seconds: s.(scripted).seconds, Bytes: 1e6}, nil
	}
	return experiment.Forecast(ctx, spec, env)
}

// Student makes a token.
func (l *Lab) Student(name string, limits protocol.Limits) (caller jobs.Caller, secret string) {
	l.t.Helper()
	secret = Must(l.Owners.Create(l.t.Context(), []string{name}, protocol.Identity{Role: protocol.Student, Limits: limits}))(l.t)[0].Secret
	return Must(l.Owners.Authenticate(l.t.Context(), secret))(l.t), secret
}

// Add submits a job, which must be accepted, and returns its ID.
func (l *Lab) Add(who jobs.Caller, spec experiment.Spec) string {
	l.t.Helper()
	return Must(l.Submit(l.t.Context(), who, Run(spec)))(l.t).ID
}

// Await returns a job once it is in the given state.
func (l *Lab) Await(id string, state protocol.State) (job protocol.Job) {
	l.t.Helper()
	Eventually(l.t, "job "+id+" to be "+string(state), func() bool {
		job = Must(l.Job(l.t.Context(), jobs.Administrator, id))(l.t)
		if job.State != state && job.State.Final() {
			l.t.Fatalf("job %q is %s, not %s: %v", job.Spec.Name, job.State, state, job.Error)
		}
		return job.State == state
	})
	return job
}

// History returns a job's log, and checks that it is numbered from 1.
func (l *Lab) History(id string) []protocol.Entry {
	l.t.Helper()
	texts := Must(l.Entries(l.t.Context(), id, 0, 1_000_000))(l.t)
	entries := make([]protocol.Entry, len(texts))
	for i, text := range texts {
		if err := json.Unmarshal(text, &entries[i]); err != nil || entries[i].Number != int64(i+1) {
			l.t.Fatalf("entry %d is %s (%v)", i+1, text, err)
		}
	}
	return entries
}

// States returns the states that a log tells of.
func States(entries []protocol.Entry) (states []protocol.State) {
	for _, entry := range entries {
		if entry.State != "" {
			states = append(states, entry.State)
		}
	}
	return states
}

// Must returns a function that gives value, or ends the test with err.
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Eventually waits for a condition that has no signal, such as a row or a file.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Receive waits for a signal.
func Receive[T any](t testing.TB, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(Patience):
		t.Fatalf("gave up waiting for %s", what)
	}
	return value
}

// Buffer collects output from any goroutine.
type Buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *Buffer) Write(text []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(text)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
