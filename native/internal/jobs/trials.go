package jobs

import (
	"context"
	"fmt"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// A job shares out a batch's tasks as trials: jobs of their own that no client sees.
// It then waits without a worker, so that it cannot keep its trials from a slot, and
// is queued again when the last has ended. Its next turn begins from the top, and
// finds their results.

// stageTrials is the stage of the events that tell of a waiting job's trials.
const stageTrials experiment.Stage = "trials"

// trial is the part of a record that only a trial has.
type trial struct {
	Task experiment.Task `json:"task"`
	// Key is the same for tasks with the same result.
	Key string `json:"key"`
	// Place is its index among the parent's Job.Trials.
	Place int `json:"place"`
}

// delegation is Env.Delegate for one turn.
type delegation struct {
	config *Config
	env    experiment.Env     // for forecasts
	ended  map[string]*record // by key
	wanted []*record          // with only their Trial and Estimate
}

type delegateFunc = func(context.Context, experiment.Task, func(experiment.Event)) (*experiment.Outcome, error)

// shareTasks returns the turn's Env.Delegate. That is nil in a lab with one slot,
// where the job is better off doing its tasks itself.
func (t *turn) shareTasks(ctx context.Context, env experiment.Env) (delegateFunc, error) {
	trials, err := records(ctx, t.db, `parent = $1`, t.ticket.Job)
	if err != nil {
		return nil, err
	}
	workers, err := liveWorkers(ctx, t.db)
	if err != nil {
		return nil, err
	}
	slots := 0
	for _, w := range workers {
		if w.Device == t.claimed.Job.Device {
			slots += w.Slots
		}
	}
	if slots <= 1 && len(trials) == 0 {
		return nil, nil
	}
	t.delegation = &delegation{config: &t.config, env: env, ended: map[string]*record{}}
	for _, r := range trials {
		t.delegation.ended[r.Trial.Key] = r
	}
	return t.delegation.delegate, nil
}

func (d *delegation) delegate(ctx context.Context, task experiment.Task, _ func(experiment.Event)) (*experiment.Outcome, error) {
	text, err := encode([]any{d.config.Version, task.Kind, task.Spec})
	if err != nil {
		return nil, err
	}
	key := hashOf(text)
	switch r := d.ended[key]; {
	case r != nil && r.Job.Result != nil:
		return &experiment.Outcome{Result: *r.Job.Result}, nil
	case r != nil && r.Job.Error != nil:
		return nil, r.Job.Error
	}
	if !slices.ContainsFunc(d.wanted, func(r *record) bool { return r.Trial.Key == key }) {
		need, _ := d.config.Forecast(ctx, task.Spec, d.env) // a task that cannot work will say so itself
		d.wanted = append(d.wanted, &record{Job: protocol.Job{Estimate: bounded(need)}, Trial: &trial{Task: task, Key: key}})
	}
	return nil, experiment.ErrPaused
}

// awaitTrials ends a running job's turn, and queues the trials that it wants.
func (c *change) awaitTrials(ctx context.Context, parent *record, wanted []*record) error {
	serial, err := lastSerial(ctx, c)
	if err != nil {
		return err
	}
	active, err := countActive(ctx, c, parent.Owner)
	if err != nil {
		return err
	}
	// Each is due when one job as long as it and all those before it would be. So an
	// audit takes every idle worker, but holds up nobody's short job.
	seconds := 0.0
	trials := make([]*record, len(wanted))
	for i, w := range wanted {
		seconds += w.Job.Estimate.Seconds
		trials[i] = &record{
			Job:   protocol.Job{ID: newID(), Owner: parent.Job.Owner, Device: parent.Job.Device, Estimate: w.Job.Estimate, Created: c.now},
			Owner: parent.Owner, Limits: parent.Limits, Serial: serial + int64(i) + 1, Version: parent.Version, Due: dueAfter(c.now, seconds*float64(active)),
			Parent: parent.Job.ID, Trial: &trial{w.Trial.Task, w.Trial.Key, len(parent.Job.Trials)},
		}
		parent.Job.Trials = append(parent.Job.Trials, protocol.Trial{Title: w.Trial.Task.Title, State: protocol.Queued})
	}
	if err := c.endTurn(ctx, parent); err != nil {
		return err
	}
	if err := c.save(ctx, parent); err != nil {
		return err
	}
	for _, r := range trials {
		if err := c.enter(ctx, r, protocol.Queued, ""); err != nil {
			return err
		}
	}
	return nil
}

// tellParent shows a trial's new state in its job, and wakes that after the last.
func (c *change) tellParent(ctx context.Context, r *record) error {
	found, err := records(ctx, c, `id = $1`, r.Parent)
	if err != nil || len(found) == 0 {
		return err
	}
	parent := found[0]
	shown := &parent.Job.Trials[r.Trial.Place]
	if shown.State == r.Job.State {
		return nil
	}
	shown.State = r.Job.State
	shown.Worker = r.WorkerName
	ended := 0
	for _, other := range parent.Job.Trials {
		if other.State.Final() {
			ended++
		}
	}
	progress := experiment.Event{Kind: experiment.EventProgress, Stage: stageTrials, Step: ended, Steps: len(parent.Job.Trials), Message: shown.Title}
	if err := c.append(ctx, parent, protocol.Entry{Time: c.now, Event: &progress}); err != nil {
		return err
	}
	if r.Job.State.Final() {
		parent.Spent += r.Spent
	}
	switch refusal := checkOverrun(parent.Limits, parent.Spent); {
	case refusal != nil:
		return c.fail(ctx, parent, refusal)
	case ended < len(parent.Job.Trials):
		return c.save(ctx, parent)
	default:
		return c.enter(ctx, parent, protocol.Queued, fmt.Sprintf("its %d trials so far have ended", ended))
	}
}

// dropTrials deletes the trials of a job that has ended. Their workers stop when they next look.
func (c *change) dropTrials(ctx context.Context, parent *record) error {
	if len(parent.Job.Trials) == 0 {
		return nil
	}
	for i, shown := range parent.Job.Trials {
		if !shown.State.Final() {
			parent.Job.Trials[i].State = protocol.Cancelled
		}
	}
	for _, statement := range []string{
		`DELETE FROM river_job WHERE id IN (SELECT ticket FROM jobs WHERE parent = $1)`,
		`DELETE FROM entries WHERE job IN (SELECT id FROM jobs WHERE parent = $1)`,
		`DELETE FROM jobs WHERE parent = $1`,
	} {
		if err := c.exec(ctx, statement, parent.Job.ID); err != nil {
			return err
		}
	}
	return nil
}
