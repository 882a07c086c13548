package cpu

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// spinTime is how long a thread polls before it sleeps. It is about
// what a sleep and a wake cost, and bridges the gap between two calls.
const spinTime = 50 * time.Microsecond

// job is work in independent tasks. Each lives in the Device, since a closure
// would be allocated on every call.
type job interface {
	do(w *worker, task int)
}

// worker is one thread's state.
type worker struct {
	args
	*kernelSet
	// private is working space for the current job. small holds smallSize
	// values, for the innermost routines.
	private, small address
	privateArea    *block

	// The worker's share of the job is the tasks [end − left, end). The padding keeps other
	// workers' counters off these cache lines.
	_      [cacheLine]byte
	left   atomic.Int64
	end    int
	signal signal
	_      [cacheLine]byte
}

const (
	// smallSize is one vector for each of Winograd's planes.
	smallSize = planeCount * maxLanes
	// cacheLine is in bytes.
	cacheLine = 64
)

// threadPool runs jobs. workers[0] is the calling goroutine, which waits only for tasks
// that others have begun: a helper that gets no processor delays nothing.
type threadPool struct {
	workers []*worker
	job     job
	pending atomic.Int64
	round   atomic.Int64
	closed  atomic.Bool
	helpers sync.WaitGroup
	// panicked is the first panic of the current job.
	panicked atomic.Pointer[taskPanic]
}

// taskPanic carries a panic to the calling goroutine, with the stack that raised it.
type taskPanic struct {
	cause any
	stack []byte
}

func (p *taskPanic) Error() string { return fmt.Sprintf("%v\n\n%s", p.cause, p.stack) }

func (p *threadPool) start() {
	for i, w := range p.workers {
		w.signal.wake = make(chan struct{}, 1)
		if i > 0 {
			p.helpers.Go(func() { p.help(i) })
		}
	}
}

func (p *threadPool) stop() {
	p.closed.Store(true)
	p.startRound(p.workers)
	p.helpers.Wait()
}

func (p *threadPool) startRound(workers []*worker) {
	p.round.Add(1)
	for _, w := range workers[1:] {
		w.signal.notify()
	}
}

// help is the life of thread i: it works, and waits for the next round.
func (p *threadPool) help(i int) {
	for seen := int64(0); !p.closed.Load(); {
		p.work(i)
		p.workers[i].signal.await(func() bool { return p.round.Load() != seen })
		seen = p.round.Load()
	}
}

// share runs every task of j. A worker starts with the same range of each job,
// whose data is likely to be in its cache, and then takes from the others.
//
// If a task panics, share panics too, but only once every thread has left the job:
// the caller's deferred calls are about to free its buffers.
func (p *threadPool) share(j job, tasks int) {
	if tasks <= 1 || len(p.workers) == 1 {
		for task := range tasks {
			j.do(p.workers[0], task)
		}
		return
	}
	p.job = j
	p.pending.Store(int64(tasks))
	active := p.workers[:min(tasks, len(p.workers))]
	for i, w := range active {
		w.end = (i + 1) * tasks / len(active)
		w.left.Store(int64(w.end - i*tasks/len(active)))
	}
	p.startRound(active)
	p.work(0)
	p.workers[0].signal.await(func() bool { return p.pending.Load() == 0 })
	if first := p.panicked.Load(); first != nil {
		p.panicked.Store(nil)
		panic(first)
	}
}

// work does worker i's own tasks, and then any that the others have left.
func (p *threadPool) work(i int) {
	for offset := range p.workers {
		owner := p.workers[(i+offset)%len(p.workers)]
		for owner.left.Load() > 0 {
			// Holding a task keeps job and end from changing.
			if left := owner.left.Add(-1); left >= 0 {
				p.attempt(p.workers[i], owner.end-1-int(left))
				if p.pending.Add(-1) == 0 && i > 0 {
					p.workers[0].signal.notify()
				}
			}
		}
	}
}

// attempt does a task, unless another has panicked.
func (p *threadPool) attempt(w *worker, task int) {
	defer func() {
		if cause := recover(); cause != nil {
			p.panicked.CompareAndSwap(nil, &taskPanic{cause, debug.Stack()})
		}
	}()
	if p.panicked.Load() == nil {
		p.job.do(w, task)
	}
}

// signal lets one goroutine wait for a condition that another makes true.
type signal struct {
	asleep atomic.Bool
	wake   chan struct{}
}

func (s *signal) notify() {
	if s.asleep.Load() {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}

// await polls ready for spinTime, and then sleeps until a notify finds it true.
func (s *signal) await(ready func() bool) {
	if ready() {
		return
	}
	for start := time.Now(); time.Since(start) < spinTime; {
		if ready() {
			return
		}
	}
	s.asleep.Store(true)
	for !ready() {
		<-s.wake
	}
	s.asleep.Store(false)
}
