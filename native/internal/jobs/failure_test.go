package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestOneJobsFailureHarmsNoOther(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		lab.StartWorker(jobs.WorkerConfig{Slots: 2, MemoryBytes: 100e6})
		running, release := make(chan struct{}), make(chan struct{})
		bystander := lab.Add(admin, lab.Scripted("bystander", 1, func(context.Context, experiment.Env) error {
			close(running)
			<-release
			return nil
		}))
		labtest.Receive(t, "the bystander", running)

		for _, c := range []struct {
			code   protocol.Code
			words  string
			script labtest.Script
		}{
			{protocol.CodeInternal, "its log has the details", func(context.Context, experiment.Env) error { panic("a private detail") }},
			{protocol.CodeBadInput, "no such column", func(context.Context, experiment.Env) error {
				return experiment.BadInput(errors.New("no such column"))
			}},
			{protocol.CodeDiskFull, "disk is full", func(_ context.Context, env experiment.Env) error {
				return errors.Join(env.Checkpoints.Save("big", &struct{ X int }{}), &fs.PathError{Op: "write", Path: "x", Err: syscall.ENOSPC})
			}},
		} {
			job := lab.Await(lab.Add(admin, lab.Scripted(c.words, 1, c.script)), protocol.Failed)
			wantRefusal(t, job.Error, c.code, c.words)
			if strings.Contains(job.Error.Message, "private") {
				t.Errorf("the client is told %q", job.Error)
			}
		}
		if log := lab.Log.String(); !strings.Contains(log, "a private detail") || !strings.Contains(log, "failure_test.go") {
			t.Error("the log lacks the panic and its stack")
		}
		_, err := lab.Submit(t.Context(), admin, labtest.Run(experiment.Spec{Data: "or", Budget: new(experiment.Share(10)), Points: wide(2, 20_000), Solver: "lbfgs"}))
		wantRefusal(t, err, protocol.CodeOverLimit, "the largest worker has 100 MB")

		close(release)
		lab.Await(bystander, protocol.Done)
		labtest.Eventually(t, "the failed jobs' checkpoints to go", func() bool { return entriesIn(lab, "work") == 0 })
	})
}

func wide(rows, width int) (points [][]float64) {
	for i := range rows {
		points = append(points, append(make([]float64, width), float64(i%2)))
	}
	return points
}

// The first worker is not dead, only cut off, and finishes after the second has.
func TestAJobFinishesOnceWhateverALostWorkerDoes(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		var tries atomic.Int32
		started, release := make(chan struct{}), make(chan struct{})
		_, stopFirst := lab.StartWorker(jobs.WorkerConfig{Grace: labtest.Patience})
		id := lab.Add(admin, lab.Scripted("contested", 1, func(_ context.Context, env experiment.Env) error {
			if tries.Add(1) == 1 {
				close(started)
				<-release
				env.Emit(experiment.Event{Kind: experiment.EventWarning, Message: "from beyond"})
			}
			return nil
		}))
		labtest.Receive(t, "the first try", started)
		check(t, lab.LoseWorkers())
		lab.StartWorker(jobs.WorkerConfig{})
		job := lab.Await(id, protocol.Done)
		close(release)
		stopFirst()

		wantStates(t, lab, id, protocol.Queued, protocol.Running, protocol.Queued, protocol.Running, protocol.Done)
		if entries := len(lab.History(id)); int64(entries) != job.Entries || entriesIn(lab, "runs") != 1 {
			t.Errorf("the lost worker left %d entries after %d, and %d run folders", entries, job.Entries, entriesIn(lab, "runs"))
		}
		labtest.Must(lab.OpenFile(t.Context(), admin, id, "result.json"))(t).Close()
	})
}

func TestAJobThatKeepsKillingWorkersFails(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	script, started, _ := untilStopped()
	lab.StartWorker(jobs.WorkerConfig{Slots: jobs.MostLosses})
	id := lab.Add(admin, lab.Scripted("deadly", 1, script))
	for range jobs.MostLosses {
		labtest.Receive(t, "another try", started)
		check(t, lab.LoseWorkers())
	}
	wantRefusal(t, lab.Await(id, protocol.Failed).Error, protocol.CodeInternal, fmt.Sprint(jobs.MostLosses, " workers in a row"))
}

func TestATicketThatADeadWorkerTookIsIssuedAgain(t *testing.T) {
	onBoth(t, jobs.Config{Lease: time.Second}, func(t *testing.T, lab *labtest.Lab) {
		id := lab.Add(admin, labtest.Tiny("dropped"))
		check(t, lab.Exec(`UPDATE river_job SET state = 'running'`))
		lab.StartWorker(jobs.WorkerConfig{})
		lab.Await(id, protocol.Done)
	})
}

func TestAJobRunsThoughTheAnswerToItsClaimIsLost(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	queue := labtest.Must(jobs.Open(t.Context(), lab.Config))(t)
	defer queue.Close()
	queue.LoseAnswerToClaim()
	id := lab.Add(admin, labtest.Tiny("claimed"))
	defer labtest.Must(queue.Work(t.Context(), jobs.WorkerConfig{Device: "cpu"}))(t).Stop()
	lab.Await(id, protocol.Done)
	wantStates(t, lab, id, protocol.Queued, protocol.Running, protocol.Done)
}

func TestTidyingRemovesOnlyLeftovers(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		longAgo := time.Now().Add(-2 * time.Hour)
		stays := map[string]bool{
			"work/" + lab.Add(admin, labtest.Tiny("queued")) + "/x.gob": true,
			"work/aaaaaaaaaaaa/x.gob":                                   false,
			"work/notes/x.txt":                                          true,
			"uploads/aaaaaaaaaaaa/.partial-x":                           false,
			"uploads/bbbbbbbbbbbb/x.csv":                                true,
			"runs/aaaaaaaaaaaa-1/result.json":                           true,
		}
		check(t, lab.Tidy())
		for name := range stays {
			path := filepath.Join(lab.Config.Folder, name)
			_ = errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, nil, 0o666), os.Chtimes(path, longAgo, longAgo)) // Keep may be first
		}
		check(t, lab.Tidy())
		for name, want := range stays {
			if _, err := os.Stat(filepath.Join(lab.Config.Folder, name)); (err == nil) != want {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}
