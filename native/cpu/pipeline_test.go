package cpu

import (
	"context"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

func noiseImages(context.Context, experiment.Spec) (*dataset.Dataset, error) {
	const side = 12
	source := rand.NewChaCha8([32]byte{})
	points := func(count int) dataset.Points {
		p := dataset.Points{Width: side * side, Pixels: make([]byte, count*side*side)}
		_, _ = source.Read(p.Pixels) // it never fails
		for i := range count {
			p.Labels = append(p.Labels, float64(i%3))
		}
		return p
	}
	return &dataset.Dataset{
		Name: "noise", Shape: []int{1, side, side}, Classes: []string{"a", "b", "c"},
		Mean: []float64{0.5}, Std: []float64{0.3}, Train: points(96), Test: points(12),
	}, nil
}

func shortRun(t *testing.T, d *Device, model string, emit func(experiment.Event)) *experiment.Outcome {
	t.Helper()
	if testing.Short() {
		t.Skip("whole runs are slow under emulation")
	}
	outcome, err := experiment.Run(t.Context(), experiment.Spec{
		Data: "noise.npz", Model: model, Trainer: "sgd", Epochs: 1, BatchSize: 12, LearningRate: 1e-3,
		Target: "randompc", EpsW: 0.01, Solver: "adam", Steps: 8, Budget: new(experiment.Share(0.25)), Retrain: new(model != "resnet18"),
	}, experiment.Env{Device: d, LoadData: noiseImages, Emit: emit})
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func TestARunGivesTheSameBitsWithAnyThreads(t *testing.T) {
	for _, model := range []string{"linear", "mlp", "cnn"} {
		alone := shortRun(t, open(t, trustedKernels()[0], 1), model, func(experiment.Event) {})
		threaded := shortRun(t, open(t, trustedKernels()[0], 5), model, func(experiment.Event) {})
		if !slices.Equal(alone.Poison.Values, threaded.Poison.Values) || !reflect.DeepEqual(alone.Retrained, threaded.Retrained) {
			t.Errorf("%s: the poison or the retrained weights differ between 1 thread and 5", model)
		}
	}
}

// A step lies between two progress events. The event's figure is a pointer, and
// so the one allocation that is allowed.
func TestAStepAllocatesNothing(t *testing.T) {
	for _, model := range []string{"linear", "mlp", "cnn", "resnet18"} {
		d := open(t, trustedKernels()[0], 2)
		var memory runtime.MemStats
		var onHeap, onDevice uint64
		heapCounts := map[experiment.Stage][]uint64{}
		shortRun(t, d, model, func(e experiment.Event) {
			runtime.ReadMemStats(&memory)
			if e.Kind == experiment.EventProgress && e.Step > 1 && e.Step < e.Steps {
				heapCounts[e.Stage] = append(heapCounts[e.Stage], memory.Mallocs-onHeap)
				if uint64(d.allocations) != onDevice {
					t.Errorf("%s: step %d of the %s stage allocated on the device", model, e.Step, e.Stage)
				}
			}
			runtime.ReadMemStats(&memory)
			onHeap, onDevice = memory.Mallocs, uint64(d.allocations)
		})
		for _, stage := range []experiment.Stage{experiment.StageClean, experiment.StageAttack} {
			// The least, since the runtime allocates now and then for itself.
			if counts := heapCounts[stage]; len(counts) == 0 || slices.Min(counts) > 1 {
				t.Errorf("%s: the steps of the %s stage made %v allocations", model, stage, counts)
			}
		}
	}
}
