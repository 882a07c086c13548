package jobs_test

import (
	"context"
	"testing"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func TestJobsRunInTheOrderOfTheirPositions(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{})
		bo, _ := lab.Student("bo", protocol.Limits{})
		ran := make(chan string, 10)
		ids := map[string]string{}
		add := func(who jobs.Caller, name string, seconds float64) {
			ids[name] = lab.Add(who, lab.Scripted(name, seconds, func(context.Context, experiment.Env) error { ran <- name; return nil }))
		}
		add(admin, "long", 1e6)
		add(ada, "ada 1", 200)
		add(ada, "ada 2", 200)
		add(ada, "ada 3", 200)
		add(bo, "bo", 200)
		add(admin, "short", 1)

		want := []string{"short", "ada 1", "bo", "ada 2", "ada 3", "long"}
		for i, name := range want {
			if job := lab.Await(ids[name], protocol.Queued); job.Position != i+1 {
				t.Errorf("%s is number %d, not %d", name, job.Position, i+1)
			}
		}
		lab.StartWorker(jobs.WorkerConfig{})
		for _, name := range want {
			if got := labtest.Receive(t, name, ran); got != name {
				t.Fatalf("%s ran in place of %s", got, name)
			}
		}
	})
}

// untilPaused saves and pauses when it is asked to, and finishes when it resumes.
func untilPaused(started chan<- struct{}) labtest.Script {
	return func(ctx context.Context, env experiment.Env) error {
		var saved struct{ Step int }
		if env.Checkpoints.Load("step", &saved) && saved.Step == 7 {
			return nil
		}
		started <- struct{}{}
		for ticker := time.Tick(time.Millisecond); !env.Pause(); <-ticker {
			if ctx.Err() != nil {
				return ctx.Err()
			}
		}
		saved.Step = 7
		if err := env.Checkpoints.Save("step", &saved); err != nil {
			return err
		}
		return experiment.ErrPaused
	}
}

func TestALongJobGivesWayAndResumes(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		started := make(chan struct{}, 10)
		lab.StartWorker(jobs.WorkerConfig{Slice: time.Millisecond})
		long := lab.Add(admin, lab.Scripted("long", 1000, untilPaused(started)))
		labtest.Receive(t, "the long job", started)
		short := lab.Await(lab.Add(admin, labtest.Tiny("short")), protocol.Done)
		if finished := lab.Await(long, protocol.Done).Finished; finished.Before(short.Finished) {
			t.Error("the long job finished first")
		}
		wantStates(t, lab, long, protocol.Queued, protocol.Running, protocol.Queued, protocol.Running, protocol.Done)
	})
}

func TestAStoppingWorkerHandsItsJobOn(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		started := make(chan struct{}, 10)
		_, stop := lab.StartWorker(jobs.WorkerConfig{Grace: labtest.Patience})
		id := lab.Add(admin, lab.Scripted("long", 1000, untilPaused(started)))
		labtest.Receive(t, "the job", started)
		stop()
		if offer := labtest.Must(lab.Offer(t.Context()))(t); offer.Queued != 1 || len(offer.Workers) != 0 {
			t.Errorf("after the worker stopped: %+v", offer)
		}
		lab.StartWorker(jobs.WorkerConfig{})
		lab.Await(id, protocol.Done)
	})
}

func TestAStudentsLimits(t *testing.T) {
	onBoth(t, jobs.Config{}, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{JobSeconds: 60, JobMemoryBytes: 2e6, ActiveJobs: 3})
		slow := lab.Scripted("slow", 61, succeed)
		_, err := lab.Submit(t.Context(), ada, labtest.Run(slow))
		wantRefusal(t, err, protocol.CodeOverLimit, "about 61 s, and this token allows 60 s")
		wantRefusal(t, labtest.Must(lab.Forecast(t.Context(), ada, labtest.Run(slow)))(t).Refusal, protocol.CodeOverLimit, "61 s")
		_, err = lab.Submit(t.Context(), ada, labtest.Run(labtest.Tiny("a real run needs over 64 MB")))
		wantRefusal(t, err, protocol.CodeOverLimit, "this token allows 2 MB")

		quick := lab.Scripted("quick", 1, succeed)
		sweep := func(repeats int) error {
			_, err := lab.SubmitSweep(t.Context(), ada, protocol.SweepRequest{Spec: quick, Budgets: []experiment.Share{1}, Repeats: repeats})
			return err
		}
		wantRefusal(t, sweep(4), protocol.CodeOverLimit, "the sweep has 4 jobs")
		wantRefusal(t, sweep(1<<40), protocol.CodeBadInput, "from 1 to 500 jobs")
		first := lab.Add(ada, quick)
		wantRefusal(t, sweep(3), protocol.CodeQueueFull, "has 1")

		refusals := make(chan error)
		for range 8 {
			go func() {
				_, err := lab.Submit(t.Context(), ada, labtest.Run(quick))
				refusals <- err
			}()
		}
		for range 8 {
			if err := <-refusals; err != nil {
				wantRefusal(t, err, protocol.CodeQueueFull, "may have 3")
			}
		}
		if all := labtest.Must(lab.Jobs(t.Context(), ada, jobs.Filter{Limit: 100}))(t); len(all) != 3 {
			t.Errorf("she has %d jobs", len(all))
		}
		labtest.Must(lab.Cancel(t.Context(), ada, first))(t)
		lab.Add(ada, quick)
	})
}

func TestAJobThatOverrunsItsLimitFails(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, jobs.Config{})
	ada, _ := lab.Student("ada", protocol.Limits{JobSeconds: 0.01})
	script, _, _ := untilStopped()
	lab.StartWorker(jobs.WorkerConfig{})
	job := lab.Await(lab.Add(ada, lab.Scripted("underestimated", 0.001, script)), protocol.Failed)
	wantRefusal(t, job.Error, protocol.CodeOverLimit, "the job ran for")
}
