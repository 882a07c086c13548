package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/versioned"
)

// largestSpec is far more than a Spec needs, and far less than a data file that
// was given in its place.
const largestSpec = 64 << 20

// specFile is a Spec, or the main file of a finished run or sweep.
type specFile struct {
	spec experiment.Spec
	// These are set for a sweep.
	budgets []float64
	repeats int
}

// readSpecFile also takes a folder for its main file, and "-" for the input.
func readSpecFile(path string, input io.Reader) (f specFile, err error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = runfolder.MainFile(path)
	}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil && slices.Contains(experiment.Choices("data"), path) {
			return f, fmt.Errorf("there is no Spec file %q: did you mean --data %[1]s?", path)
		} else if err != nil {
			return f, fmt.Errorf("cannot read the Spec: %w", err)
		}
		defer file.Close()
		input = file
	}
	text, err := io.ReadAll(io.LimitReader(input, largestSpec))
	if err != nil {
		return f, fmt.Errorf("cannot read the Spec: %w", err)
	}
	var finished struct {
		Spec, Version json.RawMessage
		Budgets       []float64
		Repeats       int
	}
	if json.Unmarshal(versioned.UTF8(text), &finished) == nil && finished.Spec != nil && finished.Version != nil {
		text, f.budgets, f.repeats = finished.Spec, finished.Budgets, finished.Repeats
	}
	f.spec, err = experiment.ParseSpec(text)
	switch {
	case err == nil || path == "-":
		return f, err
	case filepath.Ext(path) != ".json":
		return f, fmt.Errorf("%s: %w (if this is a data file, write --data %[1]s)", path, err)
	default:
		return f, fmt.Errorf("%s: %w", path, err)
	}
}
