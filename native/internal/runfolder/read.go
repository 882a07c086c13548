package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/format/safetensors"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/versioned"
)

// Read is the inverse of Write, but for the Outcome's Data and Origins, which a
// folder does not hold. Its error is bad input only if dir is no run folder that
// this version can read: damage is an ordinary error.
func Read(dir string) (*experiment.Outcome, error) {
	text, err := os.ReadFile(filepath.Join(dir, ResultFile))
	if err != nil {
		return nil, experiment.BadInput(notARun(dir, err))
	}
	o := new(experiment.Outcome)
	if err := decodeJSON(text, experiment.Format, &o.Result); err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(dir, ResultFile), err)
	}
	err = readIfThere(filepath.Join(dir, PoisonFile), func(data []byte) error { return decodePoison(o, data) })
	err = errors.Join(err, readIfThere(filepath.Join(dir, CertificateFile), func(data []byte) error {
		return decodeJSON(data, experiment.CertificateFormat, &o.Certificate)
	}))
	err = errors.Join(err, readIfThere(filepath.Join(dir, GateFile), func(data []byte) error {
		return decodeJSON(data, experiment.GateFormat, &o.Gate)
	}))
	for _, model := range modelsOf(o) {
		err = errors.Join(err, readIfThere(filepath.Join(dir, model.file), func(data []byte) (err error) {
			*model.set, err = safetensors.Read(data)
			return err
		}))
	}
	return o, err
}

// MainFile returns the path of a folder's sweep.json if it has one, and otherwise
// that of its result.json.
func MainFile(dir string) string {
	if sweep := filepath.Join(dir, SweepFile); exists(sweep) {
		return sweep
	}
	return filepath.Join(dir, ResultFile)
}

func notARun(dir string, err error) error {
	switch {
	case exists(filepath.Join(dir, SweepFile)):
		return fmt.Errorf("%s holds a sweep, which keeps no poison or weights: repeat one of its budgets with poisonlab run", dir)
	case exists(filepath.Join(dir, unfinishedDir, lockFile)):
		return fmt.Errorf("the run in %s is unfinished: repeat its command to resume it", dir)
	default:
		return fmt.Errorf("%s is not a run folder: %w", dir, err)
	}
}

func readIfThere(path string, decode func([]byte) error) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := decode(data); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// decodeJSON reads a file whose format number may be up to newest.
func decodeJSON(text []byte, newest int, into any) error {
	err := versioned.Decode(text, newest, into)
	if errors.Is(err, versioned.ErrNewer) {
		return experiment.BadInput(err)
	}
	if err != nil {
		return fmt.Errorf("it was damaged or edited (%w): get the folder again, or repeat the run", err)
	}
	return nil
}

func decodePoison(o *experiment.Outcome, data []byte) error {
	arrays, err := npy.ReadZip(data)
	if err != nil {
		return err
	}
	values := func(name string) []float64 {
		if array, found := format.Find(arrays, name); found {
			return array.Values()
		}
		return nil
	}
	p := dataset.Points{Values: values("x"), Labels: values("y"), Weights: values("weight")}
	if x, _ := format.Find(arrays, "x"); len(p.Values) == 0 || len(x.Shape) < 2 || x.Shape[0] != p.Len() || p.Weights != nil && len(p.Weights) != p.Len() {
		return errors.New("x, y and any weight must have one entry for each point")
	}
	p.Width = len(p.Values) / p.Len()
	o.Poison = p
	for _, row := range values("removed") {
		o.Removed = append(o.Removed, int(row))
	}
	return nil
}
