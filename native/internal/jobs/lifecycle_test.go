package jobs_test

import (
	"context"
	"io"
	"slices"
	"sync/atomic"
	"testing"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestAJobGivesWhatALocalRunGives(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		spec := experiment.Spec{Data: "or", Budget: new(experiment.Share(0.5))}
		var stages []experiment.Stage
		local := labtest.Must(experiment.Run(t.Context(), spec, experiment.Env{Emit: func(e experiment.Event) {
			if e.Kind == experiment.EventFinish {
				stages = append(stages, e.Stage)
			}
		}}))(t).Result

		lab.StartWorker(jobs.WorkerConfig{})
		job := lab.Await(lab.Add(admin, spec), protocol.Done)
		if got := job.Result; got.Residual != local.Residual || got.Tau != local.Tau || got.Verdict != local.Verdict {
			t.Errorf("the job gave %+v, and a local run %+v", got, local)
		}
		wantStates(t, lab, job.ID, protocol.Queued, protocol.Running, protocol.Done)
		var logged []experiment.Stage
		log := lab.History(job.ID)
		for _, entry := range log {
			if entry.Event != nil && entry.Event.Kind == experiment.EventFinish {
				logged = append(logged, entry.Event.Stage)
			}
		}
		if !slices.Equal(logged, stages) || job.Entries != int64(len(log)) {
			t.Errorf("the log finishes %v in %d entries; want %v in %d", logged, len(log), stages, job.Entries)
		}
		for _, listed := range job.Files {
			file := labtest.Must(lab.OpenFile(t.Context(), admin, job.ID, listed.Name))(t)
			if size, _ := io.Copy(io.Discard, file); size != listed.Size {
				t.Errorf("%s has %d bytes, not %d", listed.Name, size, listed.Size)
			}
			file.Close()
		}
		labtest.Eventually(t, "the checkpoints to go", func() bool { return entriesIn(lab, "work") == 0 })
		if left := labtest.Must(lab.Count(`SELECT COUNT(*) FROM river_job`))(t); left != 0 {
			t.Errorf("River still has %d tickets", left)
		}
	})
}

func TestASpecIsComputedOnce(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		var runs atomic.Int32
		spec := lab.Scripted("preset", 1, func(_ context.Context, env experiment.Env) error {
			runs.Add(1)
			env.Emit(experiment.Event{Kind: experiment.EventWarning, Message: "from the first run"})
			return nil
		})
		ada, _ := lab.Student("ada", protocol.Limits{})
		first, alongside := lab.Add(admin, spec), lab.Add(ada, spec)
		_, stop := lab.StartWorker(jobs.WorkerConfig{})
		lab.Await(first, protocol.Done)
		lab.Await(alongside, protocol.Done)
		stop()

		later := labtest.Must(lab.Submit(t.Context(), ada, labtest.Run(spec)))(t)
		if later.State != protocol.Done || !later.Cached || later.Result == nil || later.Owner != "ada" || runs.Load() != 1 {
			t.Fatalf("after %d runs, a third submission is %+v", runs.Load(), later)
		}
		if log := lab.History(later.ID); len(log) != 2 || log[0].Event.Message != "from the first run" {
			t.Errorf("its log is %+v", log)
		}
		if !labtest.Must(lab.Forecast(t.Context(), ada, labtest.Run(spec)))(t).Cached {
			t.Error("the forecast does not say that it is cached")
		}
		other := spec
		other.Seed++
		if labtest.Must(lab.Submit(t.Context(), ada, labtest.Run(other)))(t).State != protocol.Queued {
			t.Error("another seed was taken from the cache")
		}

		check(t, lab.Delete(t.Context(), admin, first))
		check(t, lab.Delete(t.Context(), ada, alongside))
		labtest.Must(lab.OpenFile(t.Context(), ada, later.ID, "result.json"))(t).Close()
		check(t, lab.Delete(t.Context(), ada, later.ID))
		if entriesIn(lab, "runs") != 0 || len(lab.History(first)) != 0 {
			t.Error("the last deletion left files or entries")
		}
		_, err := lab.Job(t.Context(), admin, first)
		wantRefusal(t, err, protocol.CodeNotFound, "no job")
	})
}

