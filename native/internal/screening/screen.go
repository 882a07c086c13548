// Package screening holds a file of new rows against a saved gate, and writes out the
// admitted and the rejected ones.
package screening

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/table"
	"poisonlab/shared/tensor"
)

// Format is the version of a Summary's JSON.
const Format = 1

// Options is what screening needs from outside. A table and a linear model need neither.
type Options struct {
	// Device embeds the rows for a frozen network's gate. Nil is slow, and works.
	Device tensor.Device
	// LoadData reads a file that is no table, as the test set of the gate's own data.
	LoadData func(context.Context, experiment.Spec) (*dataset.Dataset, error)
}

// Summary is what screen --json prints.
type Summary struct {
	Format int     `json:"format"`
	Gate   string  `json:"gate"`
	Keep   float64 `json:"keep"`
	// Rows counts the file's rows, and Admitted those that pass.
	Rows     int `json:"rows"`
	Admitted int `json:"admitted"`
	// Rejected has the other rows' numbers, from 0, and Reasons a reason for each.
	Rejected []int    `json:"rejected"`
	Reasons  []string `json:"reasons"`
	// Covered is how many added rows the ceiling is proven for, and WithinBudget
	// says that this file's admitted rows are no more than that.
	Covered      int  `json:"covered"`
	WithinBudget bool `json:"within_budget"`
	// Guarantee says in words what the ceiling means for these rows.
	Guarantee string   `json:"guarantee"`
	Notes     []string `json:"notes,omitempty"`
}

// Screened is a file whose rows have been judged.
type Screened struct {
	Summary
	rows *table.Rows
}

// File screens the rows in path against the gate in dir, the folder of a certificate
// or an audit. It writes nothing. A row that cannot be read is rejected, and is no error.
func File(ctx context.Context, dir, path string, options Options) (*Screened, error) {
	o, err := readFolder(dir)
	if err != nil {
		return nil, experiment.BadInput(err)
	}
	rows, shape, err := readRows(ctx, o, path, options)
	if err != nil {
		return nil, err
	}
	reasons, err := experiment.Screen(ctx, options.Device, o, shape, rows.Points)
	if err != nil {
		return nil, err
	}
	s := &Screened{rows: rows, Summary: Summary{
		Format: Format, Gate: o.Gate.Kind, Keep: o.Gate.Keep, Rows: len(rows.Rows),
		Rejected: []int{}, Reasons: []string{}, Covered: o.Result.Ceiling.Rows, Notes: rows.Notes,
	}}
	filled, mass := 0, 0.0
	for i, row := range rows.Rows {
		if reason := reasonFor(row, reasons); reason != "" {
			s.Rejected = append(s.Rejected, i)
			s.Reasons = append(s.Reasons, reason)
			continue
		}
		s.Admitted++
		mass += rows.Points.Weight(row.Point)
		filled += min(len(row.Filled), 1)
	}
	if filled > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("Gaps in %s of the admitted rows were judged as the trusted rows' medians. Fill them in the same way before training.", figure.Count(filled)))
	}
	// Well beyond chance on a file of any size.
	const surprising, fewestRejected = 0.25, 10
	if usual := o.Result.Ceiling.TurnedAway; len(s.Rejected) >= fewestRejected && float64(len(s.Rejected)) > (usual+surprising)*float64(s.Rows) {
		s.Notes = append(s.Notes, fmt.Sprintf("The gate turned away only %s of the honest test rows. Check that this file has the trusted rows' units and number format.", figure.Budget(usual)))
	}
	s.WithinBudget = mass <= float64(s.Covered)
	s.Guarantee = guarantee(s.Summary, &o.Result)
	return s, nil
}

// readFolder refuses a gate that is not the one that the ceiling was proven for.
func readFolder(dir string) (*experiment.Outcome, error) {
	o, err := runfolder.Read(dir)
	if err != nil {
		return nil, err
	}
	if o.Gate == nil || o.Result.Ceiling == nil {
		return nil, fmt.Errorf("%s has no %s with a ceiling: make one with poisonlab certify", dir, runfolder.GateFile)
	}
	changed, err := runfolder.Changed(dir)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{runfolder.GateFile, runfolder.ResultFile, runfolder.CleanFile} {
		if slices.Contains(changed, name) {
			return nil, fmt.Errorf("%s is not as it was written, so the ceiling may not hold for it: certify again", filepath.Join(dir, name))
		}
	}
	return o, nil
}

func reasonFor(row table.Row, reasons []string) string {
	switch {
	case row.Point < 0:
		return "unreadable: " + row.Problem
	case len(row.Unseen) > 0:
		// Training on it would add a feature, about which the proof says nothing.
		return fmt.Sprintf("range: %s has a category that no trusted row has", row.Unseen[0])
	default:
		return reasons[row.Point]
	}
}

func guarantee(s Summary, r *experiment.Result) string {
	covers := fmt.Sprintf("The ceiling covers up to %s added rows in all, from this file and any other", figure.Count(s.Covered))
	switch {
	case !s.WithinBudget:
		return fmt.Sprintf("%s, and these %s are beyond that. Add fewer, or certify again with a larger budget.", covers, figure.Count(s.Admitted))
	case r.Verdict == experiment.NotCertified:
		return covers + ", but it is no lower than a constant guess, so it guarantees nothing useful."
	default:
		return covers + ". An admitted row may still be poison: the ceiling bounds what it can do."
	}
}
