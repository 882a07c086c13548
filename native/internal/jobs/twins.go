package jobs

import (
	"context"
	"encoding/json"
	"os"

	"poisonlab/shared/dataset"
	"poisonlab/shared/protocol"
)

// digestOf identifies an order and the content of its data. It covers the Spec's name
// too: the run folder has it, and one student's words should not turn up in another's report.
func digestOf(ctx context.Context, from inputs, order protocol.Order) (string, error) {
	var sources []dataset.File
	if order.Spec.Data != "" && dataset.Synthetic(order.Spec.Data, 0) == nil {
		spec, err := order.Spec.Resolve()
		if err != nil {
			return "", err
		}
		data, err := from.loadData(ctx, spec)
		if err != nil {
			return "", err
		}
		sources = data.Source.Files
	}
	text, err := encode([]any{from.config.Version, order, sources})
	return hashOf(text), err
}

// findTwin returns a finished job with the given digest that still has its files, or nil.
func findTwin(ctx context.Context, s *state, db reader, digest string) (*record, error) {
	twins, err := records(ctx, db, `digest = $1 AND digest <> '' AND state = 'done' ORDER BY serial DESC LIMIT 1`, digest)
	if err != nil || len(twins) == 0 {
		return nil, err
	}
	whole := true
	for _, file := range twins[0].Job.Files {
		_, err := os.Stat(s.path(runsFolder, twins[0].Folder, file.Name))
		whole = whole && err == nil
	}
	if !whole {
		return nil, nil
	}
	return twins[0], nil
}

// reuse finishes a job with the files and events of one that computed the same.
func reuse(ctx context.Context, s *state, c *change, r *record) (reused bool, err error) {
	twin, err := findTwin(ctx, s, c, r.Digest)
	if err != nil || twin == nil {
		return false, err
	}
	texts, err := column[[]byte](ctx, c, `SELECT entry FROM entries WHERE job = $1 ORDER BY number`, twin.Job.ID)
	if err != nil {
		return false, err
	}
	for _, text := range texts {
		var entry protocol.Entry
		if err := json.Unmarshal(text, &entry); err != nil {
			return false, err
		}
		if entry.Event != nil {
			if err := c.append(ctx, r, protocol.Entry{Time: c.now, Event: entry.Event}); err != nil {
				return false, err
			}
		}
	}
	r.Job.Cached = true
	r.Job.Stage = twin.Job.Stage
	return true, c.finish(ctx, r, &product{result: twin.Job.Result, screening: twin.Job.Screening, folder: twin.Folder, files: twin.Job.Files}, "computed before")
}