func TestCancelAndDeleteStopTheWork(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		script, started, stopped := untilStopped()
		spec := lab.Scripted("endless", 1000, script)
		cancelled, waiting, deleted := lab.Add(admin, spec), lab.Add(admin, spec), lab.Add(admin, spec)
		lab.StartWorker(jobs.WorkerConfig{})
		labtest.Receive(t, "the first job", started)
		for _, id := range []string{waiting, cancelled, cancelled} {
			if job := labtest.Must(lab.Cancel(t.Context(), admin, id))(t); job.State != protocol.Cancelled {
				t.Errorf("a cancelled job is %s", job.State)
			}
		}
		labtest.Receive(t, "it to stop", stopped)
		labtest.Receive(t, "the third job", started)
		check(t, lab.Delete(t.Context(), admin, deleted))
		labtest.Receive(t, "it to stop", stopped)

		done := lab.Await(lab.Add(admin, labtest.Tiny("after")), protocol.Done)
		if job := labtest.Must(lab.Cancel(t.Context(), admin, done.ID))(t); job.State != protocol.Done {
			t.Errorf("cancelling a finished job made it %s", job.State)
		}
		wantStates(t, lab, waiting, protocol.Queued, protocol.Cancelled)
		wantStates(t, lab, cancelled, protocol.Queued, protocol.Running, protocol.Cancelled)
		labtest.Eventually(t, "the checkpoints to go", func() bool { return entriesIn(lab, "work") == 0 })
	})
}

func TestListsComeInPagesNewestFirst(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{})
		a, b, c, d := lab.Add(ada, labtest.Tiny("a")), lab.Add(admin, labtest.Tiny("b")), lab.Add(ada, labtest.Tiny("c")), lab.Add(ada, labtest.Tiny("d"))
		labtest.Must(lab.Cancel(t.Context(), ada, c))(t)
		for _, want := range []struct {
			who    jobs.Caller
			filter jobs.Filter
			ids    []string
		}{
			{admin, jobs.Filter{Limit: 10}, []string{d, c, b, a}},
			{ada, jobs.Filter{Limit: 10}, []string{d, c, a}},
			{admin, jobs.Filter{Limit: 2, Before: d}, []string{c, b}},
			{ada, jobs.Filter{Limit: 10, State: protocol.Queued}, []string{d, a}},
		} {
			var ids []string
			for _, job := range labtest.Must(lab.Jobs(t.Context(), want.who, want.filter))(t) {
				ids = append(ids, job.ID)
			}
			if !slices.Equal(ids, want.ids) {
				t.Errorf("%s with %+v sees %v, not %v", want.who.Name, want.filter, ids, want.ids)
			}
		}
	})
}

func TestASweepFansOut(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		script, started, _ := untilStopped()
		lab.StartWorker(jobs.WorkerConfig{})
		lab.StartWorker(jobs.WorkerConfig{Slots: 2})
		request := protocol.SweepRequest{Spec: lab.Scripted("sweep", 1, script), Budgets: []experiment.Share{1, 2}, Repeats: 2}
		sweep := labtest.Must(lab.SubmitSweep(t.Context(), admin, request))(t)
		for range 3 {
			labtest.Receive(t, "three jobs to run at once", started)
		}
		offer := labtest.Must(lab.Offer(t.Context()))(t)
		if len(sweep.Jobs) != 4 || offer.Running != 3 || offer.Queued != 1 || len(offer.Workers) != 2 {
			t.Errorf("a sweep of %d jobs leaves %+v", len(sweep.Jobs), offer)
		}
		labtest.Must(lab.CancelSweep(t.Context(), admin, sweep.ID))(t)
		for i, job := range labtest.Must(lab.Sweep(t.Context(), admin, sweep.ID))(t).Jobs {
			if job.State != protocol.Cancelled || *job.Spec.Budget != request.Budgets[i/2] || job.Spec.Repeat != i%2 {
				t.Errorf("job %d is %s, with %+v", i, job.State, job.Spec)
			}
		}
	})
}
