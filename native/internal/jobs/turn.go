package jobs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

const (
	// flushInterval gathers a job's events into one write.
	flushInterval = 25 * time.Millisecond
	// lookInterval is how often a running job asks whether it should go on.
	lookInterval = 250 * time.Millisecond
	// retryInterval is the wait after the database has failed.
	retryInterval = time.Second
	// looksBeforeYielding gives an idle worker the time to take the waiting job instead.
	looksBeforeYielding = 2
)

// errTurnOver stops a run whose job was cancelled, deleted or given to another worker.
var errTurnOver = errors.New("the turn is over")

// turn is one worker's spell on one job.
type turn struct {
	*Worker
	ticket   ticket
	claimed  *record // as it was when the turn began
	began    time.Time
	recorder *recorder
	// overtakers counts the looks in a row that found a job to give way to.
	overtakers atomic.Int32
	saved      atomic.Bool // a checkpoint was written
	// delegation is nil unless the job shares out its tasks.
	delegation *delegation
}

func (w *Worker) takeTurn(ticket ticket) {
	if w.stopping.Err() != nil {
		return // Keep will find the ticket dropped
	}
	t := &turn{Worker: w, ticket: ticket, began: time.Now()}
	// A claim whose answer was lost may have been stored, and then no other worker
	// would take the job while this one lives.
	err := w.update(w.aborted, t.claim)
	for err != nil && sleep(w.stopping, retryInterval) {
		w.log.Warn("cannot start a job; trying again", "job", ticket.Job, "error", err)
		err = w.update(w.aborted, t.claim)
	}
	if err != nil || t.claimed == nil {
		return
	}
	if t.claimed.Job.State == protocol.Done {
		w.discardWork(ticket.Job)
		return
	}
	t.note("job running")
	t.recorder = newRecorder(t.began.Add(-time.Duration(t.claimed.Spent * float64(time.Second))))

	ctx, cancel := context.WithCancelCause(w.aborted)
	tended := make(chan struct{})
	go func() {
		defer close(tended)
		cancel(t.tend(ctx))
	}()
	product, err := t.compute(ctx)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	cancel(nil)
	<-tended
	t.conclude(product, err)
}

func (t *turn) claim(ctx context.Context, c *change) error {
	r, err := c.holding(ctx, t.ticket, protocol.Queued)
	t.claimed = r
	if err != nil {
		return err
	}
	if r == nil {
		r, err = c.holding(ctx, t.ticket, protocol.Running)
		if r != nil && r.Worker == t.id {
			t.claimed = r
		}
		return err
	}
	// A class that submits one Spec all at once computes it only once.
	if reused, err := reuse(ctx, t.state, c, r); err != nil || reused {
		return err
	}
	if r.Version != t.config.Version {
		r.Digest = "" // the result would not be that version's
	}
	r.WorkerName = t.Name
	r.Worker = t.id
	if r.Job.Started.IsZero() {
		r.Job.Started = c.now
	}
	if err := t.renewLease(ctx, c); err != nil {
		return err
	}
	return c.enter(ctx, r, protocol.Running, "on "+t.Name)
}

func (t *turn) spent() float64 { return t.claimed.Spent + time.Since(t.began).Seconds() }

// tend stores the run's events and looks out for it, so that the run itself never
// waits for the database. It returns why the run must stop.
func (t *turn) tend(ctx context.Context) error {
	looks := time.NewTicker(lookInterval)
	defer looks.Stop()
	for {
		var err error
		select {
		case <-t.recorder.ready:
			err = t.write(func(ctx context.Context, c *change, r *record) error { return c.save(ctx, r) })
			sleep(ctx, flushInterval)
		case <-looks.C:
			if refusal := checkOverrun(t.claimed.Limits, t.spent()); refusal != nil {
				return refusal
			}
			err = t.look(ctx)
		case <-ctx.Done():
			return nil
		}
		if errors.Is(err, errTurnOver) {
			return err
		}
		if err != nil && ctx.Err() == nil {
			t.log.Warn("cannot reach the job's record; it runs on", "job", t.ticket.Job, "error", err)
			sleep(ctx, retryInterval)
		}
	}
}

