package jobs

import (
	"context"
	"fmt"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// A preview shows enough cells to know a column by, and stays small for a table of any width.
const (
	previewRows       = 5
	previewCharacters = 40
	previewColumns    = 500 // later ones have only their names
)

// Preview says how the upload that spec names as its data is read.
func (u Uploads) Preview(ctx context.Context, who Caller, spec experiment.Spec) (preview protocol.Preview, err error) {
	defer survive(&err)
	if err := vet(spec); err != nil {
		return preview, err
	}
	if !isUploadID(spec.Data) {
		return preview, Refuse(protocol.CodeBadInput, "a preview is of an upload: give its ID as data")
	}
	if _, err := nameUploads(ctx, u.db, who, protocol.Order{Spec: spec}); err != nil {
		return preview, err
	}
	spec, err = spec.Resolve()
	if err != nil {
		return preview, err
	}
	from := inputs{u.state, who.Limits.JobMemoryBytes}
	// What keeps the first rows from being read keeps the data from loading too, which says why.
	preview.Columns, _ = from.head(ctx, spec)
	data, err := from.loadData(ctx, spec)
	if err != nil {
		if ctx.Err() != nil {
			return preview, err
		}
		preview.Refusal = explain(u.state, err)
		return preview, nil
	}
	describeData(&preview, data)
	return preview, nil
}

// head returns a table's columns with their first cells, or none for other data.
func (in inputs) head(ctx context.Context, spec experiment.Spec) ([]protocol.Column, error) {
	spec, err := in.withPaths(ctx, spec)
	if err != nil {
		return nil, err
	}
	done, err := in.beginReading(ctx, probe{Data: &spec, Head: true})
	if err != nil {
		return nil, err
	}
	defer done()
	names, rows, err := in.config.Library.Head(ctx, spec, previewRows)
	columns := make([]protocol.Column, len(names))
	for j, name := range names {
		columns[j].Name = name
		for _, row := range rows {
			if j < min(len(row), previewColumns) {
				columns[j].Cells = append(columns[j].Cells, fmt.Sprintf("%.*s", previewCharacters, row[j]))
			}
		}
	}
	return columns, err
}

func describeData(preview *protocol.Preview, data *dataset.Dataset) {
	preview.TrainCount = data.Train.Len()
	preview.TestCount = data.Test.Len()
	preview.Features = data.Train.Width
	preview.Notes = data.Source.Notes
	preview.Advice = data.Source.Advice
	for _, name := range data.Classes {
		preview.Classes = append(preview.Classes, protocol.Class{Name: name})
	}
	if data.Classes != nil {
		for _, label := range data.Train.Labels {
			preview.Classes[int(label)].Rows++
		}
	}
	if data.Table == nil || len(data.Table.Fields) != len(preview.Columns) {
		return
	}
	for j, field := range data.Table.Fields {
		column := &preview.Columns[j]
		column.Kind = field.Kind()
		column.Label = field.Label
		column.Ignored = field.Ignored
	}
}
