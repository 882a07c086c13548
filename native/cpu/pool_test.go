package cpu

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
)

type jobFunc func(w *worker, task int)

func (f jobFunc) do(w *worker, task int) { f(w, task) }

func TestEveryTaskRunsOnceBeforeTheJobEnds(t *testing.T) {
	defer goleak.VerifyNone(t)
	var devices sync.WaitGroup
	for _, threads := range []int{1, 2, 5, 32} { // together, far more than there are processors
		devices.Go(func() {
			d := newDevice(&portableKernels, threads)
			defer d.Close()
			for round := range either(testing.Short(), 100, 2000) {
				counts := make([]int, round%41)
				d.run(jobFunc(func(_ *worker, task int) {
					if (round+task)%16 == 0 {
						runtime.Gosched()
					}
					counts[task]++
				}), len(counts))
				for task, count := range counts {
					if count != 1 {
						t.Errorf("%d threads ran task %d of %d %d times", threads, task, len(counts), count)
						return
					}
				}
			}
		})
	}
	devices.Wait()
}

func TestAStalledThreadKeepsOnlyTheTaskThatItBegan(t *testing.T) {
	const tasks = 20
	d := open(t, &portableKernels, 2)
	var begun, done atomic.Int64
	othersDone := make(chan struct{})
	d.run(jobFunc(func(*worker, int) {
		if begun.Add(1) == 1 {
			<-othersDone // never, unless the other thread takes over this one's share
		} else if done.Add(1) == tasks-1 {
			close(othersDone)
		}
	}), tasks)
	if done.Load() != tasks-1 {
		t.Errorf("%d other tasks ran", done.Load())
	}
}

func TestAPanicOnAnyThreadReachesTheCallerAfterTheOthersHaveStopped(t *testing.T) {
	defer goleak.VerifyNone(t)
	d := newDevice(&portableKernels, 2)
	defer d.Close()
	for thread, culprit := range d.workers {
		var begun sync.WaitGroup
		var otherEnded atomic.Bool
		begun.Add(2)
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.HasPrefix(got, "a bug\n") || !strings.Contains(got, "jobFunc.do") {
					t.Errorf("thread %d: the caller should get the panic and its stack, and got %s", thread, got)
				}
				if !otherEnded.Load() {
					t.Errorf("thread %d: the panic arrived while the other thread was at work", thread)
				}
			}()
			d.run(jobFunc(func(w *worker, _ int) {
				begun.Done()
				begun.Wait() // so each thread has one task
				if w == culprit {
					panic("a bug")
				}
				for range 1000 {
					runtime.Gosched()
				}
				otherEnded.Store(true)
			}), 2)
		}()

		var ran atomic.Int64
		if d.run(jobFunc(func(*worker, int) { ran.Add(1) }), 9); ran.Load() != 9 {
			t.Errorf("thread %d: the next job ran %d of its 9 tasks", thread, ran.Load())
		}
	}
}
