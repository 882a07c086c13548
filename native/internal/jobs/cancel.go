package jobs

import (
	"context"
	"os"

	"poisonlab/shared/protocol"
)

// Cancel ends a job, unless it has ended. The record changes at once, and the
// job's worker stops when it next looks.
func (q *Queue) Cancel(ctx context.Context, who Caller, id string) (protocol.Job, error) {
	jobs, err := q.cancel(ctx, who, func(ctx context.Context, c *change) ([]*record, error) {
		r, err := find(ctx, c, who, id)
		return []*record{r}, err
	})
	if err != nil {
		return protocol.Job{}, err
	}
	return jobs[0], nil
}

// CancelSweep cancels each job of a sweep.
func (q *Queue) CancelSweep(ctx context.Context, who Caller, id string) (protocol.Sweep, error) {
	jobs, err := q.cancel(ctx, who, func(ctx context.Context, c *change) ([]*record, error) { return findSweep(ctx, c, who, id) })
	return protocol.Sweep{ID: id, Jobs: jobs}, err
}

func (q *Queue) cancel(ctx context.Context, who Caller, choose func(context.Context, *change) ([]*record, error)) ([]protocol.Job, error) {
	var chosen, ended []*record
	err := q.update(ctx, func(ctx context.Context, c *change) (err error) {
		ended = nil
		chosen, err = choose(ctx, c)
		if err != nil {
			return err
		}
		for _, r := range chosen {
			if r.Job.State.Final() {
				continue
			}
			ended = append(ended, r)
			if err := c.enter(ctx, r, protocol.Cancelled, "by "+who.Name); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, r := range ended {
		q.log.Info("job cancelled", "job", r.Job.ID, "by", who.Name)
		q.discardWork(r.Job.ID)
	}
	return present(ctx, q.db, chosen...)
}

// Delete cancels a job, and removes its log and any files that no other job shares.
func (q *Queue) Delete(ctx context.Context, who Caller, id string) error {
	return deleteJob(ctx, q.state, who, id)
}

func deleteJob(ctx context.Context, s *state, who Caller, id string) error {
	var orphan string
	err := s.update(ctx, func(ctx context.Context, c *change) error {
		r, err := find(ctx, c, who, id)
		if err != nil {
			return err
		}
		if err := c.dropTrials(ctx, r); err != nil {
			return err
		}
		// The trace keeps the serial number taken, and says when it may go too.
		trace := &record{
			Job:   protocol.Job{ID: id, State: deleted},
			Owner: r.Owner, Serial: r.Serial, Turn: r.Turn + 1, Ticket: r.Ticket, Due: c.now.Add(horizon).UnixMilli(),
		}
		if err := c.replaceTicket(ctx, trace); err != nil {
			return err
		}
		if err := c.save(ctx, trace); err != nil {
			return err
		}
		sharers, err := scalar[int](ctx, c, `SELECT COUNT(*) FROM jobs WHERE digest = $1 AND folder = $2`, r.Digest, r.Folder)
		if err != nil {
			return err
		}
		orphan = ""
		if sharers == 0 {
			orphan = r.Folder
		}
		return c.exec(ctx, `DELETE FROM entries WHERE job = $1`, id)
	})
	if err != nil {
		return err
	}
	s.log.Info("job deleted", "job", id, "by", who.Name)
	s.discardWork(id)
	if orphan == "" {
		return nil
	}
	return os.RemoveAll(s.path(runsFolder, orphan))
}
