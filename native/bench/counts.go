package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"poisonlab/native/internal/datastore"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

// enronFit compares the clean hinge fit with liblinear's.
func enronFit(ctx context.Context, r *runner) ([]row, error) {
	const rounds, fits, slowest = 2, 7, 10
	spec, err := r.enron()
	if err != nil {
		return nil, err
	}
	t := commandTask("hinge", spec)
	t.Steps = fits
	best, err := alternate(ctx, rounds, entry{r.ours, t}, entry{r.peer, t})
	ours, peer := best[0], best[1]
	objective := row{
		work: "objective", ours: fmt.Sprintf("%.6f", ours.Objective), other: fmt.Sprintf("%.6f", peer.Objective),
		note: ours.Note + "; liblinear penalises the bias",
	}
	return []row{
		speedRow("hinge fit to Enron", ours, peer, 1.0/slowest),
		objective.expect(ours.Objective <= peer.Objective, "no higher than liblinear's"),
	}, err
}

// timeFit returns the median time of the clean stage, which also scores the test set.
func timeFit(ctx context.Context, dev tensor.Device, t task) (m measurement, err error) {
	var spec experiment.Spec
	if err := json.Unmarshal(t.Spec, &spec); err != nil {
		return m, err
	}
	data, err := datastore.Store{}.LoadData(ctx, spec)
	if err != nil {
		return m, err
	}
	spec.Target = "randompc" // it costs nothing
	env := experiment.Env{Device: dev, LoadData: func(context.Context, experiment.Spec) (*dataset.Dataset, error) { return data, nil }}
	var times []float64
	for range t.Steps {
		outcome, err := experiment.RunThreshold(ctx, spec, env)
		if err != nil {
			return m, err
		}
		fit := outcome.Result.CleanTraining
		times = append(times, outcome.Result.Timings[string(experiment.StageClean)])
		m.Objective, m.Note = float64(fit.Loss), fmt.Sprintf("%s, with a duality gap of %.0e", fit.Stopped, float64(fit.DualityGap))
	}
	slices.Sort(times)
	m.Seconds = times[len(times)/2]
	return m, nil
}

func enronClipped(ctx context.Context, r *runner) ([]row, error) {
	spec, err := r.enron()
	if err != nil {
		return nil, err
	}
	return clippedRun(ctx, r, "`run --clip` on Enron", spec, 1, 150e6)
}

// enronTenfold compares the fit and the clipped run with those on ten times the rows.
func enronTenfold(ctx context.Context, r *runner) ([]row, error) {
	const most, fits = 12, 3
	var fit, run [2]measurement
	for i, find := range []func() (keys, error){r.enron, r.tenEnrons} {
		spec, err := find()
		if err != nil {
			return nil, err
		}
		t := commandTask("hinge", spec)
		t.Steps = fits
		if fit[i], err = r.ours(ctx, t); err != nil {
			return nil, err
		}
		spec["clip"] = true
		if run[i], err = r.current(ctx, commandTask("run", spec)); err != nil {
			return nil, err
		}
	}
	size := func(bytes float64) string { return megabytes(int64(bytes)) }
	return []row{
		growthRow("hinge fit to ten times Enron's rows", duration, fit[0].Seconds, fit[1].Seconds, most),
		growthRow("`run --clip` on them", duration, run[0].Seconds, run[1].Seconds, most),
		growthRow("peak memory", size, float64(run[0].peakBytes), float64(run[1].peakBytes), most),
		estimateRow(run[1]),
	}, nil
}
