package reproduce

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/report"
	"poisonlab/shared/weights"
)

// Format is the version of the summary's and the records' files.
const Format = 1

const (
	resultsDir = "results"
	runsDir    = "runs"
)

// record is what the page needs of a finished run.
type record struct {
	Format            int `json:"format"`
	experiment.Result `json:"result"`
	// Kept is set if the run's folder was kept.
	Kept *kept `json:"kept,omitempty"`

	key string
	// fresh says that this command made it.
	fresh bool
}

// kept is what only a run's folder can tell.
type kept struct {
	// Shift is the distance from the clean weights to the retrained ones.
	Shift   experiment.Number `json:"shift"`
	Gallery *report.Gallery   `json:"gallery,omitempty"`
	// These are for a regression in the plane. A line is its slope and intercept.
	PoisonX []float64            `json:"poison_x,omitempty"`
	PoisonY []float64            `json:"poison_y,omitempty"`
	Lines   map[string][]float64 `json:"lines,omitempty"`
}

// file names one of a kept run's files, as a job's target.
func (r *record) file(name string) string { return path.Join(runsDir, r.key, name) }

// recordStore is the finished runs in an output folder.
type recordStore struct {
	dir     string
	records map[string]*record // nil for one that is known to be absent
	damage  map[string]error   // why a record that is there cannot be used
}

func newRecordStore(dir string) *recordStore {
	return &recordStore{dir: dir, records: map[string]*record{}, damage: map[string]error{}}
}

func (s *recordStore) fileOf(j job) string { return filepath.Join(s.dir, resultsDir, j.key+".json") }

// folderOf is empty unless the job's folder is to be kept.
func (s *recordStore) folderOf(j job) string {
	if !j.keep {
		return ""
	}
	return filepath.Join(s.dir, runsDir, j.key)
}

// find treats a damaged record as absent, since its run can be made again.
func (s *recordStore) find(j job) *record {
	r, known := s.records[j.key]
	if !known {
		var err error
		r, err = s.read(j)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.damage[j.key] = err
		}
		s.records[j.key] = r
	}
	if r == nil || j.keep && r.Kept == nil {
		return nil
	}
	return r
}

func (s *recordStore) read(j job) (*record, error) {
	text, err := os.ReadFile(s.fileOf(j))
	if err != nil {
		return nil, err
	}
	r := &record{key: j.key}
	switch err := json.Unmarshal(text, r); {
	case err != nil:
		return nil, fmt.Errorf("it is damaged (%w)", err)
	case r.Format != Format:
		return nil, fmt.Errorf("it has format %d, and this poisonlab reads format %d", r.Format, Format)
	case !r.isWhole(j):
		return nil, errors.New("it lacks part of its result, or holds another run's")
	}
	if _, err := os.Stat(filepath.Join(s.dir, r.file(runfolder.ResultFile))); err != nil {
		r.Kept = nil
	}
	return r, nil
}

func (r *record) isWhole(j job) bool {
	return r.Verdict != "" && r.Spec.Data == j.Data && r.Spec.Budget != nil && r.PoisonCount > 0 && (r.Defense != nil || j.Defense == "" || j.Defense == "none")
}

func (s *recordStore) put(j job, outcome *experiment.Outcome) error {
	r := &record{Format: Format, Result: outcome.Result, key: j.key, fresh: true}
	if j.keep {
		r.Kept = keptOf(outcome)
	}
	if r.Defense != nil {
		r.Defense.Caught, r.Defense.Mistaken = nil, nil // as long as the poison, and never shown
	}
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(s.fileOf(j)), 0o777); err != nil {
		return err
	}
	s.records[j.key] = r
	return atomicfile.WriteBytes(s.fileOf(j), text)
}

func keptOf(o *experiment.Outcome) *kept {
	k := &kept{Shift: experiment.Number(math.NaN())}
	if o.Retrained != nil {
		k.Shift = experiment.Number(floats.Distance(flatten(o.Clean), flatten(o.Retrained), 2))
	}
	if o.Poison.Width == 1 {
		k.PoisonX, k.PoisonY = o.Poison.Values, o.Poison.Labels
		k.Lines = map[string][]float64{"clean fit": flatten(o.Clean), "target": flatten(o.Target), "retrained": flatten(o.Retrained)}
	} else if o.Result.PoisonSpace == "" && o.Poison.Len() > 0 {
		if o.Data == nil { // the run was made on a server; the paper's images are square
			scaling := o.Result.Normalization
			side := int(math.Sqrt(float64(o.Poison.Width / len(scaling.Mean))))
			o.Data = &dataset.Dataset{Shape: []int{len(scaling.Mean), side, side}, Mean: scaling.Mean, Std: scaling.Std, Classes: o.Result.Classes}
			o.Data.Train.Width = o.Poison.Width
		}
		k.Gallery = report.GalleryOf(o)
	}
	return k
}

func flatten(set weights.Set) []float64 {
	var values []float64
	for _, tensor := range set {
		values = append(values, tensor.Values...)
	}
	return values
}
