//go:build processes && unix

package processtest

import (
	"flag"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"poisonlab/native/internal/client"
	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

var onMNIST = flag.Bool("mnist", false, "measure recovery on MNIST, with the default lease and slice")

// attackFor returns a Spec whose attack takes about so long on this machine, and
// so is sure to be caught in the middle. Processor time makes that hold under load.
func (m *machine) attackFor(length time.Duration) experiment.Spec {
	m.t.Helper()
	return m.lengthen(experiment.Spec{Data: "gaussian", Budget: new(experiment.Share(1)), Solver: "adam", Steps: 1000}, length)
}

func (m *machine) lengthen(spec experiment.Spec, length time.Duration) experiment.Spec {
	m.t.Helper()
	probe := m.startLocally(spec, "probe")
	if probe.wait() != 0 {
		m.t.Fatal("the probe failed")
	}
	spec.Steps *= 1 + int(length/probe.cmd.ProcessState.UserTime())
	return spec
}

// longJob returns a Spec to interrupt, and the flags of the processes that run it.
func (m *machine) longJob() (experiment.Spec, []string) {
	if *onMNIST {
		m.env = append(m.env, "POISONLAB_CACHE="+datastore.DefaultCache())
		cores := runtime.NumCPU()
		return m.lengthen(experiment.Spec{Data: "mnist", Solver: "adam", Steps: 3000 * cores}, time.Duration(cores)*20*time.Second), nil
	}
	return m.attackFor(3 * time.Second), []string{"--lease", "3s", "--slice", "1ms"}
}

// spectator watches a job through whatever happens to the server.
type spectator struct {
	t       *testing.T
	entries chan protocol.Entry
	log     []protocol.Entry
	job     protocol.Job
}

func watch(t *testing.T, c *client.Client, id string) *spectator {
	s := &spectator{t: t, entries: make(chan protocol.Entry, 100_000)}
	go func() {
		defer close(s.entries)
		s.job, _ = c.Watch(t.Context(), id, client.Watcher{Entry: func(entry protocol.Entry) { s.entries <- entry }})
	}()
	return s
}

func (s *spectator) until(what string, found func(protocol.Entry) bool) protocol.Entry {
	s.t.Helper()
	for {
		entry := labtest.Receive(s.t, what, s.entries)
		if entry.Number == 0 {
			s.t.Fatalf("the watch ended before %s: the job is %s (%v)", what, s.job.State, s.job.Error)
		}
		s.log = append(s.log, entry)
		if found(entry) {
			return entry
		}
	}
}

func (s *spectator) state(state protocol.State) protocol.Entry {
	s.t.Helper()
	return s.until(string(state), func(e protocol.Entry) bool { return e.State == state })
}

func (s *spectator) attackStep() protocol.Entry {
	s.t.Helper()
	return s.until("a step of the attack", func(e protocol.Entry) bool {
		return e.Event != nil && e.Event.Kind == experiment.EventProgress && e.Event.Stage == experiment.StageAttack && e.Event.Step > 0
	})
}

// midAttack returns once the attack is running and has a checkpoint.
func (s *spectator) midAttack(c *client.Client) {
	s.t.Helper()
	began := s.attackStep().Time
	if *onMNIST {
		for s.attackStep().Time.Sub(began) < 7*time.Second { // it saves by itself every 5 s
		}
		return
	}
	labtest.Must(c.Submit(s.t.Context(), labtest.Run(labtest.Tiny("short"))))(s.t) // giving way saves sooner
	s.state(protocol.Queued)
	s.attackStep()
}

// finish checks that the job goes on from a checkpoint and ends once.
func (s *spectator) finish(killed time.Time) {
	s.t.Helper()
	if lost := s.state(protocol.Queued); !strings.Contains(lost.Reason, "lost") {
		s.t.Errorf("the job was queued because %s", lost.Reason)
	}
	worker, step := s.state(protocol.Running).Reason, s.attackStep()
	s.t.Logf("resumed %s at step %d, %v after the kill", worker, step.Event.Step, step.Time.Sub(killed).Round(time.Millisecond))
	if step.Event.Step <= 1 {
		s.t.Error("the attack began again")
	}
	s.state(protocol.Done)
	if more := labtest.Receive(s.t, "the end", s.entries); more.Number != 0 || s.job.Entries != int64(len(s.log)) {
		s.t.Errorf("the log has %d entries of %d, and then %+v", len(s.log), s.job.Entries, more)
	}
}

func TestAKilledServerResumesWithTheSamePoison(t *testing.T) {
	m, port := newMachine(t), labtest.FreePort(t)
	spec, flags := m.longJob()
	server, link := m.serve(port, flags...)
	c := clientFor(t, link)
	s := watch(t, c, labtest.Must(c.Submit(t.Context(), labtest.Run(spec)))(t).ID)
	s.midAttack(c)

	server.stop(syscall.SIGKILL)
	killed := time.Now()
	server, again := m.serve(port, flags...)
	s.finish(killed)
	if again != link {
		t.Error("the sign-in link changed")
	}
	m.samePoison(c, s.job, spec)

	// A server that is asked to stop saves its job, and says nothing of the token.
	spec.Seed++
	s = watch(t, c, labtest.Must(c.Submit(t.Context(), labtest.Run(spec)))(t).ID)
	s.attackStep()
	_, token := protocol.SplitLink(link)
	if status := server.stop(syscall.SIGTERM); status != 0 || strings.Contains(server.errors.String(), token) || strings.Contains(server.errors.String(), "level=ERROR") {
		t.Errorf("the server ended with status %d", status)
	}
	m.serve(port, flags...)
	if s.state(protocol.Queued).Reason != "its worker stopped" || s.attackStep().Event.Step <= 1 {
		t.Errorf("after a graceful stop, the log ends with %+v", s.log[len(s.log)-1].Event)
	}
}

func TestAKilledWorkersJobMovesToAnother(t *testing.T) {
	m := newMachine(t, "POISONLAB_DATABASE="+labtest.Postgres(t))
	spec, flags := m.longJob()
	startWorker := func(name string) *process {
		return m.start(append([]string{"worker", "--device", "cpu", "--worker-name", name}, flags...)...)
	}
	first := startWorker("first")
	_, link := m.serve(labtest.FreePort(t), flags...)
	c := clientFor(t, link)
	m.wantFailure(2, "not this lab's state folder", "worker", "--state", filepath.Join(m.home, "elsewhere"))

	s := watch(t, c, labtest.Must(c.Submit(t.Context(), labtest.Run(spec)))(t).ID)
	s.midAttack(c)
	second := startWorker("second")
	second.await("worker started")
	first.stop(syscall.SIGKILL)
	s.finish(time.Now())
	second.await("job done")
	m.samePoison(c, s.job, spec)

	// A job that is cancelled frees its worker for the next.
	spec.Steps *= 100
	doomed := labtest.Must(c.Submit(t.Context(), labtest.Run(spec)))(t).ID
	watch(t, c, doomed).attackStep()
	asked := time.Now()
	labtest.Must(c.Cancel(t.Context(), doomed))(t)
	next := watch(t, c, labtest.Must(c.Submit(t.Context(), labtest.Run(labtest.Tiny("next"))))(t).ID).state(protocol.Running)
	t.Logf("the next job began %v after the cancel", next.Time.Sub(asked).Round(time.Millisecond))
}

func TestASweepFansOutAndLosesNoJob(t *testing.T) {
	m := newMachine(t, "POISONLAB_DATABASE="+labtest.Postgres(t))
	spec := m.attackFor(300 * time.Millisecond)
	_, link := m.serve(labtest.FreePort(t), "--lease", "3s")
	workers := map[string]*process{}
	for _, name := range []string{"first", "second"} {
		workers[name] = m.start("worker", "--worker-name", name, "--lease", "3s")
		workers[name].await("worker started")
	}
	c := clientFor(t, link)
	sweep := labtest.Must(c.SubmitSweep(t.Context(), protocol.SweepRequest{Spec: spec, Budgets: []experiment.Share{0.9, 1}, Repeats: 4}))(t)
	workers["first"].await(`(?s)job done.*job running`)
	workers["first"].stop(syscall.SIGKILL)

	finishers := map[string]int{}
	for _, job := range sweep.Jobs {
		s := watch(t, c, job.ID)
		s.state(protocol.Done)
		if more := labtest.Receive(t, "the end", s.entries); more.Number != 0 || s.job.Result == nil {
			t.Errorf("job %s went on after it was done, with %+v", job.ID, more)
		}
		for _, entry := range slices.Backward(s.log) {
			if entry.State == protocol.Running {
				finishers[entry.Reason]++
				break
			}
		}
	}
	if len(sweep.Jobs) != 8 || finishers["on first"] == 0 || finishers["on second"] == 0 {
		t.Errorf("the %d jobs were finished %v", len(sweep.Jobs), finishers)
	}
}
