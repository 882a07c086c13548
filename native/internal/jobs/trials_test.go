package jobs_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"poisonlab/native/internal/jobs"
	"poisonlab/native/internal/jobs/labtest"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// twoRounds stands in for an audit: two rounds of two runs that have its name,
// whose budgets its Result lists as warnings.
var twoRounds = jobs.Config{Audit: func(ctx context.Context, spec experiment.Spec, _ experiment.AuditOptions, env experiment.Env) (*experiment.Outcome, error) {
	env.Emit(experiment.Event{Kind: experiment.EventEstimate, Estimate: &experiment.Estimate{Seconds: 0.001}})
	var found []string
	for _, round := range [][]string{{"1", "2"}, {"3", "4"}} {
		var batch experiment.Batch
		for _, budget := range round {
			spec.Budget = new(experiment.Share)
			_ = spec.Budget.UnmarshalText([]byte(budget))
			batch.Tasks = append(batch.Tasks, experiment.Task{Kind: experiment.TaskRun, Spec: spec, Title: budget})
		}
		results, err := batch.Run(ctx, env)
		if err != nil {
			return nil, err
		}
		for _, result := range results {
			found = append(found, string(rune('0'+int(result.Budget))))
		}
	}
	outcome, err := experiment.Run(ctx, labtest.Tiny("kept"), experiment.Env{})
	if err == nil {
		outcome.Result.Warnings = found
	}
	return outcome, err
}}

func addAudit(t *testing.T, lab *labtest.Lab, who jobs.Caller, spec experiment.Spec) string {
	t.Helper()
	return labtest.Must(lab.Submit(t.Context(), who, protocol.Order{Kind: protocol.KindAudit, Spec: spec}))(t).ID
}

func wantNoTrialsLeft(t *testing.T, lab *labtest.Lab) {
	t.Helper()
	for _, rows := range []string{`jobs WHERE parent <> ''`, `river_job`, `entries WHERE job NOT IN (SELECT id FROM jobs)`} {
		if left := labtest.Must(lab.Count(`SELECT COUNT(*) FROM ` + rows))(t); left != 0 {
			t.Errorf("%d rows are left in %s", left, rows)
		}
	}
	labtest.Eventually(t, "the checkpoints to go", func() bool { return entriesIn(lab, "work") == 0 })
}

func TestAnAuditsTrialsSpreadOverTheWorkers(t *testing.T) {
	onBoth(t, twoRounds, func(t *testing.T, lab *labtest.Lab) {
		ada, _ := lab.Student("ada", protocol.Limits{ActiveJobs: 1})
		started, release := make(chan struct{}, 100), make(chan struct{})
		spec := lab.Scripted("audit", 1, func(ctx context.Context, _ experiment.Env) error {
			started <- struct{}{}
			select {
			case <-release:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		lab.StartWorker(jobs.WorkerConfig{Name: "first"})
		lab.StartWorker(jobs.WorkerConfig{Name: "second"})
		id := addAudit(t, lab, ada, spec)
		labtest.Receive(t, "a trial", started)
		labtest.Receive(t, "another beside it", started)
		all := labtest.Must(lab.Jobs(t.Context(), admin, jobs.Filter{Limit: 10}))(t)
		if trials := all[0].Trials; len(all) != 1 || all[0].State != protocol.Running || len(trials) != 2 || trials[0].Worker == trials[1].Worker {
			t.Errorf("the jobs are %+v", all)
		}

		// Only the trials had workers to lose.
		check(t, lab.LoseWorkers())
		close(release)
		job := lab.Await(id, protocol.Done)
		if !slices.Equal(job.Result.Warnings, []string{"1", "2", "3", "4"}) || len(job.Trials) != 4 || job.Kind != protocol.KindAudit {
			t.Errorf("the audit found %v in the trials %+v", job.Result.Warnings, job.Trials)
		}
		wantStates(t, lab, id, append(slices.Repeat([]protocol.State{protocol.Queued, protocol.Running}, 3), protocol.Done)...)
		wantNoTrialsLeft(t, lab)
	})
}

func TestALoneSlotDoesAnAuditInOneTurn(t *testing.T) {
	t.Parallel()
	lab := labtest.Open(t, twoRounds)
	lab.StartWorker(jobs.WorkerConfig{})
	job := lab.Await(addAudit(t, lab, admin, labtest.Tiny("audit")), protocol.Done)
	wantStates(t, lab, job.ID, protocol.Queued, protocol.Running, protocol.Done)
	if !slices.Equal(job.Result.Warnings, []string{"1", "2", "3", "4"}) {
		t.Errorf("the audit found %v", job.Result.Warnings)
	}
}

func TestAnAuditEndsWithItsTrials(t *testing.T) {
	onBoth(t, twoRounds, func(t *testing.T, lab *labtest.Lab) {
		lab.StartWorker(jobs.WorkerConfig{Slots: 2})
		script, started, stopped := untilStopped()
		endless := lab.Scripted("endless", 1, script)
		for _, end := range []func(id string) error{
			func(id string) error { return lab.Delete(t.Context(), admin, id) },
			func(id string) error {
				_, err := lab.Cancel(t.Context(), admin, id)
				return err
			},
		} {
			id := addAudit(t, lab, admin, endless)
			labtest.Receive(t, "a trial", started)
			labtest.Receive(t, "the other", started)
			check(t, end(id))
			labtest.Receive(t, "a trial to stop", stopped)
			labtest.Receive(t, "the other to stop", stopped)
		}

		refused := lab.Scripted("refused", 1, func(context.Context, experiment.Env) error { return experiment.BadInput(errors.New("no such column")) })
		wantRefusal(t, lab.Await(addAudit(t, lab, admin, refused), protocol.Failed).Error, protocol.CodeBadInput, "no such column")
		ada, _ := lab.Student("ada", protocol.Limits{JobSeconds: 0.05})
		wantRefusal(t, lab.Await(addAudit(t, lab, ada, endless), protocol.Failed).Error, protocol.CodeOverLimit, "the job ran for")
		wantNoTrialsLeft(t, lab)
	})
}