func (t *turn) look(ctx context.Context) error {
	current, err := scalar[int64](ctx, t.db, `SELECT turn FROM jobs WHERE id = $1`, t.ticket.Job)
	if err != nil {
		return err
	}
	if current != t.ticket.Turn {
		return errTurnOver
	}
	left := t.claimed.Job.Estimate.Seconds - t.spent()
	if time.Since(t.began) < t.Slice || 0 < left && left < t.Slice.Seconds()/2 {
		return nil
	}
	waiting, err := scalar[bool](ctx, t.db, `SELECT EXISTS (SELECT 1 FROM jobs WHERE state = 'queued' AND device = $1 AND due < $2)`,
		t.claimed.Job.Device, dueAgain(time.Now(), t.claimed, t.spent()))
	if waiting {
		t.overtakers.Add(1)
	} else {
		t.overtakers.Store(0)
	}
	return err
}

func (t *turn) shouldPause() bool {
	return t.overtakers.Load() >= looksBeforeYielding || t.stopping.Err() != nil
}

// write adds the waiting events to the job's log and calls then, if the turn is
// still this worker's.
func (t *turn) write(then func(context.Context, *change, *record) error) error {
	err := t.update(t.aborted, func(ctx context.Context, c *change) error {
		r, err := c.holding(ctx, t.ticket, protocol.Running)
		if err != nil {
			return err
		}
		if r == nil {
			return errTurnOver
		}
		r.Spent = t.spent()
		if t.saved.Load() {
			r.Losses = 0
		}
		// Only this turn adds to the log, so the record says how many of its entries
		// are stored, even after a commit whose answer was lost.
		entries := t.recorder.after(int(r.Job.Entries - t.claimed.Job.Entries))
		for _, entry := range entries {
			if entry.Event.Kind == experiment.EventStart {
				r.Job.Stage = entry.Event.Stage
			}
			// A run corrects its estimate as it goes, and its place in the queue follows that.
			if e := entry.Event.Estimate; e != nil && e.Spent > 0 {
				r.Job.Estimate.Seconds = min(r.Spent+e.Seconds-e.Spent, longestEstimate)
			}
		}
		if err := c.append(ctx, r, entries...); err != nil {
			return err
		}
		return then(ctx, c, r)
	})
	if err != nil {
		t.recorder.signal()
	}
	return err
}

// conclude records how the turn ended. It keeps trying while the worker lives,
// since nobody else would take the job meanwhile.
func (t *turn) conclude(product *product, cause error) {
	t.recorder.release()
	// Only once the turn is known to be ours: a cancelled job's errors are not worth a log.
	failure := sync.OnceValue(func() *protocol.Error { return explain(t.state, cause, "job", t.ticket.Job) })
	interrupted := errors.Is(cause, experiment.ErrPaused) || errors.Is(cause, context.Canceled) || errors.Is(cause, errTurnOver)
	if isDiskFull(cause) {
		t.discardWork(t.ticket.Job) // first, to make room for the record
	}
	var state protocol.State
	end := func(ctx context.Context, c *change, r *record) error {
		defer func() { state = r.Job.State }()
		switch {
		case cause == nil:
			return c.finish(ctx, r, product, "")
		case !interrupted:
			return c.fail(ctx, r, failure())
		case t.delegation != nil && len(t.delegation.wanted) > 0 && errors.Is(cause, experiment.ErrPaused):
			return c.awaitTrials(ctx, r, t.delegation.wanted)
		case t.stopping.Err() != nil:
			return c.enter(ctx, r, protocol.Queued, "its worker stopped")
		default:
			r.Due = dueAgain(c.now, r, r.Spent)
			return c.enter(ctx, r, protocol.Queued, "it gave way to another job")
		}
	}
	err := t.write(end)
	for err != nil && !errors.Is(err, errTurnOver) && sleep(t.aborted, retryInterval) {
		t.log.Warn("cannot record the end of a turn; trying again", "job", t.ticket.Job, "error", err)
		err = t.write(end)
	}
	if err == nil {
		t.note(fmt.Sprint("job ", state), "seconds", math.Round(10*t.spent())/10)
	}
	t.clearUp(product)
}

// note logs the job's news. An audit's many trials are told of only in detail.
func (t *turn) note(message string, attributes ...any) {
	attributes = append([]any{"job", t.ticket.Job, "worker", t.Name}, attributes...)
	if t.claimed.Parent == "" {
		t.log.Info(message, attributes...)
		return
	}
	t.log.Debug(message, append(attributes, "trial_of", t.claimed.Parent)...)
}
