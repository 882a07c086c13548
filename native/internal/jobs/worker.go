package jobs

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"poisonlab/shared/experiment"
)

// WorkerConfig says how a process runs jobs.
type WorkerConfig struct {
	Name string
	// Device is cpu, cuda or cuda:N. A worker with a card runs CPU jobs as well.
	Device string
	// Slots is how many jobs run at once on each kind of device; the default is 1.
	Slots int
	// MemoryBytes is the most that one job may need; 0 means no limit.
	MemoryBytes int64
	// Models caches clean models. It may be nil.
	Models experiment.Store

	// Slice is how long a job runs before it may have to give way; the default is
	// 10 s. Too short wastes time on checkpoints; too long keeps short jobs waiting.
	Slice time.Duration
	// Grace is how long a stopping worker waits for its jobs to save; the default
	// is 10 s. One that takes longer goes back to its last checkpoint.
	Grace time.Duration
}

// DefaultSlice is the default of WorkerConfig.Slice.
const DefaultSlice = 10 * time.Second

const (
	defaultGrace = 10 * time.Second
	// renewalsInLease lets a few renewals in a row fail before a worker is taken for dead.
	renewalsInLease = 5
)

// Worker runs jobs until it is stopped.
type Worker struct {
	*state
	WorkerConfig
	id         string
	dispatcher dispatcher
	devices    map[string]*devicePool // by queue

	// stopping ends when jobs should save and return, and aborted when they should just return.
	stopping, aborted context.Context
	stop              context.CancelCauseFunc
	abort             context.CancelFunc
	heartbeat         sync.WaitGroup
}

// Work starts a worker.
func (q *Queue) Work(ctx context.Context, config WorkerConfig) (_ *Worker, err error) {
	config.Slots = cmp.Or(config.Slots, 1)
	config.Slice = cmp.Or(config.Slice, DefaultSlice)
	config.Grace = cmp.Or(config.Grace, defaultGrace)
	w := &Worker{state: q.state, WorkerConfig: config, id: newID(), devices: map[string]*devicePool{}}
	w.stopping, w.stop = context.WithCancelCause(context.Background())
	w.aborted, w.abort = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			w.leave()
		}
	}()

	settings := riverConfig(q.log)
	settings.Queues = map[string]river.QueueConfig{}
	settings.Workers = river.NewWorkers()
	river.AddWorker(settings.Workers, river.WorkFunc(func(_ context.Context, job *river.Job[ticket]) error {
		w.takeTurn(job.Args)
		return nil
	}))
	for _, name := range []string{cpuQueue, config.Device} {
		queue, _, _ := strings.Cut(name, ":")
		if w.devices[queue] != nil {
			continue
		}
		pool := &devicePool{name: name, open: q.config.OpenDevice, idle: make(chan openDevice, config.Slots), broken: w.stop}
		w.devices[queue] = pool
		settings.Queues[queue] = river.QueueConfig{MaxWorkers: config.Slots}
		if err := pool.check(); err != nil {
			return nil, err
		}
	}
	w.dispatcher, err = q.db.newDispatcher(settings)
	if err != nil {
		return nil, err
	}
	if err := w.update(ctx, w.renewLease); err != nil {
		return nil, err
	}
	w.heartbeat.Go(w.keepLease)
	if err := w.dispatcher.Start(context.WithoutCancel(ctx)); err != nil {
		return nil, fmt.Errorf("starting the queue: %w", err)
	}
	q.log.Info("worker started", "worker", config.Name, "device", config.Device, "slots", config.Slots)
	return w, nil
}

// Wait returns when ctx ends, or with an error when the worker's card has failed.
// The worker must then be stopped.
func (w *Worker) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-w.stopping.Done():
		return context.Cause(w.stopping)
	}
}

// Stop has the running jobs save their progress, and queues them again.
func (w *Worker) Stop() {
	w.stop(nil)
	impatience := time.AfterFunc(w.Grace, w.abort)
	defer impatience.Stop()
	if err := w.dispatcher.Stop(context.Background()); err != nil {
		w.log.Warn("the queue did not stop cleanly", "error", err)
	}
	w.leave()
	w.log.Info("worker stopped", "worker", w.Name)
}

func (w *Worker) leave() {
	w.stop(nil)
	w.abort()
	w.heartbeat.Wait()
	for _, pool := range w.devices {
		pool.close()
	}
	// If this fails, the lease runs out by itself.
	_ = w.update(context.Background(), func(ctx context.Context, c *change) error {
		return c.exec(ctx, `DELETE FROM workers WHERE id = $1`, w.id)
	})
}

func (w *Worker) renewLease(ctx context.Context, c *change) error {
	for queue := range w.devices {
		err := c.exec(ctx, `INSERT INTO workers VALUES ($1, $2, $3, $4, $5, `+w.db.clock()+` + $6)
			ON CONFLICT (id, device) DO UPDATE SET expiry = excluded.expiry`,
			w.id, queue, w.Name, w.Slots, w.MemoryBytes, w.config.Lease.Milliseconds())
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *Worker) keepLease() {
	for sleep(w.aborted, w.config.Lease/renewalsInLease) {
		if err := w.update(w.aborted, w.renewLease); err != nil {
			w.log.Warn("cannot renew the worker's lease", "error", err)
		}
	}
}

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
