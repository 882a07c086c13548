package engine

import (
	"runtime"
	"slices"
	"testing"
)

func TestInParallelDoesEachItemOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	for _, count := range []int{0, 1, 2, 7, 100} {
		done := make([]int, count)
		InParallel(count, leastShared, func(first, end int) {
			for i := first; i < end; i++ {
				done[i]++
			}
		})
		if !slices.Equal(done, slices.Repeat([]int{1}, count)) {
			t.Errorf("the %d items were done %v times", count, done)
		}
	}
}

func TestAPanicInParallelReachesTheCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	defer func() {
		if cause := recover(); cause != "the second" {
			t.Errorf("recovered %v", cause)
		}
	}()
	InParallel(2, leastShared, func(first, _ int) {
		if first == 1 {
			panic("the second")
		}
	})
}
