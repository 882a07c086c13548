package jobs

import (
	"context"
	"os"
	"slices"
	"strings"

	"poisonlab/shared/protocol"
)

// List returns every owner with what it uses, by name. The Administrator is not one.
func (o Owners) List(ctx context.Context) ([]*protocol.Owner, error) {
	all, err := allOwners(ctx, o.db)
	if err != nil {
		return nil, err
	}
	uses, err := usesByOwner(ctx, o.db)
	for _, owner := range all {
		owner.Use = uses[owner.ID]
	}
	slices.SortStableFunc(all, func(a, b *protocol.Owner) int { return strings.Compare(a.Name, b.Name) })
	return all, err
}

// Find returns one owner with what it uses.
func (o Owners) Find(ctx context.Context, name string) (*protocol.Owner, error) {
	owner, err := findOwner(ctx, o.db, name)
	if err != nil {
		return nil, err
	}
	uses, err := usesByOwner(ctx, o.db)
	owner.Use = uses[owner.ID]
	return owner, err
}

func usesByOwner(ctx context.Context, db reader) (map[string]protocol.Use, error) {
	uses := map[string]protocol.Use{}
	return uses, db.query(ctx, func(row scanner) error {
		var owner string
		var use protocol.Use
		err := row.Scan(&owner, &use.Jobs, &use.ActiveJobs, &use.Uploads, &use.StorageBytes, &use.Seconds)
		uses[owner] = use
		return err
	}, `SELECT owner, SUM(job), SUM(active), SUM(upload), CAST(SUM(size) AS BIGINT), SUM(spent) FROM (
			SELECT owner, 1 AS job, CASE WHEN `+unfinished+` THEN 1 ELSE 0 END AS active, 0 AS upload, size, spent FROM jobs WHERE `+listed+`
			UNION ALL SELECT owner, 0, 0, 1, size, 0 FROM uploads
		) AS held GROUP BY owner`)
}

// Remove deletes an owner with all its jobs and uploads. The owner is revoked first
// and goes last, so that a removal that was cut short can be repeated.
func (o Owners) Remove(ctx context.Context, name string) error {
	var removed *protocol.Owner
	err := o.edit(ctx, []string{name}, func(_ context.Context, c *change, _ int, owner *protocol.Owner) error {
		removed = owner
		if owner.Revoked.IsZero() {
			owner.Revoked = c.now
		}
		return nil
	})
	if err != nil {
		return err
	}
	jobs, err := column[string](ctx, o.db, `SELECT id FROM jobs WHERE owner = $1 AND `+listed, removed.ID)
	if err != nil {
		return err
	}
	for _, id := range jobs {
		if err := deleteJob(ctx, o.state, Administrator, id); err != nil {
			return err
		}
	}
	uploads, err := column[string](ctx, o.db, `SELECT id FROM uploads WHERE owner = $1`, removed.ID)
	if err != nil {
		return err
	}
	for _, id := range uploads {
		if err := os.RemoveAll(o.uploadFolder(id)); err != nil {
			return err
		}
	}
	err = o.update(ctx, func(ctx context.Context, c *change) error {
		if err := c.exec(ctx, `DELETE FROM uploads WHERE owner = $1`, removed.ID); err != nil {
			return err
		}
		return c.exec(ctx, `DELETE FROM owners WHERE id = $1`, removed.ID)
	})
	if err == nil {
		o.log.Info("owner removed", "owner", removed.Name, "jobs", len(jobs), "uploads", len(uploads))
	}
	return err
}

// Merge gives a revoked owner's jobs and uploads to another, and removes the first.
func (o Owners) Merge(ctx context.Context, fromName, intoName string) error {
	return o.edit(ctx, []string{intoName}, func(ctx context.Context, c *change, _ int, into *protocol.Owner) error {
		from, err := findOwner(ctx, c, fromName)
		if err != nil {
			return err
		}
		if from.Revoked.IsZero() || from.ID == into.ID {
			return Refuse(protocol.CodeBadInput, "only a revoked owner can be merged into another: give its ID first, from poisonlab token list")
		}
		all, err := records(ctx, c, `owner = $1 AND state <> 'deleted'`, from.ID)
		if err != nil {
			return err
		}
		for _, r := range all {
			r.Owner = into.ID
			r.Job.Owner = into.Name
			if err := c.save(ctx, r); err != nil {
				return err
			}
		}
		if err := c.exec(ctx, `UPDATE uploads SET owner = $1 WHERE owner = $2`, into.ID, from.ID); err != nil {
			return err
		}
		return c.exec(ctx, `DELETE FROM owners WHERE id = $1`, from.ID)
	})
}
