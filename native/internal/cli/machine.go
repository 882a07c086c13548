package cli

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"time"

	"poisonlab/native/cpu"
	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/devices"
	"poisonlab/native/internal/diskstore"
	"poisonlab/native/internal/memory"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

const (
	// modelCacheBytes holds about twenty ResNets.
	modelCacheBytes = 2 << 30
	// pauseGrace is how long after Ctrl-C a run may take to reach a checkpoint.
	pauseGrace = 3 * time.Second
)

// machine is this computer, ready for runs.
type machine struct {
	// ctx is the context for runs. Ctrl-C first asks them to pause, and ends it
	// only if they are slow to.
	ctx   context.Context
	close func()

	interrupt context.Context
	shared    experiment.Env
}

func openMachine(interrupt context.Context, deviceName, dataDir string, d *display) (*machine, error) {
	device, closeDevice, err := devices.Open(deviceName)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(interrupt))
	context.AfterFunc(interrupt, func() { time.AfterFunc(pauseGrace, cancel) })
	store := storeShownOn(d, dataDir)
	env := experiment.Env{
		Device: device, LoadData: rememberData(interrupt, store, d), LoadWeights: store.LoadWeights, Emit: d.show,
		Models: openModelCache(), MemoryBytes: memory.Available(), Version: version,
	}
	// A card takes one task at a time.
	if device.Name() == "cpu" {
		env.Parallel = runtime.GOMAXPROCS(0)
		env.OpenDevice = openCPUShare
	}
	release := func() {
		cancel()
		closeDevice()
	}
	return &machine{ctx: ctx, close: release, interrupt: interrupt, shared: env}, nil
}

// openCPUShare gives one of n tasks its share of the threads, which changes no result.
func openCPUShare(n int) (tensor.Device, func(), error) {
	device := cpu.New(max(runtime.GOMAXPROCS(0)/n, 1))
	return device, device.Close, nil
}

// env returns the Env of a run. checkpoints may be nil.
func (m *machine) env(checkpoints experiment.Store) experiment.Env {
	env := m.shared
	env.Checkpoints = checkpoints
	env.Pause = func() bool { return m.interrupt.Err() != nil }
	return env
}

// rememberData loads a set once for any number of runs in a row. Loading has no
// checkpoints, so Ctrl-C ends it at once.
func rememberData(interrupt context.Context, store datastore.Store, d *display) func(context.Context, experiment.Spec) (*dataset.Dataset, error) {
	var last *dataset.Dataset
	var lastKey []any
	return func(_ context.Context, spec experiment.Spec) (_ *dataset.Dataset, err error) {
		key := []any{spec.Data, spec.Test, spec.Label, spec.Loss, spec.Seed, spec.DataOptions}
		if !slices.Contains(experiment.Choices("data"), spec.Data) {
			key = append(key, datastore.WeightFiles(spec))
		}
		if last == nil || !reflect.DeepEqual(key, lastKey) {
			lastKey = key
			last, err = store.LoadData(interrupt, spec)
			if err != nil {
				return nil, err
			}
			for _, note := range last.Source.Notes {
				d.note("note", "%s", note)
			}
		}
		return last, nil
	}
}

// openModelCache returns nil if the cache cannot be made, which only costs time.
func openModelCache() experiment.Store {
	store, _ := diskstore.OpenCache(filepath.Join(datastore.DefaultCache(), "models"), modelCacheBytes)
	return store
}

func checkDevice(name string) error {
	_, err := experiment.Spec{Data: "toy", Device: name}.Resolve()
	return err
}

func checkDataDir(dir string) error {
	if _, err := os.Stat(dir); err != nil && dir != "" {
		return badInput("--data-dir: %w", err)
	}
	return nil
}
