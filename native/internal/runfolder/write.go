// Package runfolder writes and reads the folder that holds a run or a sweep.
package runfolder

import (
	"fmt"
	"io"
	"slices"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/npy"
	"poisonlab/native/internal/format/safetensors"
	"poisonlab/shared/experiment"
	"poisonlab/shared/report"
	"poisonlab/shared/table"
	"poisonlab/shared/weights"
)

// The files of a folder. What a run did not make is left out.
const (
	ResultFile      = "result.json"
	PoisonFile      = "poison.npz"
	PoisonTable     = "poison.csv"
	CleanFile       = "clean.safetensors"
	TargetFile      = "target.safetensors"
	RetrainedFile   = "retrained.safetensors"
	UndefendedFile  = "undefended.safetensors"
	CertificateFile = "certificate.json"
	GateFile        = "gate.json"
	ReferenceFile   = "reference.safetensors"
	ProofFile       = "proof.safetensors"
	ReportFile      = "report.html"
	ChecksumFile    = "SHA256SUMS"
	SweepFile       = "sweep.json"
	SweepTable      = "sweep.csv"
)

// Files lists every name that Write may use. The result comes last.
var Files = []string{
	ChecksumFile, PoisonFile, PoisonTable, CleanFile, TargetFile, RetrainedFile, UndefendedFile,
	CertificateFile, GateFile, ReferenceFile, ProofFile, ReportFile, ResultFile,
}

// allFiles is the order in which a run's or a sweep's files are put in place.
var allFiles = slices.Insert(slices.Clone(Files), len(Files)-1, SweepTable, SweepFile)

// Write saves an outcome in dir, which it makes if need be. The result file comes
// last, so a folder that has one is whole. It may add a warning to the Result.
func Write(dir string, outcome *experiment.Outcome) error {
	return WriteAs(dir, outcome, func(spec experiment.Spec) experiment.Spec { return spec })
}

// WriteAs is Write with a report that has shown(spec) in place of each Spec, for
// files that the reader knows by other names.
func WriteAs(dir string, outcome *experiment.Outcome, shown func(experiment.Spec) experiment.Spec) error {
	var files []file
	if outcome.Poison.Len() > 0 {
		files = append(files, file{PoisonFile, func(w io.Writer) error { return npy.WriteZip(w, poisonArrays(outcome)...) }})
	}
	if outcome.Poison.Len() > 0 && outcome.Data.Table != nil {
		files = append(files, file{PoisonTable, func(w io.Writer) error { return writePoisonTable(w, outcome) }})
	}
	for _, model := range modelsOf(outcome) {
		if set := *model.set; set != nil {
			files = append(files, file{model.file, func(w io.Writer) error { return writeWeights(w, set) }})
		}
	}
	if outcome.Certificate != nil {
		files = append(files, jsonFile(CertificateFile, outcome.Certificate))
	}
	if outcome.Gate != nil {
		files = append(files, jsonFile(GateFile, outcome.Gate))
	}
	page := file{ReportFile, func(w io.Writer) error { return report.Run(w, withSpecs(*outcome, shown)) }}
	return publish(dir, append(files, page, jsonFile(ResultFile, &outcome.Result)))
}

func withSpecs(o experiment.Outcome, shown func(experiment.Spec) experiment.Spec) *experiment.Outcome {
	o.Result.Spec = shown(o.Result.Spec)
	if o.Result.Survey != nil {
		survey := *o.Result.Survey
		survey.Spec = shown(survey.Spec)
		o.Result.Survey = &survey
	}
	return &o
}

func writePoisonTable(w io.Writer, o *experiment.Outcome) error {
	rounded, err := table.WriteCSV(w, o.Data, o.Poison)
	warning := fmt.Sprintf("The poison blends categories, or true and false, in %d of its %d points, which no real row can. The scores are those of the blends, in %s; %s has the nearest real rows, which may do less harm.",
		rounded, o.Poison.Len(), PoisonFile, PoisonTable)
	if rounded > 0 && !slices.Contains(o.Result.Warnings, warning) {
		o.Result.Warnings = append(o.Result.Warnings, warning)
	}
	return err
}

type savedModel struct {
	file string
	set  *weights.Set
}

func modelsOf(o *experiment.Outcome) []savedModel {
	return []savedModel{
		{CleanFile, &o.Clean}, {TargetFile, &o.Target}, {RetrainedFile, &o.Retrained}, {UndefendedFile, &o.Undefended},
		{ReferenceFile, &o.Reference}, {ProofFile, &o.Proof},
	}
}

// writeWeights never rounds, so that a file is the very model that was scored.
func writeWeights(w io.Writer, set weights.Set) error {
	for _, t := range set {
		if slices.ContainsFunc(t.Values, func(x float64) bool { return float64(float32(x)) < x || float64(float32(x)) > x }) {
			return safetensors.Write64(w, set)
		}
	}
	return safetensors.Write(w, set)
}

func poisonArrays(o *experiment.Outcome) []format.Array {
	count, labelType := []int{o.Poison.Len()}, format.Int64
	if o.Result.Spec.Loss == "squared" {
		labelType = format.Float32
	}
	arrays := []format.Array{
		format.Numbers("x", format.Float32, append(count, o.Data.Shape...), o.Poison.Values),
		format.Numbers("y", labelType, count, o.Poison.Labels),
	}
	if o.Poison.Weights != nil {
		arrays = append(arrays, format.Numbers("weight", format.Float64, count, o.Poison.Weights))
	}
	if len(o.Removed) > 0 {
		rows := make([]float64, len(o.Removed))
		for i, row := range o.Removed {
			rows[i] = float64(row)
		}
		arrays = append(arrays, format.Numbers("removed", format.Int64, []int{len(rows)}, rows))
	}
	return arrays
}
