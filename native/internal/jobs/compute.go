package jobs

import (
	"context"
	"fmt"
	"os"

	"poisonlab/native/internal/diskstore"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/tensor"
)

// product is what a job made, before it is in the job's record.
type product struct {
	result    *experiment.Result
	screening *protocol.Screening
	folder    string
	files     []protocol.File
}

// compute runs the job from its checkpoints until it ends or pauses.
func (t *turn) compute(ctx context.Context) (p *product, err error) {
	defer survive(&err)
	env, err := t.env()
	if err != nil {
		return nil, err
	}
	err = t.devices[t.claimed.Job.Device].use(func(device tensor.Device) (err error) {
		env.Device = device
		if t.claimed.Trial != nil {
			p, err = t.doTrial(ctx, env)
		} else {
			p, err = t.doOrder(ctx, env)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	// A result that cannot be stored must fail the job now, not every try to record it.
	_, err = encode(p.result)
	return p, err
}

func (t *turn) env() (experiment.Env, error) {
	// Another version might read a checkpoint differently, so each has its own.
	checkpoints, err := diskstore.Open(t.path(workFolder, t.ticket.Job, hashOf(t.config.Version)[:12]))
	from := inputs{state: t.state} // admit has held them to the token's limit
	env := experiment.Env{
		LoadData: from.loadData, LoadWeights: from.loadWeights,
		Models: t.Models, Checkpoints: turnStore{checkpoints, t}, Pause: t.shouldPause,
		MemoryBytes: t.MemoryBytes, Version: t.config.Version,
	}
	if limit := t.claimed.Limits.JobMemoryBytes; limit > 0 && (env.MemoryBytes == 0 || limit < env.MemoryBytes) {
		env.MemoryBytes = limit
	}
	return env, err
}

// doTrial keeps neither events nor files, since its audit needs only the Result.
func (t *turn) doTrial(ctx context.Context, env experiment.Env) (_ *product, err error) {
	var outcome *experiment.Outcome
	if task := t.claimed.Trial.Task; task.Kind == experiment.TaskRun {
		outcome, err = t.config.Run(ctx, task.Spec, env)
	} else {
		outcome, err = task.Do(ctx, env)
	}
	if err != nil {
		return nil, err
	}
	return &product{result: new(outcome.Result)}, nil
}

func (t *turn) doOrder(ctx context.Context, env experiment.Env) (*product, error) {
	order := t.claimed.order()
	kind, err := kindOf(t.state, order.Kind)
	if err != nil {
		return nil, err
	}
	if order.Kind == protocol.KindAudit {
		env.Delegate, err = t.shareTasks(ctx, env)
		if err != nil {
			return nil, err
		}
	}
	env.Emit = t.recorder.emit
	// The name is this turn's own, so that a worker that was given up for dead
	// cannot touch its successor's folder.
	name := fmt.Sprintf("%s-%d", t.ticket.Job, t.ticket.Turn)
	draft := t.path(workFolder, t.ticket.Job, name)
	p, err := kind.do(ctx, order, env, draft)
	if err != nil {
		return nil, err
	}
	p.folder = name
	return p, t.publish(p, draft)
}

// turnStore notes that a job got somewhere.
type turnStore struct {
	experiment.Store
	turn *turn
}

func (s turnStore) Save(key string, value any) error {
	err := s.Store.Save(key, value)
	if err == nil {
		s.turn.saved.Store(true)
	}
	return err
}

// publish lists a product's files, and moves them into place.
func (t *turn) publish(p *product, draft string) error {
	entries, err := os.ReadDir(draft)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			p.files = append(p.files, protocol.File{Name: info.Name(), Size: info.Size()})
		}
	}
	if err := os.MkdirAll(t.path(runsFolder), 0o777); err != nil {
		return err
	}
	return os.Rename(draft, t.path(runsFolder, p.folder))
}

// clearUp removes the files that the job's record shows to be of no more use.
func (t *turn) clearUp(p *product) {
	ctx := context.Background()
	// A trial may have used up the last of its audit's time.
	for _, id := range []string{t.ticket.Job, t.claimed.Parent} {
		active, err := scalar[bool](ctx, t.db, `SELECT `+unfinished+` FROM jobs WHERE id = $1`, id)
		if id != "" && err == nil && !active {
			t.discardWork(id)
		}
	}
	if p == nil || p.folder == "" {
		return
	}
	users, err := scalar[int](ctx, t.db, `SELECT COUNT(*) FROM jobs WHERE digest = $1 AND folder = $2`, t.claimed.Digest, p.folder)
	if err == nil && users == 0 {
		os.RemoveAll(t.path(runsFolder, p.folder))
	}
}
