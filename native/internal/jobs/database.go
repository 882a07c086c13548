package jobs

import (
	"context"
	"time"

	"github.com/riverqueue/river"
)

// database hides what differs between SQLite and PostgreSQL. Both take the same
// SQL, with $1 for an argument.
type database interface {
	reader
	// transact commits if do returns nil.
	transact(ctx context.Context, do func(writer) error) error
	// migrate brings River's tables and ours up to date, one process at a time.
	migrate(ctx context.Context) error
	newDispatcher(config *river.Config) (dispatcher, error)
	// clock is an SQL expression for the Unix time in milliseconds. Leases use
	// it, so that machines need not agree on the time.
	clock() string
	// reuseSpace does what it can to let the next change fit in the space that
	// the database already has.
	reuseSpace(ctx context.Context)
	close()
}

type reader interface {
	// query calls each for every row.
	query(ctx context.Context, each func(scanner) error, sql string, args ...any) error
}

type writer interface {
	reader
	exec(ctx context.Context, sql string, args ...any) error
	insertTicket(ctx context.Context, t ticket, options *river.InsertOpts) (id int64, err error)
}

type scanner interface{ Scan(into ...any) error }

// dispatcher is a River client that works tickets.
type dispatcher interface {
	Start(ctx context.Context) error
	Stop(ctx context.Context) error
}

// rows is what database/sql's and pgx's results have in common.
type rows interface {
	scanner
	Next() bool
	Err() error
}

func eachRow(all rows, each func(scanner) error) error {
	for all.Next() {
		if err := each(all); err != nil {
			return err
		}
	}
	return all.Err()
}

// column returns the results of a query for a single column.
func column[T any](ctx context.Context, db reader, sql string, args ...any) ([]T, error) {
	var values []T
	err := db.query(ctx, func(row scanner) error {
		var value T
		err := row.Scan(&value)
		values = append(values, value)
		return err
	}, sql, args...)
	return values, err
}

// scalar returns the first result of a query, or the zero value if there is none.
func scalar[T any](ctx context.Context, db reader, sql string, args ...any) (value T, err error) {
	values, err := column[T](ctx, db, sql, args...)
	if err == nil && len(values) > 0 {
		value = values[0]
	}
	return value, err
}

// change is a transaction that has the lab to itself.
type change struct {
	writer
	revision int64
	now      time.Time
}

// changeTimeout keeps a lost connection from holding up its caller for ever.
const changeTimeout = 30 * time.Second

// update makes one change. It may call do again, so do should start afresh.
func (s *state) update(ctx context.Context, do func(context.Context, *change) error) error {
	// A change that has begun is finished, so that its caller knows whether it happened.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), changeTimeout)
	defer cancel()
	attempt := func(tx writer) error {
		revision, err := scalar[int64](ctx, tx, `UPDATE lab SET revision = revision + 1 RETURNING revision`)
		if err != nil {
			return err
		}
		return do(ctx, &change{tx, revision, time.Now().UTC().Truncate(time.Millisecond)})
	}
	err := s.db.transact(ctx, attempt)
	for tries := 0; isDiskFull(err) && (tries == 0 || s.reserve.spend()); tries++ {
		s.db.reuseSpace(ctx)
		err = s.db.transact(ctx, attempt)
	}
	if err == nil {
		select {
		case s.changed <- struct{}{}:
		default:
		}
	}
	return err
}
