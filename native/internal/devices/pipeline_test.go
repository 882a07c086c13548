//go:build nvidia

package devices

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"poisonlab/native/internal/cuda/standin"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
	"poisonlab/shared/weights"
)

// Tests whose names begin with TestCard also run on a real card, if there is one.

// stripes returns noisy 8×8 colour images of three classes.
func stripes(train int) *dataset.Dataset {
	const width = 3 * 8 * 8
	random := rand.New(rand.NewPCG(5, 6))
	points := func(n int) dataset.Points {
		p := dataset.Points{Width: width}
		for i := range n {
			p.Labels = append(p.Labels, float64(i%3))
			for j := range width {
				p.Pixels = append(p.Pixels, byte(random.IntN(200)+55*(j>>(i%3)&1)))
			}
		}
		return p
	}
	return &dataset.Dataset{
		Name: "stripes", Shape: []int{3, 8, 8}, Train: points(train), Test: points(9), Classes: []string{"a", "b", "c"},
		Mean: []float64{0.5, 0.5, 0.5}, Std: []float64{0.25, 0.25, 0.25},
	}
}

// shortRun trains for one epoch, attacks for a few steps and retrains. Small
// steps keep rounding from growing, as it would under Adam.
func shortRun(model string) experiment.Spec {
	return experiment.Spec{
		Data: "stripes.npz", Model: model, Trainer: "sgd", Epochs: 1, BatchSize: 12, LearningRate: 0.002,
		Target: "gradpc", EpsW: 0.1, Solver: "sgd", Steps: 2, Budget: new(experiment.Share(0.125)), Seed: 7,
	}
}

func runOn(t *testing.T, device string, spec experiment.Spec, data *dataset.Dataset, emit func(experiment.Event)) (*experiment.Outcome, error) {
	t.Helper()
	if standin.Active() {
		standin.Use(t)
	}
	dev, release, err := Open(device)
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	spec.Device = device
	return experiment.Run(t.Context(), spec, experiment.Env{
		Device: dev, Emit: emit,
		LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) { return data, nil },
	})
}

func mustRun(t *testing.T, device string, spec experiment.Spec, data *dataset.Dataset, emit func(experiment.Event)) *experiment.Outcome {
	t.Helper()
	out, err := runOn(t, device, spec, data, emit)
	if err != nil {
		t.Fatalf("on %s: %v", device, err)
	}
	return out
}

// gap returns ‖got − want‖/‖want − origin‖, with a nil origin for zero.
func gap(got, want, origin []float64) float64 {
	if len(got) != len(want) {
		return math.NaN()
	}
	var difference, size float64
	for i, w := range want {
		difference += (got[i] - w) * (got[i] - w)
		if origin != nil {
			w -= origin[i]
		}
		size += w * w
	}
	return math.Sqrt(difference / size)
}

func flat(set weights.Set) []float64 {
	var values []float64
	for _, tensor := range set {
		values = append(values, tensor.Values...)
	}
	return values
}

// compare measures each difference against what the stage changed, since most of
// a weight or a pixel is the same whatever a device does.
func compare(t *testing.T, card, cpu *experiment.Outcome, tolerance float64) {
	t.Helper()
	number := func(of func(experiment.Result) experiment.Number) float64 {
		return gap([]float64{float64(of(card.Result))}, []float64{float64(of(cpu.Result))}, nil)
	}
	gaps := map[string]float64{
		"the target":        gap(flat(card.Target), flat(cpu.Target), flat(cpu.Clean)),
		"the poison":        gap(card.Poison.Values, cpu.Poison.Values, cpu.Data.Inputs(cpu.Data.Train.Select(cpu.Origins)).Values),
		"the retraining":    gap(flat(card.Retrained), flat(cpu.Retrained), flat(cpu.Clean)),
		"the residual":      number(func(r experiment.Result) experiment.Number { return r.Residual }),
		"the poisoned loss": number(func(r experiment.Result) experiment.Number { return r.PoisonedLoss }),
	}
	for what, size := range gaps {
		t.Logf("%s: %.1e", what, size)
		if !(size <= tolerance) {
			t.Errorf("%s differs by %.2g", what, size)
		}
	}
	if card.Result.Device != "cuda:0" || card.Result.Verdict != cpu.Result.Verdict {
		t.Errorf("%s on %s, and %s on %s", card.Result.Verdict, card.Result.Device, cpu.Result.Verdict, cpu.Result.Device)
	}
}

func TestCardMatchesTheCPU(t *testing.T) {
	data := stripes(24)
	// Rounding can tip a ReLU that is near zero, and that moves a gradient by
	// more than rounding does. A wrong kernel moves it by its whole size.
	for model, tolerance := range map[string]float64{"linear": 1e-3, "mlp": 1e-2, "cnn": 1e-2, "resnet18": 2e-2} {
		t.Run(model, func(t *testing.T) {
			compare(t, mustRun(t, "cuda", shortRun(model), data, nil), mustRun(t, "cpu", shortRun(model), data, nil), tolerance)
		})
	}
}

func TestCardReachesALinearTarget(t *testing.T) {
	spec := experiment.Spec{Data: "stripes.npz", WeightDecay: new(0.1), Budget: new(experiment.Share(0.1))}
	if result := mustRun(t, "cuda", spec, stripes(600), nil).Result; result.Verdict != experiment.Reached || result.Device != "cuda:0" {
		t.Errorf("%s on %s: %s", result.Verdict, result.Device, result.Explanation)
	}
}

func TestRunsShrinkTheirChunksToFit(t *testing.T) {
	state, spec, data := standin.Use(t), shortRun("cnn"), stripes(480)
	launches := func(cardBytes, refusedBytes int64) (*experiment.Outcome, int64) {
		state.CardBytes, state.RefusedBytes = cardBytes, 0
		var start, count int64
		out := mustRun(t, "cuda", spec, data, func(e experiment.Event) {
			state.RefusedBytes = refusedBytes
			if e.Stage == experiment.StageThreshold && e.Kind == experiment.EventStart {
				start = state.Launches
			} else if e.Stage == experiment.StageAttack && e.Kind == experiment.EventFinish {
				count = state.Launches - start
			}
		})
		return out, count
	}
	roomy, fewest := launches(256<<20, 0)
	for name, limits := range map[string][2]int64{"a small card": {8 << 20, 0}, "refused allocations": {256 << 20, 600 << 10}} {
		out, count := launches(limits[0], limits[1])
		compare(t, out, roomy, 1e-3)
		if count <= fewest {
			t.Errorf("with %s the run made %d launches, and with room %d: its chunks did not shrink", name, count, fewest)
		}
	}

	state.CardBytes, state.RefusedBytes = 1<<20, 0
	if _, err := runOn(t, "cuda", spec, data, nil); !errors.Is(err, tensor.ErrOutOfMemory) || !strings.Contains(err.Error(), "lower --") {
		t.Errorf("on a card that is too small: %v", err)
	}
}
