package reproduce

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
)

// publishEvery keeps the page fresh during long work, without drawing it after each quick run.
const publishEvery = 20 * time.Second

// work makes the runs that the last drawing asked for.
func (p *planner) work(ctx context.Context, runner Runner) error {
	// In this order each data set is read, and each clean model trained, once.
	jobs := slices.Clone(p.wanted)
	slices.SortStableFunc(jobs, func(x, y job) int {
		return cmp.Or(cmp.Compare(x.rank, y.rank), cmp.Compare(x.Data, y.Data), cmp.Compare(x.Seed, y.Seed))
	})
	tasks := make([]experiment.Task, len(jobs))
	folders := map[string]string{} // by title
	for i, j := range jobs {
		tasks[i] = experiment.Task{Kind: experiment.TaskRun, Spec: p.specOf(j), Title: fmt.Sprintf("%d/%d", p.begun+i+1, p.begun+len(jobs))}
		folders[tasks[i].Title] = p.store.folderOf(j)
		if damage := p.store.damage[j.key]; damage != nil {
			runner.Observer.Warn(fmt.Sprintf("the run in %s is made again: %v", p.store.fileOf(j), damage))
		}
	}
	p.begun += len(jobs)

	env := runner.Env
	if runner.Fetch != nil {
		env.Delegate = func(ctx context.Context, task experiment.Task, emit func(experiment.Event)) (*experiment.Outcome, error) {
			return runner.Fetch(ctx, task.Spec, folders[task.Title], emit)
		}
	}
	published := time.Now()
	batch := experiment.Batch{Tasks: tasks, Unsaved: true}
	batch.Watch = func(i int, event experiment.Event) { runner.Observer.Watch(tasks[i], event) }
	batch.Done = func(i int, outcome *experiment.Outcome, err error) error {
		if dir := folders[tasks[i].Title]; err == nil && dir != "" && runner.Fetch == nil {
			err = runfolder.Write(dir, outcome)
		}
		if err == nil {
			err = p.store.put(jobs[i], outcome)
		}
		runner.Observer.Done(tasks[i], outcome, err)
		if errors.Is(err, experiment.ErrBadInput) {
			p.refused[jobs[i].key] = err.Error()
			p.refusal = err
			return nil
		}
		if err == nil && time.Since(published) > publishEvery {
			_, err = p.publish()
			published = time.Now()
		}
		return err
	}
	_, err := batch.Run(ctx, env)
	return err
}
