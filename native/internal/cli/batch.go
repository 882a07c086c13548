package cli

import (
	"context"
	"slices"

	"poisonlab/shared/experiment"
)

// jobsInFlight is how many of a batch's runs are followed at once on a server.
const jobsInFlight = 16

// batchEnv returns the context and the Env for many runs. On a server it lacks its Delegate.
func (r *runner) batchEnv() (context.Context, experiment.Env) {
	if r.onServer() {
		return r.cmd.Context(), experiment.Env{Checkpoints: r.checkpoints(), Parallel: jobsInFlight, Version: version}
	}
	return r.machine.ctx, r.machine.env(r.checkpoints())
}

// runTasks does tasks here or on the server, and prints a line as each ends.
func (r *runner) runTasks(tasks ...experiment.Task) ([]experiment.Result, error) {
	ctx, env := r.batchEnv()
	if r.onServer() {
		env.Delegate = func(ctx context.Context, task experiment.Task, emit func(experiment.Event)) (*experiment.Outcome, error) {
			return r.server.fetchOutcome(ctx, task.Spec, "", emit)
		}
	}
	shown := newBatchDisplay(r.display)
	batch := experiment.Batch{Tasks: tasks}
	batch.Watch = func(i int, event experiment.Event) { shown.watch(tasks[i].Title, event) }
	batch.Done = func(i int, outcome *experiment.Outcome, err error) error {
		shown.end(tasks[i].Title)
		if err == nil {
			shown.note(tasks[i].Title, "%s", sweepLine(&outcome.Result))
		}
		return err
	}
	return batch.Run(ctx, env)
}

// batchDisplay shows the tasks of a batch. The live line has room for one, and
// follows the oldest that is in hand.
type batchDisplay struct {
	*display
	inHand []string // titles, oldest first
}

func newBatchDisplay(d *display) *batchDisplay {
	d.focus("")
	return &batchDisplay{display: d}
}

func (d *batchDisplay) watch(title string, event experiment.Event) {
	if !slices.Contains(d.inHand, title) {
		d.inHand = append(d.inHand, title)
	}
	if title == d.inHand[0] {
		d.focus(title)
	}
	if title == d.inHand[0] || event.Kind == experiment.EventWarning {
		d.show(event)
	}
}

func (d *batchDisplay) end(title string) {
	d.inHand = slices.DeleteFunc(d.inHand, func(other string) bool { return other == title })
}
