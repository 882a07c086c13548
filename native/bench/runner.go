package main

import (
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"time"
)

//go:embed peers/*.py
var peerScripts embed.FS

// task is one thing to measure. Both sides understand it.
type task struct {
	Kind   string `json:"kind"`
	Model  string `json:"model"`
	Points int    `json:"points"`
	// Steps is how many are timed, after one that warms up.
	Steps int    `json:"steps"`
	Dir   string `json:"dir"`
	// Spec is that of a whole command, or of a fit.
	Spec json.RawMessage `json:"spec,omitempty"`
	// The runner fills these in.
	Device    string `json:"device"`
	Precision string `json:"precision"`
}

// measurement is a side's answer to a task.
type measurement struct {
	// Seconds is the median step, or the whole of a run.
	Seconds     float64    `json:"seconds"`
	Note        string     `json:"note"`
	Accuracies  [2]float64 `json:"accuracies"` // clean and poisoned
	DeviceBytes int64      `json:"device_bytes"`
	Objective   float64    `json:"objective"`
	// Estimate is a command's first estimate of its Seconds.
	Estimate float64 `json:"estimate"`

	peakBytes int64
	result    result
}

// runner starts the processes that measure.
type runner struct {
	placement
	sources
	self string
	// dir holds the peers' scripts, and files that pass between the sides.
	dir string
}

// sources are the programs and the data that the benchmarks use.
type sources struct{ python, binary, release, data string }

func newRunner(from sources, where placement) (*runner, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "poisonlab-bench-")
	if err != nil {
		return nil, err
	}
	r := &runner{placement: where, sources: from, self: self, dir: dir}
	if err := os.CopyFS(dir, peerScripts); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *runner) close() { os.RemoveAll(r.dir) }

func (r *runner) ours(ctx context.Context, t task) (measurement, error) {
	return ask(exec.CommandContext(ctx, r.self, "-measure"), r.place(t, r.device))
}

// crowd returns a way to time several processes that do a task at once, from start to finish.
func (r *runner) crowd(processes, threads int) func(context.Context, task) (measurement, error) {
	return func(ctx context.Context, t task) (measurement, error) {
		start, failures := time.Now(), make([]error, processes)
		var running sync.WaitGroup
		for i := range failures {
			cmd := exec.CommandContext(ctx, r.self, "-measure")
			cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", threads))
			running.Go(func() { _, failures[i] = ask(cmd, r.place(t, r.device)) })
		}
		running.Wait()
		return measurement{Seconds: time.Since(start).Seconds()}, errors.Join(failures...)
	}
}

func (r *runner) peer(ctx context.Context, t task) (measurement, error) {
	cmd := exec.CommandContext(ctx, r.python, filepath.Join(r.dir, "peers", "measure.py"))
	cmd.Env = os.Environ()
	for _, library := range []string{"OMP", "MKL", "OPENBLAS"} {
		cmd.Env = append(cmd.Env, fmt.Sprint(library, "_NUM_THREADS=", runtime.GOMAXPROCS(0)))
	}
	if t.Kind != "mnist" && t.Kind != "hinge" {
		// Otherwise glibc returns each large tensor to the system, and PyTorch pays for fresh pages at every step.
		cmd.Env = append(cmd.Env, "MALLOC_MMAP_MAX_=0", "MALLOC_TRIM_THRESHOLD_=68719476736")
	}
	return ask(cmd, r.place(t, cmp.Or(r.peerDevice, r.device)))
}

func ask(cmd *exec.Cmd, t task) (m measurement, err error) {
	question, err := json.Marshal(t)
	if err != nil {
		return m, err
	}
	cmd.Args, cmd.Stderr = append(cmd.Args, string(question)), os.Stderr
	answer, err := cmd.Output()
	if err != nil {
		return m, fmt.Errorf("%s: %w", cmd.Path, err)
	}
	m.peakBytes = peakMemory(cmd.ProcessState)
	err = json.Unmarshal(answer, &m)
	return m, err
}
