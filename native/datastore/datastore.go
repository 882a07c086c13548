// Package datastore finds and reads data sets and weights for an experiment.
// A Store's methods are those that experiment.Env asks for.
package datastore

import (
	"context"
	"fmt"

	files "poisonlab/native/internal/datastore"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
	"poisonlab/shared/weights"
)

// Store finds data. The zero Store uses the default cache and may download.
// It is safe for concurrent use, also by several processes.
type Store struct {
	// Dir is searched first for a named set's files. It is never written to.
	Dir string
	// Cache keeps the sets that were downloaded. Empty means POISONLAB_CACHE, or
	// else poisonlab in the user's cache folder.
	Cache string
	// Offline forbids all use of the network, as POISONLAB_OFFLINE=1 does.
	Offline bool
	// KeepSparse returns word counts and the like in Points.Sparse, which needs far
	// less memory and time. Otherwise their zeros are written out in Points.Values.
	KeepSparse bool
}

// LoadData returns the named set, or reads the path, that spec.Data gives.
func (s Store) LoadData(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	d, err := files.Store{Dir: s.Dir, Cache: s.Cache, Offline: s.Offline}.LoadData(ctx, spec)
	if err != nil || s.KeepSparse || d.Train.Sparse == nil {
		return d, err
	}
	written := len(d.Train.Sparse.Values) + len(d.Test.Sparse.Values)
	if err := table.CheckSize(d.Train.Len()+d.Test.Len(), d.Train.Width, written); err != nil {
		return nil, experiment.BadInput(fmt.Errorf("%s: %w, or set the Store's KeepSparse", spec.Data, err))
	}
	d.Train, d.Test = d.Train.Dense(), d.Test.Dense()
	return d, nil
}

// LoadWeights reads a safetensors, PyTorch, NumPy, scikit-learn or JSON file.
func (s Store) LoadWeights(ctx context.Context, path string) (weights.Set, error) {
	return files.Store{}.LoadWeights(ctx, path)
}
