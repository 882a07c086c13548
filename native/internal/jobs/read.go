package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"slices"

	"poisonlab/shared/protocol"
)

// present returns the jobs of records, with their positions.
func present(ctx context.Context, db reader, all ...*record) (_ []protocol.Job, err error) {
	var positions map[string]int
	jobs := make([]protocol.Job, len(all))
	for i, r := range all {
		jobs[i] = r.Job
		if r.Job.State != protocol.Queued {
			continue
		}
		if positions == nil {
			positions, err = queuePositions(ctx, db)
			if err != nil {
				return nil, err
			}
		}
		jobs[i].Position = max(positions[r.Job.ID], 1) // it may have started a moment ago
	}
	return jobs, nil
}

// Job returns a job that who may see.
func (q *Queue) Job(ctx context.Context, who Caller, id string) (protocol.Job, error) {
	r, err := find(ctx, q.db, who, id)
	if err != nil {
		return protocol.Job{}, err
	}
	jobs, err := present(ctx, q.db, r)
	if err != nil {
		return protocol.Job{}, err
	}
	return jobs[0], nil
}

// Filter chooses a page of jobs.
type Filter struct {
	Before string         // only those submitted before this one
	State  protocol.State // only those in this state
	Limit  int
}

// Jobs lists what who may see, newest first.
func (q *Queue) Jobs(ctx context.Context, who Caller, filter Filter) ([]protocol.Job, error) {
	states := []protocol.State{"", protocol.Queued, protocol.Running, protocol.Done, protocol.Failed, protocol.Cancelled}
	if !slices.Contains(states, filter.State) {
		return nil, Refuse(protocol.CodeBadInput, "there is no state %.40q: choose queued, running, done, failed or cancelled", filter.State)
	}
	before := int64(math.MaxInt64)
	if filter.Before != "" {
		r, err := find(ctx, q.db, who, filter.Before)
		if err != nil {
			return nil, err
		}
		before = r.Serial
	}
	condition := listed + ` AND serial < $1 AND ($2 = '' OR state = $2)`
	args := []any{before, string(filter.State), filter.Limit}
	if who.Role != protocol.Admin {
		condition += ` AND owner = $4`
		args = append(args, who.ID)
	}
	found, err := records(ctx, q.db, condition+` ORDER BY serial DESC LIMIT $3`, args...)
	if err != nil {
		return nil, err
	}
	return present(ctx, q.db, found...)
}

func findSweep(ctx context.Context, db reader, who Caller, id string) ([]*record, error) {
	if isID(id) {
		found, err := records(ctx, db, `sweep = $1 ORDER BY serial`, id)
		if err != nil || len(found) > 0 && who.Sees(found[0].Owner) {
			return found, err
		}
	}
	return nil, Refuse(protocol.CodeNotFound, "there is no sweep %.40q", id)
}

// Sweep returns a sweep that who may see.
func (q *Queue) Sweep(ctx context.Context, who Caller, id string) (protocol.Sweep, error) {
	found, err := findSweep(ctx, q.db, who, id)
	if err != nil {
		return protocol.Sweep{}, err
	}
	jobs, err := present(ctx, q.db, found...)
	return protocol.Sweep{ID: id, Jobs: jobs}, err
}

// Entries returns the JSON of up to limit entries of a job's log, from number
// after+1 on. The caller has checked who may see the job.
func (q *Queue) Entries(ctx context.Context, id string, after int64, limit int) ([]json.RawMessage, error) {
	texts, err := column[[]byte](ctx, q.db, `SELECT entry FROM entries WHERE job = $1 AND number > $2 ORDER BY number LIMIT $3`, id, after, limit)
	entries := make([]json.RawMessage, len(texts))
	for i, text := range texts {
		entries[i] = text
	}
	return entries, err
}

// OpenFile opens a file of a finished job's run folder.
func (q *Queue) OpenFile(ctx context.Context, who Caller, id, name string) (*os.File, error) {
	path, err := filePath(ctx, q.state, who, id, name)
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

func filePath(ctx context.Context, s *state, who Caller, id, name string) (string, error) {
	r, err := find(ctx, s.db, who, id)
	switch {
	case err != nil:
		return "", err
	case r.Job.State != protocol.Done:
		return "", Refuse(protocol.CodeConflict, "job %s is %s: only one that is done has files", id, r.Job.State)
	case !slices.ContainsFunc(r.Job.Files, func(f protocol.File) bool { return f.Name == name }):
		return "", Refuse(protocol.CodeNotFound, "job %s has no file %.80q: its files field lists them", id, name)
	}
	path := s.path(runsFolder, r.Folder, name)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return "", Refuse(protocol.CodeNotFound, "%s was removed from the server's disk: submit the job again", name)
	}
	return path, nil
}

// Counts returns how many jobs are in each state.
func (q *Queue) Counts(ctx context.Context) (map[protocol.State]int, error) {
	counts := map[protocol.State]int{}
	err := q.db.query(ctx, func(row scanner) error {
		var state string
		var count int
		err := row.Scan(&state, &count)
		counts[protocol.State(state)] = count
		return err
	}, `SELECT state, COUNT(*) FROM jobs WHERE `+listed+` GROUP BY state`)
	return counts, err
}
