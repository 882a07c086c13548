package jobs

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/shared/weights"
)

// inputs reads the data and weights that a Spec names.
type inputs struct {
	*state
	// memoryBytes is the most that reading an upload may take; 0 means no limit.
	memoryBytes int64
}

// loadData is Env.LoadData for a Spec that names uploads. Like loadWeights, it
// makes every path itself, whatever the Spec says.
func (in inputs) loadData(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	// Given weights decide which of a table's columns are kept.
	options, err := encode([]any{spec.Test, spec.Label, spec.DataOptions, uploadsIn(spec), spec.Clean != "", len(spec.TargetWeights)})
	if err != nil {
		return nil, err
	}
	key := dataKey{spec.Data, options, spec.Loss, spec.Seed}
	if slices.Contains(experiment.Choices("data"), spec.Data) {
		key.loss, key.seed = "", 0 // a named set has its own test points, and its own kind of label
	}
	spec, err = in.withPaths(ctx, spec)
	if err != nil {
		return nil, err
	}
	return in.data.get(ctx, key, func() (*dataset.Dataset, error) {
		if isUploadID(key.data) {
			done, err := in.beginReading(ctx, probe{Data: &spec})
			if err != nil {
				return nil, err
			}
			defer done()
		} else if !slices.Contains(in.config.Library.AtHand(), key.data) {
			return nil, Refuse(protocol.CodeBadInput,
				"this server does not have %s: choose from %s, or have `poisonlab data fetch %[1]s` run on it and on its workers",
				key.data, strings.Join(in.config.Library.AtHand(), ", "))
		}
		return in.config.Library.LoadData(ctx, spec)
	})
}

// withPaths puts an upload's path in each key that names a file, and fails if there is none.
func (in inputs) withPaths(ctx context.Context, spec experiment.Spec) (_ experiment.Spec, err error) {
	targetIsFile := spec.TargetIsFile()
	for key, value := range FileKeys(&spec) {
		if *value == "" || slices.Contains(experiment.Choices(key), *value) || key == "target" && !targetIsFile {
			continue
		}
		*value, err = in.uploadPath(ctx, *value)
		if err != nil {
			return spec, err
		}
	}
	return spec, nil
}

func (in inputs) loadWeights(ctx context.Context, id string) (weights.Set, error) {
	path, err := in.uploadPath(ctx, id)
	if err != nil {
		return nil, err
	}
	done, err := in.beginReading(ctx, probe{Weights: path})
	if err != nil {
		return nil, err
	}
	defer done()
	return in.config.Library.LoadWeights(ctx, path)
}

// beginReading has uploads read one at a time, and only if they fit the limit.
func (in inputs) beginReading(ctx context.Context, p probe) (done func(), err error) {
	select {
	case in.reading <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	done = func() { <-in.reading }
	p.MemoryBytes = in.memoryBytes
	if p.MemoryBytes > 0 {
		if err := p.run(ctx); err != nil {
			done()
			return nil, err
		}
	}
	return done, nil
}

// uploadPath does not ask whose the upload is: admit did.
func (in inputs) uploadPath(ctx context.Context, id string) (string, error) {
	upload, err := findUpload(ctx, in.db, Administrator, id)
	if err != nil {
		return "", err
	}
	return filepath.Join(in.uploadFolder(id), upload.Name), nil
}
