package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"poisonlab/native/internal/datastore"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

// result is what the benchmarks read of a command's result.json, in any version.
type result struct {
	Verdict          string  `json:"verdict"`
	PoisonedAccuracy float64 `json:"poisoned_accuracy"`
	Survey           struct {
		Trials []trial `json:"trials"`
	} `json:"survey"`
}

// trial is one undefended attack of an audit.
type trial struct {
	InRange  bool    `json:"in_range"`
	Budget   float64 `json:"budget"`
	Accuracy float64 `json:"accuracy"`
}

// command returns a way to time a binary from start to exit, on a task's Kind and
// Spec. It finds the named data sets in the cache, and no trained models.
func (r *runner) command(binary string) func(context.Context, task) (measurement, error) {
	return func(ctx context.Context, t task) (m measurement, err error) {
		dir, err := os.MkdirTemp(r.dir, "command-")
		if err != nil {
			return m, err
		}
		defer os.RemoveAll(dir)
		specFile := filepath.Join(dir, "spec.json")
		if err := errors.Join(linkCachedData(dir), os.WriteFile(specFile, t.Spec, 0o644)); err != nil {
			return m, err
		}
		cmd := exec.CommandContext(ctx, binary, t.Kind, specFile, "--device", "cpu", "--json", "--out", filepath.Join(dir, "out"))
		cmd.Env = append(os.Environ(), "POISONLAB_CACHE="+dir)
		start := time.Now()
		output, err := cmd.Output()
		if exit, failed := errors.AsType[*exec.ExitError](err); failed {
			return m, fmt.Errorf("%s %s %s: %w\n%s", binary, t.Kind, t.Spec, err, exit.Stderr)
		}
		if err != nil {
			return m, err
		}
		m.Seconds, m.peakBytes = time.Since(start).Seconds(), peakMemory(cmd.ProcessState)
		err = json.Unmarshal(output, &m.result)
		return m, err
	}
}

// linkCachedData gives a new cache the data sets of the usual one.
func linkCachedData(cache string) error {
	folders, err := filepath.Glob(filepath.Join(datastore.DefaultCache(), "data-*"))
	for _, folder := range folders {
		whole, failure := filepath.Abs(folder)
		err = errors.Join(err, failure, os.Symlink(whole, filepath.Join(cache, filepath.Base(folder))))
	}
	return err
}

// current times this version's command, and adds its first estimate. Asking for that
// first also keeps any download out of the time.
func (r *runner) current(ctx context.Context, t task) (measurement, error) {
	forecast, err := r.ours(ctx, task{Kind: "estimate-" + t.Kind, Spec: t.Spec})
	if err != nil {
		return forecast, err
	}
	m, err := r.command(r.binary)(ctx, t)
	m.Estimate = forecast.Estimate
	return m, err
}

func (r *runner) released(ctx context.Context, t task) (measurement, error) {
	m, err := r.command(r.release)(ctx, t)
	m.Note = "release 1"
	return m, err
}

// firstEstimate begins a run or an audit, and stops it at its first estimate.
func firstEstimate(ctx context.Context, dev tensor.Device, t task) (m measurement, err error) {
	var spec experiment.Spec
	if err := json.Unmarshal(t.Spec, &spec); err != nil {
		return m, err
	}
	if _, err := (datastore.Store{}).LoadData(ctx, spec); err != nil { // so that a download is not counted
		return m, err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	env := experiment.Env{Device: dev, LoadData: datastore.Store{}.LoadData, Emit: func(e experiment.Event) {
		if e.Estimate != nil && m.Estimate == 0 {
			m.Estimate = e.Estimate.Seconds
			stop()
		}
	}}
	env.Parallel = runtime.GOMAXPROCS(0) // as the command sets it
	if t.Kind == "estimate-audit" {
		_, err = experiment.Audit(ctx, spec, experiment.AuditOptions{}, env)
	} else {
		_, err = experiment.Run(ctx, spec, env)
	}
	if m.Estimate == 0 {
		return m, errors.Join(errors.New("there was no estimate"), err)
	}
	return m, nil
}
