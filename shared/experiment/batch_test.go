package experiment_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

// budgetTasks returns n small runs, whose Repeat is their place in the list.
func budgetTasks(n int) []experiment.Task {
	tasks := make([]experiment.Task, n)
	for i := range tasks {
		budget := experiment.Share(0.1 * float64(i+1))
		tasks[i] = experiment.Task{Kind: experiment.TaskRun, Spec: experiment.Spec{Data: "or", Target: "gradpc", Budget: &budget, Repeat: i}}
	}
	return tasks
}

func figuresOf(t *testing.T, result experiment.Result) string {
	t.Helper()
	result.Timings = nil
	text, err := json.Marshal(result)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func wantResultsOf(t *testing.T, tasks []experiment.Task, results []experiment.Result) {
	t.Helper()
	for i, task := range tasks {
		if figuresOf(t, results[i]) != figuresOf(t, mustRun(t, task.Spec, experiment.Env{}).Result) {
			t.Errorf("task %d's Result is not that of its Spec", i)
		}
	}
}

func TestABatchKeepsItsOrderAndItsMemory(t *testing.T) {
	tasks := budgetTasks(5)
	one, err := experiment.Forecast(t.Context(), tasks[4].Spec, experiment.Env{})
	if err != nil {
		t.Fatal(err)
	}
	for memory, want := range map[int64]int{0: 3, 5 * one.Bytes / 2: 2} {
		// No task begins until as many as should fit have a device.
		var open, most atomic.Int32
		full := make(chan struct{})
		env := experiment.Env{Device: tensor.NewReference64(), Parallel: 3, MemoryBytes: memory}
		env.OpenDevice = func(int) (tensor.Device, func(), error) {
			n := open.Add(1)
			if int(n) > want {
				t.Errorf("%d tasks ran at once within %d bytes", n, memory)
			}
			if int(n) == want && most.CompareAndSwap(0, n) {
				close(full)
			}
			<-full
			return tensor.NewReference64(), func() { open.Add(-1) }, nil
		}
		results, err := experiment.Batch{Tasks: tasks}.Run(t.Context(), env)
		if err != nil {
			t.Fatal(err)
		}
		wantResultsOf(t, tasks, results)
	}
}

func TestAPausedBatchResumes(t *testing.T) {
	tasks, whole := budgetTasks(3), 0
	batch := experiment.Batch{Tasks: tasks, Done: func(_ int, outcome *experiment.Outcome, err error) error {
		if outcome.Data != nil {
			whole++
		}
		return err
	}}
	env := experiment.Env{Checkpoints: gobStore{}, Pause: func() bool { return true }}
	pauses := 0
	results, err := batch.Run(t.Context(), env)
	for errors.Is(err, experiment.ErrPaused) {
		pauses++
		results, err = batch.Run(t.Context(), env)
	}
	if err != nil || pauses < len(tasks) || whole != len(tasks) {
		t.Fatalf("got %v after %d pauses, with %d tasks computed", err, pauses, whole)
	}
	wantResultsOf(t, tasks, results)
}

func TestABatchOffersEveryTaskBeforeItWaits(t *testing.T) {
	tasks := budgetTasks(3)
	var offered []int
	ready := 1
	env := experiment.Env{Checkpoints: gobStore{}}
	env.Delegate = func(ctx context.Context, task experiment.Task, _ func(experiment.Event)) (*experiment.Outcome, error) {
		offered = append(offered, task.Spec.Repeat)
		if ready >= 0 && task.Spec.Repeat != ready {
			return nil, experiment.ErrPaused
		}
		return task.Do(ctx, experiment.Env{})
	}
	if _, err := (experiment.Batch{Tasks: tasks}).Run(t.Context(), env); !errors.Is(err, experiment.ErrPaused) {
		t.Fatalf("got %v", err)
	}
	ready = -1
	results, err := experiment.Batch{Tasks: tasks}.Run(t.Context(), env)
	if err != nil || !slices.Equal(offered, []int{0, 1, 2, 0, 2}) {
		t.Fatalf("got %v, after offers of %v", err, offered)
	}
	wantResultsOf(t, tasks, results)
}

func TestABatchFailsWithItsEarliestTask(t *testing.T) {
	// Task 1 fails first, which must cancel task 2 and leave task 0 to fail too.
	cancelled := make(chan struct{})
	begun := make(chan struct{})
	env := experiment.Env{Parallel: 3}
	env.Delegate = func(ctx context.Context, task experiment.Task, _ func(experiment.Event)) (*experiment.Outcome, error) {
		switch task.Spec.Repeat {
		case 0:
			<-cancelled
		case 1:
			<-begun
		case 2:
			close(begun)
			<-ctx.Done()
			close(cancelled)
		default:
			t.Error("a task began after a failure")
		}
		return nil, fmt.Errorf("task %d", task.Spec.Repeat)
	}
	if _, err := (experiment.Batch{Tasks: budgetTasks(4)}).Run(t.Context(), env); err == nil || err.Error() != "task 0" {
		t.Errorf("got %v", err)
	}
}
