package screening

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"poisonlab/native/internal/atomicfile"
	"poisonlab/native/internal/datastore"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
)

// The files that Write makes.
const (
	AdmittedFile = "admitted.csv"
	RejectedFile = "rejected.csv"
	SummaryFile  = "screen.json"
)

// Files lists them. The summary comes last.
var Files = []string{AdmittedFile, RejectedFile, SummaryFile}

// readRows reads a file as the gate's training data was read, and gives the shape of a row.
func readRows(ctx context.Context, o *experiment.Outcome, path string, options Options) (*table.Rows, []int, error) {
	if o.Gate.Table != nil {
		rows, err := datastore.ReadLike(path, o.Gate.Table)
		if err != nil {
			return nil, nil, err
		}
		return rows, []int{rows.Points.Width}, nil
	}
	spec := o.Result.Spec
	if options.LoadData == nil || slices.Contains(experiment.Choices("data"), spec.Data) {
		return nil, nil, experiment.BadInput(fmt.Errorf("this gate is for %s, which has no layout that a file could be read in: certify a table of your own", spec.Data))
	}
	spec.Test = path
	data, err := options.LoadData(ctx, spec)
	if err != nil {
		return nil, nil, fmt.Errorf("a file that is no table is read beside the trusted data: %w", err)
	}
	if !slices.Equal(data.Classes, o.Result.Classes) {
		return nil, nil, experiment.BadInput(fmt.Errorf("%s brings the classes to %.200q, and the gate is for %.200q", path, data.Classes, o.Result.Classes))
	}
	// Arrays and images have no cells to copy, so a row is named by its number and label.
	rows := &table.Rows{Header: []string{"row", "label"}, Points: data.Test}
	for i, label := range data.Test.Labels {
		name := strconv.FormatFloat(label, 'g', -1, 64)
		if data.Classes != nil {
			name = data.Classes[int(label)]
		}
		rows.Rows = append(rows.Rows, table.Row{Cells: []string{strconv.Itoa(i), name}, Point: i})
	}
	return rows, data.Shape, nil
}

// Write saves the admitted rows, the rejected ones and the summary in dir, which it
// makes if need be. It replaces any files of those names.
func (s *Screened) Write(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var admitted []int
	for i := range s.Rows {
		if _, rejected := slices.BinarySearch(s.Rejected, i); !rejected {
			admitted = append(admitted, i)
		}
	}
	fills := map[string]func(io.Writer) error{
		AdmittedFile: func(w io.Writer) error { return s.rows.WriteCSV(w, admitted) },
		RejectedFile: func(w io.Writer) error { return s.withReasons().WriteCSV(w, s.Rejected) },
		SummaryFile: func(w io.Writer) error {
			encoder := json.NewEncoder(w)
			encoder.SetIndent("", "  ")
			return encoder.Encode(s.Summary)
		},
	}
	for _, name := range Files {
		if err := atomicfile.Write(filepath.Join(dir, name), fills[name]); err != nil {
			return fmt.Errorf("writing %s: %w", filepath.Join(dir, name), err)
		}
	}
	return nil
}

// withReasons returns the rows with one more column, which has each rejected row's reason.
func (s *Screened) withReasons() *table.Rows {
	rows := *s.rows
	rows.Rows = slices.Clone(rows.Rows)
	width := len(rows.Header)
	if rows.Header != nil {
		name := "reason"
		for slices.Contains(rows.Header, name) {
			name = "screen_" + name
		}
		rows.Header = append(slices.Clip(rows.Header), name)
	} else if first := slices.IndexFunc(rows.Rows, func(r table.Row) bool { return r.Point >= 0 }); first >= 0 {
		width = len(rows.Rows[first].Cells)
	}
	for n, i := range s.Rejected {
		// A row that is too short is padded, and one too long has its extra cells after the reason.
		cells := rows.Rows[i].Cells
		cells = slices.Concat(cells, make([]string, max(width-len(cells), 0)))
		rows.Rows[i].Cells = slices.Insert(cells, width, s.Reasons[n])
	}
	return &rows
}
