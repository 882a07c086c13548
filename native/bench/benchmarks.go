package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
)

type benchmark struct {
	name string
	run  func(context.Context, *runner) ([]row, error)
}

var benchmarks = []benchmark{
	{"enron-fit", enronFit},
	{"enron-clip", enronClipped},
	{"enron-tenfold", enronTenfold},
	{"audit-cancer", auditRace("`audit` of breast cancer", (*runner).breastCancer)},
	{"audit-adult", auditRace("`audit` of Adult", (*runner).adult)},
	{"mnist-clip", mnistClipped},
	{"estimate-mlp", defaultRun("mlp")},
	{"estimate-cnn", defaultRun("cnn")},
	{"product", race("1800×784×784 product", task{Kind: "product", Steps: 50}, 3, 0.8)},
	{"attack-linear", linearRace},
	{"mnist-run", wholeRun},
	{"attack-mlp", attackRace("mlp", 1800, 6, 2, 1)},
	{"attack-cnn", attackRace("cnn", 600, 3, 2, 1.5)},
	{"attack-resnet18", attackRace("resnet18", 64, 2, 1, 1.2)},
	{"train-mlp", trainingRace("mlp", 64, 200, 2)},
	{"train-cnn", trainingRace("cnn", 64, 30, 2)},
	{"train-resnet18", trainingRace("resnet18", 128, 3, 1)},
	{"scale-mlp-1800", tenfold("mlp", 1800, 3)},
	{"scale-mlp-6000", tenfold("mlp", 6000, 2)},
	// These two have whole chunks at both sizes.
	{"scale-cnn", tenfold("cnn", 256, 3)},
	{"scale-resnet18", tenfold("resnet18", 76, 2)},
	{"scale-linear", tenfold("linear", 1800, 50)},
	{"crowded", crowded},
}

// entry is a task, and who is to do it.
type entry struct {
	measure func(context.Context, task) (measurement, error)
	task    task
}

// alternate measures the entries in turn, and keeps the best round of each, since
// other work on the machine can only slow a round down.
func alternate(ctx context.Context, rounds int, entries ...entry) ([]measurement, error) {
	best := make([]measurement, len(entries))
	for round := range rounds {
		for i, e := range entries {
			m, err := e.measure(ctx, e.task)
			if err != nil {
				return best, err
			}
			if round == 0 || m.Seconds < best[i].Seconds {
				best[i] = m
			}
		}
	}
	return best, nil
}

func race(label string, t task, rounds int, goal float64) func(context.Context, *runner) ([]row, error) {
	return func(ctx context.Context, r *runner) ([]row, error) {
		best, err := alternate(ctx, rounds, entry{r.ours, t}, entry{r.peer, t})
		return []row{speedRow(label, best[0], best[1], goal)}, err
	}
}

// linearRace has two peers: autograd, and the same step with its derivatives written out.
func linearRace(ctx context.Context, r *runner) ([]row, error) {
	t := task{Kind: "attack", Model: "linear", Points: 1800, Steps: 200}
	byHand := t
	byHand.Kind = "closed-form"
	best, err := alternate(ctx, 3, entry{r.ours, t}, entry{r.peer, t}, entry{r.peer, byHand})
	return []row{speedRow("attack step, linear, 1800 points", best[0], best[1], 2), speedRow("the same", best[0], best[2], 2)}, err
}

// crowded starts four runs at once, with a thread for every processor and then
// with one thread each. Threads that wait by spinning would make the first far slower.
func crowded(ctx context.Context, r *runner) ([]row, error) {
	const runs = 4
	t := task{Kind: "train", Model: "mlp", Points: 64, Steps: 200}
	best, err := alternate(ctx, 2, entry{r.crowd(runs, runtime.GOMAXPROCS(0)), t}, entry{r.crowd(runs, 1), t})
	best[1].Note = "poisonlab, one thread each"
	return []row{speedRow(fmt.Sprintf("%d mlp trainings at once", runs), best[0], best[1], 0.8)}, err
}

func attackRace(model string, points, steps, rounds int, goal float64) func(context.Context, *runner) ([]row, error) {
	return race(fmt.Sprintf("attack step, %s, %d points", model, points), task{Kind: "attack", Model: model, Points: points, Steps: steps}, rounds, goal)
}

func trainingRace(model string, batch, steps, rounds int) func(context.Context, *runner) ([]row, error) {
	return race(fmt.Sprintf("training step, %s, batch %d", model, batch), task{Kind: "train", Model: model, Points: batch, Steps: steps}, rounds, 0.8)
}

// tenfold compares an attack step with one on ten times the poison.
func tenfold(model string, points, steps int) func(context.Context, *runner) ([]row, error) {
	return func(ctx context.Context, r *runner) ([]row, error) {
		small := task{Kind: "attack", Model: model, Points: points, Steps: 4 * steps}
		large := task{Kind: "attack", Model: model, Points: 10 * points, Steps: steps}
		best, err := alternate(ctx, 2, entry{r.ours, small}, entry{r.ours, large})
		const slowest, mostCopies = 11, 4.5
		// Four copies are the poison, its gradient and Adam's two moments. Labels and logits add a little.
		memory := func(work string, small, large int64) (row, float64) {
			copies := float64(large-small) / float64(4*9*points*imageOf(model).pixels())
			return row{work: work, ours: megabytes(large), other: megabytes(small), note: fmt.Sprintf("%.1f float32 copies of the added poison", copies)}, copies
		}
		device, copies := memory("device memory", best[0].DeviceBytes, best[1].DeviceBytes)
		process, _ := memory("peak memory", best[0].peakBytes, best[1].peakBytes)
		return []row{
			growthRow(fmt.Sprintf("attack step, %s, %d points", model, 10*points), duration, best[0].Seconds, best[1].Seconds, slowest),
			device.expect(copies < mostCopies, "under %g copies", mostCopies),
			process,
		}, err
	}
}

// wholeRun compares the default MNIST run with scikit-learn's two fits.
func wholeRun(ctx context.Context, r *runner) ([]row, error) {
	if _, err := r.ours(ctx, task{Kind: "export", Dir: r.dir}); err != nil {
		return nil, err
	}
	t := task{Kind: "mnist", Dir: r.dir}
	both, err := alternate(ctx, 1, entry{r.ours, t}, entry{r.peer, t})
	if err != nil {
		return nil, err
	}
	ours, peer := both[0], both[1]
	rows := []row{
		speedRow("whole MNIST run, against two fits", ours, peer, 1),
		memoryRow(ours, peer).expect(ours.peakBytes < 1e9, "under 1 GB"),
	}
	for i, work := range []string{"clean test accuracy", "test accuracy with the poison"} {
		const agreement = 0.02
		a, b := ours.Accuracies[i], peer.Accuracies[i]
		rows = append(rows, row{work: work, ours: percent(a), other: percent(b)}.expect(math.Abs(a-b) <= agreement, "within 2 points"))
	}
	return rows, nil
}
