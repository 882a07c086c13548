package jobs

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"

	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/rivermigrate"

	"poisonlab/shared/experiment"
)

// migration is some SQL, and perhaps a step that the two databases would spell differently.
type migration struct {
	sql  string
	then func(context.Context, writer) error
}

// migrations[i] takes the schema from version i to i+1. Add to the end, and
// never edit one that has been released.
var migrations = []migration{{sql: `
CREATE TABLE lab (revision BIGINT NOT NULL, identity TEXT NOT NULL);
INSERT INTO lab VALUES (0, '');

-- The record is the whole job, as JSON. The other columns repeat what queries need.
CREATE TABLE jobs (
	id       TEXT PRIMARY KEY,
	serial   BIGINT NOT NULL UNIQUE,
	revision BIGINT NOT NULL,
	owner    TEXT NOT NULL,
	sweep    TEXT NOT NULL,
	state    TEXT NOT NULL,
	device   TEXT NOT NULL,
	due      BIGINT NOT NULL,
	turn     BIGINT NOT NULL,
	ticket   BIGINT NOT NULL,
	worker   TEXT NOT NULL,
	digest   TEXT NOT NULL,
	folder   TEXT NOT NULL,
	size     BIGINT NOT NULL,
	record   TEXT NOT NULL
);
CREATE INDEX jobs_by_revision ON jobs (revision);
CREATE INDEX jobs_by_owner ON jobs (owner, serial);
CREATE INDEX jobs_by_sweep ON jobs (sweep);
CREATE INDEX jobs_by_state ON jobs (state, device, due, ticket);
CREATE INDEX jobs_by_digest ON jobs (digest);

CREATE TABLE entries (job TEXT NOT NULL, number BIGINT NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (job, number));
CREATE TABLE tokens (id TEXT PRIMARY KEY, hash TEXT NOT NULL UNIQUE, revoked BIGINT NOT NULL, record TEXT NOT NULL);
CREATE TABLE uploads (id TEXT PRIMARY KEY, owner TEXT NOT NULL, revision BIGINT NOT NULL, size BIGINT NOT NULL, record TEXT NOT NULL);
CREATE TABLE workers (
	id     TEXT NOT NULL,
	device TEXT NOT NULL,
	name   TEXT NOT NULL,
	slots  BIGINT NOT NULL,
	memory BIGINT NOT NULL,
	expiry BIGINT NOT NULL,
	PRIMARY KEY (id, device)
);
`}, {sql: `
-- Each token becomes an owner, whose hash can be replaced. A revoked one keeps its jobs and uploads.
ALTER TABLE tokens RENAME TO owners;
CREATE INDEX uploads_by_owner ON uploads (owner);

ALTER TABLE jobs ADD COLUMN parent TEXT NOT NULL DEFAULT '';
ALTER TABLE jobs ADD COLUMN spent DOUBLE PRECISION NOT NULL DEFAULT 0;
CREATE INDEX jobs_by_parent ON jobs (parent);
`, then: copySpent}}

// copySpent fills the spent column from the records.
func copySpent(ctx context.Context, tx writer) error {
	spent := map[string]float64{}
	err := tx.query(ctx, func(row scanner) error {
		var id string
		var text []byte
		if err := row.Scan(&id, &text); err != nil {
			return err
		}
		var r struct{ Spent float64 }
		err := json.Unmarshal(text, &r)
		spent[id] = r.Spent
		return err
	}, `SELECT id, record FROM jobs`)
	if err != nil {
		return err
	}
	for id, seconds := range spent {
		if err := tx.exec(ctx, `UPDATE jobs SET spent = $1 WHERE id = $2`, seconds, id); err != nil {
			return err
		}
	}
	return nil
}

// migrate brings our tables up to date, and then River's. Ours go first, so that
// a newer database is refused before anything touches it.
func migrate[Tx any](ctx context.Context, db database, driver riverdriver.Driver[Tx], log *slog.Logger) error {
	err := db.transact(ctx, func(tx writer) error {
		if err := tx.exec(ctx, `CREATE TABLE IF NOT EXISTS lab_schema (version BIGINT PRIMARY KEY)`); err != nil {
			return err
		}
		version, err := scalar[int](ctx, tx, `SELECT COALESCE(MAX(version), 0) FROM lab_schema`)
		if err != nil {
			return err
		}
		if version > len(migrations) {
			return experiment.BadInput(fmt.Errorf(
				"its schema has version %d, and this poisonlab knows up to version %d: use a newer one", version, len(migrations)))
		}
		for ; version < len(migrations); version++ {
			step := migrations[version]
			err := tx.exec(ctx, fmt.Sprintf("%s; INSERT INTO lab_schema VALUES (%d)", step.sql, version+1))
			if err == nil && step.then != nil {
				err = step.then(ctx, tx)
			}
			if err != nil {
				return fmt.Errorf("migrating to version %d: %w", version+1, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: warningsOnly(log)})
	if err != nil {
		return err
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return err
}
