package jobs

import (
	"context"
	"encoding/json"

	"poisonlab/shared/protocol"
)

// Feed tells of the changes to the jobs that clients see, in order.
type Feed struct{ *state }

// Change is a job as it now stands, without its position.
type Change struct {
	Job     protocol.Job
	Owner   string // a Caller's ID
	Deleted bool   // if so, Job has only its ID
}

// Changed signals, to one listener, that this process has made a change. Those
// of other processes have to be polled for.
func (f Feed) Changed() <-chan struct{} { return f.changed }

// Revision returns the number of the last change.
func (f Feed) Revision(ctx context.Context) (int64, error) {
	return scalar[int64](ctx, f.db, `SELECT revision FROM lab`)
}

// Changes returns the jobs that changed after a revision, and the revision to ask with next.
func (f Feed) Changes(ctx context.Context, after int64) (changes []Change, next int64, err error) {
	next = after
	err = f.db.query(ctx, func(row scanner) error {
		var text []byte
		var r record
		if err := row.Scan(&next, &text); err != nil {
			return err
		}
		err := json.Unmarshal(text, &r)
		if r.Parent == "" {
			changes = append(changes, r.change())
		}
		return err
	}, `SELECT revision, record FROM jobs WHERE revision > $1 ORDER BY revision, serial`, after)
	return changes, next, err
}

// Unfinished returns every job that is queued or running.
func (f Feed) Unfinished(ctx context.Context) ([]Change, error) {
	found, err := records(ctx, f.db, listed+` AND `+unfinished)
	changes := make([]Change, len(found))
	for i, r := range found {
		changes[i] = r.change()
	}
	return changes, err
}

func (r *record) change() Change { return Change{r.Job, r.Owner, r.Job.State == deleted} }
