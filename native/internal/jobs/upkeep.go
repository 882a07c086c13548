package jobs

import (
	"context"
	"errors"
	"slices"
	"time"

	"poisonlab/shared/protocol"
)

const (
	// mostLosses is how many workers in a row may die over a job that saves no
	// progress, before it is taken to be what kills them.
	mostLosses = 5
	// roundsInLease has a dead worker's jobs wait little longer than its lease.
	roundsInLease = 4
	tidyInterval  = 10 * time.Minute
)

// Keep looks after the lab until ctx ends: it queues dead workers' jobs again,
// and clears away what they left. Every process of a lab runs it.
func (q *Queue) Keep(ctx context.Context) {
	ticker := time.NewTicker(q.config.Lease / roundsInLease)
	defer ticker.Stop()
	var suspects []ticket
	var tidied time.Time
	// After an outage of the database every lease has run out, through no fault
	// of the workers. They get the time of one to renew theirs.
	var trusted time.Time
	for {
		dropped, err := droppedTickets(ctx, q.db)
		if err == nil {
			// A ticket that was taken a moment ago looks dropped too, but not twice.
			err = reissue(ctx, q.state, slices.DeleteFunc(suspects, func(t ticket) bool { return !slices.Contains(dropped, t) }))
		}
		suspects = dropped
		if err == nil && time.Now().After(trusted) {
			err = rescue(ctx, q.state)
		}
		if err != nil {
			trusted = time.Now().Add(q.config.Lease)
		} else if time.Since(tidied) > tidyInterval {
			tidied = time.Now()
			err = tidy(ctx, q.state)
		}
		if err != nil && ctx.Err() == nil {
			q.log.Warn("cannot look after the queue", "error", err)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// rescue queues the running jobs whose workers' leases have run out. One that
// awaits its trials has no worker.
func rescue(ctx context.Context, s *state) error {
	abandoned := `state = 'running' AND worker <> '' AND worker NOT IN (SELECT id FROM workers WHERE expiry > ` + s.db.clock() + `)`
	lost, err := records(ctx, s.db, abandoned)
	if err != nil || len(lost) == 0 {
		return err
	}
	err = s.update(ctx, func(ctx context.Context, c *change) error {
		lost, err = records(ctx, c, abandoned)
		if err != nil {
			return err
		}
		for _, r := range lost {
			// An earlier trial's failure may have ended the audit that this one was part of.
			if held, err := c.holding(ctx, ticket{r.Job.ID, r.Turn}, protocol.Running); held == nil {
				if err != nil {
					return err
				}
				continue
			}
			r.Losses++
			if r.Losses < mostLosses {
				err = c.enter(ctx, r, protocol.Queued, "its worker was lost")
			} else {
				err = c.fail(ctx, r, Refuse(protocol.CodeInternal,
					"%d workers in a row died while running this job, perhaps for want of memory: try a smaller one", mostLosses))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		for _, r := range lost {
			s.log.Warn("job lost its worker", "job", r.Job.ID, "state", r.Job.State)
		}
	}
	return err
}

// droppedTickets returns those that River has handed out, for jobs that are
// still queued. A worker that dies before it claims its job leaves one.
func droppedTickets(ctx context.Context, db reader) (dropped []ticket, err error) {
	err = db.query(ctx, func(row scanner) error {
		var t ticket
		err := row.Scan(&t.Job, &t.Turn)
		dropped = append(dropped, t)
		return err
	}, `SELECT id, turn FROM jobs WHERE state = 'queued'
		AND NOT EXISTS (SELECT 1 FROM river_job WHERE river_job.id = jobs.ticket AND river_job.state = 'available')`)
	return dropped, err
}

func reissue(ctx context.Context, s *state, dropped []ticket) (err error) {
	for _, t := range dropped {
		err = errors.Join(err, s.update(ctx, func(ctx context.Context, c *change) error {
			r, err := c.holding(ctx, t, protocol.Queued)
			if r == nil {
				return err
			}
			r.Turn++
			if err := c.replaceTicket(ctx, r); err != nil {
				return err
			}
			return c.save(ctx, r)
		}))
	}
	return err
}

// holding returns a ticket's job, or nil if that is in another state or turn.
func (c *change) holding(ctx context.Context, t ticket, state protocol.State) (*record, error) {
	found, err := records(ctx, c, `id = $1 AND turn = $2 AND state = $3`, t.Job, t.Turn, string(state))
	if len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}
