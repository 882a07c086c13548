// Package datastore finds, reads and caches data sets and weights. Other programs
// get the part that they need from native/datastore.
package datastore

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
)

// Store finds data. The zero Store uses the default cache and may download.
// It is safe for concurrent use, also by several processes.
type Store struct {
	// Dir is searched first for a named set's files. It is never written to.
	Dir string
	// Cache is where fetched and imported sets are kept. Empty means DefaultCache.
	Cache string
	// Offline forbids all use of the network, as POISONLAB_OFFLINE=1 does.
	Offline bool
	// Progress, if set, hears how a download goes. An unknown total is -1.
	Progress func(file string, done, total int64)
	// Retrying, if set, hears why a download stopped, and how long until it goes on.
	Retrying func(file string, cause error, pause time.Duration)

	patience, firstPause time.Duration // instead of usualPatience and usualFirstPause
}

// DefaultCache returns POISONLAB_CACHE, or else poisonlab in the user's cache folder.
func DefaultCache() string {
	if dir := os.Getenv("POISONLAB_CACHE"); dir != "" {
		return dir
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return filepath.Join(os.TempDir(), "poisonlab-"+strconv.Itoa(os.Getuid()))
	}
	return filepath.Join(dir, "poisonlab")
}

// LoadData returns the named set, or reads the path, that spec.Data gives.
func (s Store) LoadData(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	set, ok := findNamed(spec.Data)
	if !ok {
		d, err := loadOwn(ctx, spec)
		return d, badInput(err)
	}
	if err := refuseOptions(spec, set.name); err != nil {
		return nil, badInput(err)
	}
	d, _, err := s.obtain(ctx, set.from)
	if err != nil {
		return nil, err
	}
	d = set.finish(d)
	return d, badInput(table.SetBounds(d, spec.Bounds))
}

func (s Store) offline() bool {
	value := os.Getenv("POISONLAB_OFFLINE")
	on, err := strconv.ParseBool(value)
	return s.Offline || on || err != nil && value != ""
}

// badInput blames the user's files for any error but an interruption.
func badInput(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return experiment.BadInput(err)
}
