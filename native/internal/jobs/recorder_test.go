package jobs

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

func TestADaysEventsAreThinnedToAFewThousand(t *testing.T) {
	now := time.Unix(0, 0)
	r := newRecorder(now)
	r.now = func() time.Time { return now }
	const steps = 200_000
	r.emit(experiment.Event{Kind: experiment.EventStart})
	for step := 1; step <= steps; step++ {
		now = now.Add(time.Duration(step) * 4320 * time.Nanosecond) // these add up to a day
		r.emit(experiment.Event{Kind: experiment.EventProgress, Step: step})
		r.emit(experiment.Event{Kind: experiment.EventPoison, Step: step})
	}
	r.emit(experiment.Event{Kind: experiment.EventFinish})

	entries, last := r.after(0), map[experiment.EventKind]int{}
	for _, entry := range entries {
		if step, seen := last[entry.Event.Kind]; seen && step >= entry.Event.Step {
			t.Fatalf("step %d follows step %d", entry.Event.Step, step)
		}
		last[entry.Event.Kind] = entry.Event.Step
	}
	if n := len(entries); n < 1000 || n > 3000 || entries[n-1].Event.Kind != experiment.EventFinish {
		t.Errorf("%d entries were kept, ending with %+v", n, entries[n-1].Event)
	}
	if last[experiment.EventProgress] != steps || last[experiment.EventPoison] != steps {
		t.Errorf("the last steps kept are %v", last)
	}
	if rest := r.after(len(entries) - 1); len(rest) != 1 {
		t.Errorf("%d entries are left to store, not 1", len(rest))
	}
}

func TestAQuickStageDoesNotHideTheNextOnesFirstSteps(t *testing.T) {
	now := time.Unix(0, 0)
	r := newRecorder(now)
	r.now = func() time.Time { return now }
	for _, steps := range []int{10 * stepBurst, 3} {
		r.emit(experiment.Event{Kind: experiment.EventStart})
		for step := 1; step <= steps; step++ {
			r.emit(experiment.Event{Kind: experiment.EventProgress, Step: step})
		}
	}
	if entries := r.after(0); entries[len(entries)-1].Event.Step != 3 {
		t.Errorf("the log ends with %+v", entries[len(entries)-1].Event)
	}
}

func TestAnEventWithoutJSONIsDropped(t *testing.T) {
	r := newRecorder(time.Now())
	r.emit(experiment.Event{Kind: experiment.EventPoison, Poison: &experiment.Snapshot{Values: []float64{math.NaN()}}})
	if entries := r.after(0); len(entries) != 0 {
		t.Errorf("kept %v", entries)
	}
}

func TestTheDataCacheKeepsTheLatestSets(t *testing.T) {
	var cache dataCache
	loads := func(seed uint64, err error) (loaded bool) {
		_, _ = cache.get(context.Background(), dataKey{seed: seed}, func() (*dataset.Dataset, error) {
			loaded = true
			return new(dataset.Dataset), err
		})
		return loaded
	}
	if !loads(0, errors.New("failed")) || !loads(0, nil) || loads(0, nil) {
		t.Error("a set should be kept, and a failure should not")
	}
	for seed := range uint64(cachedSets) {
		loads(seed+1, nil)
	}
	if loads(1, nil) || !loads(0, nil) {
		t.Error("the oldest set, and only that, should have gone")
	}
}
