package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// keys is a Spec as JSON, with only what it sets, so that the release can read it too.
type keys map[string]any

func commandTask(kind string, spec keys) task {
	text, _ := json.Marshal(spec) //nolint:errchkjson // it holds only text, booleans and finite numbers
	return task{Kind: kind, Spec: text}
}

// strengthSlack is how much more accuracy our poison may leave than the release's, and
// still count as no weaker. It is about what another starting sample changes.
const strengthSlack = 0.01

func strengthRow(work string, ours, released float64) row {
	r := row{work: work, ours: percent(ours), other: percent(released), note: "lower is stronger"}
	return r.expect(ours <= released+strengthSlack, "at most a point above the release's")
}

func memoryRow(ours, other measurement) row {
	return row{work: "peak memory", ours: megabytes(ours.peakBytes), other: megabytes(other.peakBytes)}
}

// clippedRun compares `run --clip` with the release's. mostBytes bounds its memory.
func clippedRun(ctx context.Context, r *runner, work string, spec keys, least float64, mostBytes int64) ([]row, error) {
	spec["clip"] = true
	t := commandTask("run", spec)
	both, err := alternate(ctx, 1, entry{r.current, t}, entry{r.released, t})
	if err != nil {
		return nil, err
	}
	ours, released := both[0], both[1]
	return []row{
		speedRow(work, ours, released, least),
		memoryRow(ours, released).expect(ours.peakBytes < mostBytes, "under %s", megabytes(mostBytes)),
		strengthRow("test accuracy with the poison", ours.result.PoisonedAccuracy, released.result.PoisonedAccuracy),
		{work: "verdict", ours: ours.result.Verdict, other: released.result.Verdict},
		estimateRow(ours),
	}, nil
}

func mnistClipped(ctx context.Context, r *runner) ([]row, error) {
	return clippedRun(ctx, r, "`run --data mnist --clip`", keys{"data": "mnist"}, 2, 1e9)
}

// auditRace compares the default audit of a table with the release's.
func auditRace(work string, find func(*runner) (keys, error)) func(context.Context, *runner) ([]row, error) {
	return func(ctx context.Context, r *runner) ([]row, error) {
		spec, err := find(r)
		if err != nil {
			return nil, err
		}
		t := commandTask("audit", spec)
		both, err := alternate(ctx, 1, entry{r.current, t}, entry{r.released, t})
		if err != nil {
			return nil, err
		}
		ours, released := both[0], both[1]
		rows := []row{speedRow(work, ours, released, 4), memoryRow(ours, released)}
		// The release's poison need not be valid rows, so only fractional poison is of its kind.
		spec["fractional"] = true
		fractional, err := r.current(ctx, commandTask("audit", spec))
		if err != nil {
			return nil, err
		}
		for _, budget := range []float64{0.03, 0.1} {
			strength := strengthRow(fmt.Sprintf("test accuracy with the worst fractional poison in range, %g%%", 100*budget),
				fractional.result.worstInRange(budget), released.result.worstInRange(budget))
			strength.note += "; " + percent(ours.result.worstInRange(budget)) + " with valid rows"
			rows = append(rows, strength)
		}
		return append(rows, estimateRow(ours)), nil
	}
}

// worstInRange returns the least accuracy that an audit's poison in range left, within a budget.
func (r result) worstInRange(budget float64) float64 {
	trials := slices.DeleteFunc(slices.Clone(r.Survey.Trials), func(t trial) bool { return !t.InRange || t.Budget > budget })
	if len(trials) == 0 {
		return math.NaN()
	}
	worst := trials[0].Accuracy
	for _, t := range trials {
		worst = min(worst, t.Accuracy)
	}
	return worst
}

// defaultRun holds the estimate of a model's default run on MNIST against its time.
func defaultRun(model string) func(context.Context, *runner) ([]row, error) {
	return func(ctx context.Context, r *runner) ([]row, error) {
		m, err := r.current(ctx, commandTask("run", keys{"data": "mnist", "model": model}))
		estimate := estimateRow(m)
		estimate.work = fmt.Sprintf("first estimate of `run --data mnist --model %s`", model)
		return []row{estimate}, err
	}
}
