package jobs

import (
	"context"

	"poisonlab/shared/protocol"
)

const (
	largestSweep = 500
	// mostUnfinished bounds the queue for tokens without a limit of their own.
	mostUnfinished = 5000
)

// Submit adds a job.
func (q *Queue) Submit(ctx context.Context, who Caller, order protocol.Order) (protocol.Job, error) {
	job, err := admit(ctx, q.state, who, order)
	if err != nil {
		return protocol.Job{}, err
	}
	added, err := addJobs(ctx, q.state, who, "", []candidate{job})
	if err != nil {
		return protocol.Job{}, err
	}
	return added[0], nil
}

// SubmitSweep adds all of a sweep's jobs, or none.
func (q *Queue) SubmitSweep(ctx context.Context, who Caller, request protocol.SweepRequest) (sweep protocol.Sweep, err error) {
	repeats := request.Repeats
	if repeats == 0 {
		repeats = 1
	}
	if len(request.Budgets) == 0 || repeats < 0 || repeats > largestSweep/len(request.Budgets) {
		return sweep, Refuse(protocol.CodeBadInput, "a sweep needs from 1 to %d jobs, one for each budget and repeat", largestSweep)
	}
	if err := vet(request.Spec); err != nil {
		return sweep, err
	}
	budgets := make([]float64, len(request.Budgets))
	for i, budget := range request.Budgets {
		budgets[i] = float64(budget)
	}
	specs, err := request.Spec.Sweep(budgets, repeats)
	if err != nil {
		return sweep, err
	}
	all := make([]candidate, len(specs))
	for i, spec := range specs {
		all[i], err = admit(ctx, q.state, who, protocol.Order{Kind: protocol.KindRun, Spec: spec})
		if err != nil {
			return sweep, err
		}
	}
	sweep.ID = newID()
	sweep.Jobs, err = addJobs(ctx, q.state, who, sweep.ID, all)
	return sweep, err
}

func addJobs(ctx context.Context, s *state, who Caller, sweep string, all []candidate) ([]protocol.Job, error) {
	// No new work is taken until the space that was used in need is back.
	if err := s.reserve.fill(); err != nil {
		return nil, err
	}
	added := make([]*record, len(all))
	err := s.update(ctx, func(ctx context.Context, c *change) error {
		if err := checkOwner(ctx, c, who); err != nil {
			return err
		}
		if err := checkStorage(ctx, c, who, 1); err != nil {
			return err
		}
		before, err := countActive(ctx, c, who.ID)
		if err != nil {
			return err
		}
		serial, err := lastSerial(ctx, c)
		if err != nil {
			return err
		}
		active := before
		for i, job := range all {
			added[i] = &record{
				Job: protocol.Job{
					ID: newID(), Owner: who.Name, Sweep: sweep, Spec: job.Spec, Device: job.device, Estimate: job.Estimate, Created: c.now,
				},
				Owner: who.ID, Limits: who.Limits, Serial: serial + int64(i) + 1, Version: s.config.Version, Digest: job.digest,
				// Each of the owner's other jobs puts this one further back, so that
				// one person's sweep does not hold up a class.
				Due: dueAfter(c.now, job.Estimate.Seconds*float64(active+1)),
			}
			if job.order.Kind != protocol.KindRun {
				added[i].Job.Kind = job.order.Kind
				added[i].Job.Order = &job.order
			}
			if err := addJob(ctx, s, c, who, added[i], job.Refusal); err != nil {
				return err
			}
			if !added[i].Job.Cached {
				active++
			}
		}
		return checkShare(who, before, active-before)
	})
	if err != nil {
		return nil, err
	}
	for _, r := range added {
		s.log.Info("job submitted", "job", r.Job.ID, "kind", r.order().Kind, "owner", who.Name, "state", r.Job.State, "device", r.Job.Device)
	}
	return present(ctx, s.db, added...)
}

func addJob(ctx context.Context, s *state, c *change, who Caller, r *record, refusal *protocol.Error) (err error) {
	// Again, now that no upload can be deleted meanwhile.
	r.Job.Uploads, err = nameUploads(ctx, c, who, r.order())
	if err != nil {
		return err
	}
	if reused, err := reuse(ctx, s, c, r); err != nil || reused {
		return err
	}
	if refusal != nil {
		return refusal
	}
	return c.enter(ctx, r, protocol.Queued, "")
}

func countActive(ctx context.Context, db reader, owner string) (int, error) {
	return scalar[int](ctx, db, `SELECT COUNT(*) FROM jobs WHERE owner = $1 AND `+listed+` AND `+unfinished, owner)
}

func checkShare(who Caller, before, more int) error {
	limit := who.Limits.ActiveJobs
	if limit == 0 {
		limit = mostUnfinished
	}
	switch {
	case more > limit:
		return Refuse(protocol.CodeOverLimit, "the sweep has %d jobs, and this token may have %d unfinished: use fewer budgets or repeats", more, limit)
	case more > 0 && before+more > limit:
		return Refuse(protocol.CodeQueueFull, "this token may have %d unfinished jobs, and has %d: wait for some to end, or cancel them", limit, before)
	}
	return nil
}

func (c *change) finish(ctx context.Context, r *record, p *product, reason string) error {
	r.Job.Result = p.result
	r.Job.Screening = p.screening
	r.Job.Files = p.files
	r.Folder = p.folder
	for _, file := range p.files {
		r.Size += file.Size
	}
	return c.enter(ctx, r, protocol.Done, reason)
}
