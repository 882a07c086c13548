package experiment

import (
	"context"
	"errors"
	"sync"
)

// longTask is the forecast, in seconds, above which a task has the machine to
// itself. Such a task keeps every thread of Env.Device busy, and the next finds
// its clean model in Env.Models instead of training it again beside it.
const longTask = 30

// scheduler does a Batch's tasks. Only callbacks is shared with their goroutines.
type scheduler struct {
	Batch
	env       Env
	callbacks sync.Mutex

	results []Result
	running map[int]*attempt // by task
	ended   chan *attempt
	bytes   int64 // forecast for those that are running

	// pausing starts no more tasks, and unfinished ends the Batch with ErrPaused.
	pausing, unfinished bool
	failure             *attempt
}

// attempt is one task in hand.
type attempt struct {
	task    int
	bytes   int64
	cancel  context.CancelFunc
	outcome *Outcome
	err     error
}

func newScheduler(b Batch, env Env) *scheduler {
	return &scheduler{Batch: b, env: env, results: make([]Result, len(b.Tasks)), running: map[int]*attempt{}, ended: make(chan *attempt)}
}

func (s *scheduler) run(ctx context.Context, pending []int) error {
	width := min(max(s.env.Parallel, 1), len(pending))
	if s.env.Delegate == nil && s.env.Device != nil && s.env.OpenDevice == nil {
		width = 1
	}
	for _, i := range pending {
		if !s.start(ctx, i, width) {
			s.unfinished = true
			break
		}
	}
	s.waitWhile(func() bool { return true })
	switch {
	case s.failure != nil:
		return s.failure.err
	case !s.unfinished:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	default:
		return ErrPaused
	}
}

// start begins task i once there is room for it, unless the Batch is ending.
func (s *scheduler) start(ctx context.Context, i, width int) (started bool) {
	ending := func() bool { return s.pausing || s.failure != nil || ctx.Err() != nil }
	s.waitWhile(func() bool { return len(s.running) >= width })
	if ending() {
		return false
	}
	a := &attempt{task: i}
	env := s.taskEnv(i)
	alone := width == 1
	if !alone && env.Delegate == nil {
		// A task with no forecast will most likely fail, and say why itself.
		estimate, err := Forecast(ctx, s.Tasks[i].Spec, env)
		a.bytes = estimate.Bytes
		alone = err != nil || estimate.Seconds > longTask
	}
	s.waitWhile(func() bool { return alone || env.MemoryBytes > 0 && s.bytes+a.bytes > env.MemoryBytes })
	if ending() {
		return false
	}

	if alone {
		// It gets the caller's own context, whose Err may do more than a derived one's.
		a.outcome, a.err = doTask(ctx, s.Tasks[i], env, 1)
		s.finish(a)
		return true
	}
	ctx, a.cancel = context.WithCancel(ctx)
	s.running[i] = a
	s.bytes += a.bytes
	go func() {
		a.outcome, a.err = doTask(ctx, s.Tasks[i], env, width)
		s.ended <- a
	}()
	return true
}

// waitWhile finishes running tasks, for as long as there are any and full says so.
func (s *scheduler) waitWhile(full func() bool) {
	for len(s.running) > 0 && full() {
		a := <-s.ended
		a.cancel()
		delete(s.running, a.task)
		s.bytes -= a.bytes
		s.finish(a)
	}
}

func (s *scheduler) finish(a *attempt) {
	if errors.Is(a.err, ErrPaused) {
		s.unfinished = true
		s.pausing = s.pausing || s.env.Delegate == nil
		return
	}
	if a.err != nil && s.failure != nil && s.failure.task < a.task {
		return // fail cancelled it
	}
	// Done goes first, so that a crash between the two cannot hide a whole Outcome from it.
	err := s.report(a.task, a.outcome, a.err)
	if err == nil && a.err == nil {
		err = s.saveResult(s.Tasks[a.task], &a.outcome.Result)
	}
	if err != nil {
		s.fail(&attempt{task: a.task, err: err})
		return
	}
	// A pause without checkpoints would lose the work. Delegated work goes on by itself.
	if s.env.Pause != nil && s.env.Checkpoints != nil && s.env.Delegate == nil && s.askPause() {
		s.pausing = true
	}
}

// fail lets earlier tasks end, so that the Batch's error does not depend on timing.
func (s *scheduler) fail(a *attempt) {
	if s.failure == nil || a.task < s.failure.task {
		s.failure = a
	}
	for i, other := range s.running {
		if i > a.task {
			other.cancel()
		}
	}
}

func (s *scheduler) report(i int, outcome *Outcome, err error) error {
	if err == nil {
		s.results[i] = outcome.Result
	}
	if s.Done == nil {
		return err
	}
	s.callbacks.Lock()
	defer s.callbacks.Unlock()
	return s.Done(i, outcome, err)
}

func (s *scheduler) askPause() bool {
	s.callbacks.Lock()
	defer s.callbacks.Unlock()
	return s.env.Pause()
}
