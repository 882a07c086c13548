package jobs

import (
	"context"
	"io"
	"sync/atomic"
)

// Exec changes the database behind the queue's back, as an accident would.
func (q *Queue) Exec(sql string, args ...any) error {
	return q.update(context.Background(), func(ctx context.Context, c *change) error { return c.exec(ctx, sql, args...) })
}

// Count returns the result of a query for one number.
func (q *Queue) Count(sql string) (int, error) { return scalar[int](context.Background(), q.db, sql) }

// LoseWorkers does what Keep does when every lease has run out.
func (q *Queue) LoseWorkers() error {
	if err := q.Exec(`UPDATE jobs SET worker = 'gone' WHERE worker <> ''`); err != nil {
		return err
	}
	return rescue(context.Background(), q.state)
}

// Tidy does Keep's occasional round now.
func (q *Queue) Tidy() error { return tidy(context.Background(), q.state) }

const MostLosses = mostLosses

// SchemaVersion is the version that a new database gets.
var SchemaVersion = len(migrations)

// LoseAnswerToClaim has the first change that starts a job fail after its commit.
func (q *Queue) LoseAnswerToClaim() { q.db = &forgetful{database: q.db} }

type forgetful struct {
	database
	lost atomic.Bool
}

func (f *forgetful) transact(ctx context.Context, do func(writer) error) error {
	var running bool
	err := f.database.transact(ctx, func(tx writer) (err error) {
		err = do(tx)
		if err == nil {
			running, err = scalar[bool](ctx, tx, `SELECT EXISTS (SELECT 1 FROM jobs WHERE state = 'running')`)
		}
		return err
	})
	if err == nil && running && !f.lost.Swap(true) {
		return io.ErrUnexpectedEOF
	}
	return err
}
