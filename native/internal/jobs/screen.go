package jobs

import (
	"context"
	"path/filepath"

	"poisonlab/native/internal/runfolder"
	"poisonlab/native/internal/screening"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// screenKind holds an upload's rows against the gate of an earlier job.
type screenKind struct{ *state }

// describe also holds the reading of the rows to the token's memory limit.
func (k screenKind) describe(ctx context.Context, who Caller, order protocol.Order) (spec experiment.Spec, err error) {
	if err := takesOnly(order, protocol.Order{Gate: order.Gate, Rows: order.Rows}, "a gate and rows"); err != nil {
		return spec, err
	}
	if _, err := findUpload(ctx, k.db, who, order.Rows); err != nil {
		return spec, err
	}
	dir, rows, err := k.paths(ctx, who, order)
	if err != nil {
		return spec, err
	}
	certified, err := runfolder.Read(dir)
	if err != nil {
		return spec, err
	}
	spec = certified.Result.Spec
	spec.Name = ""
	spec.Device = cpuQueue
	from := inputs{k.state, who.Limits.JobMemoryBytes}
	switch {
	case certified.Gate.Table != nil:
		done, err := from.beginReading(ctx, probe{Rows: rows, Like: certified.Gate.Table})
		if err == nil {
			done()
		}
		return spec, err
	case isUploadID(spec.Data):
		_, err := withRows(from.loadData, order)(ctx, spec)
		return spec, err
	default:
		return spec, Refuse(protocol.CodeBadInput, "job %s is about %s, which has no layout that a file could be read in: use the gate of your own data", order.Gate, spec.Data)
	}
}

// paths returns the folder with the gate, and the file with the rows.
func (k screenKind) paths(ctx context.Context, who Caller, order protocol.Order) (dir, rows string, err error) {
	gate, err := filePath(ctx, k.state, who, order.Gate, runfolder.GateFile)
	if err != nil {
		return "", "", err
	}
	rows, err = inputs{state: k.state}.uploadPath(ctx, order.Rows)
	return filepath.Dir(gate), rows, err
}

type dataLoader = func(context.Context, experiment.Spec) (*dataset.Dataset, error)

// withRows reads the order's rows as the test set of the gate's own data.
func withRows(load dataLoader, order protocol.Order) dataLoader {
	return func(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
		spec.Test = order.Rows
		return load(ctx, spec)
	}
}

// forecast goes by the file's size, since reading is most of the work.
func (k screenKind) forecast(ctx context.Context, order protocol.Order, _ experiment.Env) (experiment.Estimate, error) {
	// A cell of a few bytes is held as a string and as a number.
	const bytesPerSecond, growth = 10e6, 8
	upload, err := findUpload(ctx, k.db, Administrator, order.Rows)
	if err != nil {
		return experiment.Estimate{}, err
	}
	return experiment.Estimate{Seconds: float64(upload.Size) / bytesPerSecond, Bytes: growth * upload.Size}, nil
}

func (k screenKind) do(ctx context.Context, order protocol.Order, env experiment.Env, dir string) (*product, error) {
	const mostShown = 20
	gate, rows, err := k.paths(ctx, Administrator, order) // describe has asked whose they are
	if err != nil {
		return nil, err
	}
	screened, err := screening.File(ctx, gate, rows, screening.Options{Device: env.Device, LoadData: withRows(env.LoadData, order)})
	if err != nil {
		return nil, err
	}
	summary := &protocol.Screening{
		Rows: screened.Rows, Admitted: screened.Admitted, WithinBudget: screened.WithinBudget, Guarantee: screened.Guarantee, Notes: screened.Notes,
	}
	for i, row := range screened.Rejected[:min(len(screened.Rejected), mostShown)] {
		summary.Rejections = append(summary.Rejections, protocol.Rejection{Row: row, Reason: screened.Reasons[i]})
	}
	return &product{screening: summary}, screened.Write(dir)
}
