package runfolder

import (
	"io"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

// Sweep is the content of sweep.json.
type Sweep struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	// Spec is what the runs have in common, as it was given.
	Spec    experiment.Spec `json:"spec"`
	Budgets []float64       `json:"budgets"`
	Repeats int             `json:"repeats"`
	// Refit says that each budget has a target of its own.
	Refit   bool                `json:"refit"`
	Results []experiment.Result `json:"results"`
}

// WriteSweep saves a finished sweep in dir, as Write saves a run.
func WriteSweep(dir string, s *Sweep) error {
	return publish(dir, []file{
		{ReportFile, func(w io.Writer) error { return report.Sweep(w, s.Spec, s.Budgets, s.Repeats, s.Results) }},
		{SweepTable, func(w io.Writer) error { _, err := io.WriteString(w, figure.SweepTable(s.Results)); return err }},
		jsonFile(SweepFile, s),
	})
}
