package engine

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// leastShared is about how many operations on the host repay the start of a thread.
const leastShared = 1 << 17

// InParallel divides count independent items of about so many operations each among the
// processors, and calls do with each one's range. A panic in do is the caller's.
func InParallel(count, operations int, do func(first, end int)) {
	parts := min(runtime.GOMAXPROCS(0), count, count*operations/leastShared)
	if parts <= 1 {
		do(0, count)
		return
	}
	var running sync.WaitGroup
	var panicked atomic.Pointer[any]
	part := func(number int) {
		defer func() {
			if cause := recover(); cause != nil {
				panicked.Store(&cause)
			}
		}()
		do(number*count/parts, (number+1)*count/parts)
	}
	for number := 1; number < parts; number++ {
		running.Go(func() { part(number) })
	}
	part(0)
	running.Wait()
	if cause := panicked.Load(); cause != nil {
		panic(*cause)
	}
}
