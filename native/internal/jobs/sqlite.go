package jobs

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"poisonlab/shared/experiment"
)

// sqliteDatabase has one connection that writes, as River asks, and a few that
// read, so that a watcher who is catching up never holds up a job.
type sqliteDatabase struct {
	writes, reads *sql.DB
	inserter      *river.Client[*sql.Tx]
	log           *slog.Logger
}

const sqliteReaders = 4

func sqlitePool(path string, connections int, options string) (*sql.DB, error) {
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	pool, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	return pool, nil
}

func openSQLite(path string, log *slog.Logger) (database, error) {
	const patient = "_pragma=busy_timeout(10000)"
	// Without a limit, the write-ahead log stays as large as it has ever been.
	const trimmedLog = "_pragma=journal_size_limit(8388608)"
	writes, err := sqlitePool(path, 1, patient+"&_pragma=journal_mode(wal)&"+trimmedLog+"&_txlock=immediate")
	if err != nil {
		return nil, err
	}
	reads, err := sqlitePool(path, sqliteReaders, patient+"&_pragma=query_only(1)")
	if err != nil {
		writes.Close()
		return nil, err
	}
	d := &sqliteDatabase{writes: writes, reads: reads, log: log}
	d.inserter, err = river.NewClient(riversqlite.New(writes), riverConfig(log))
	if err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *sqliteDatabase) query(ctx context.Context, each func(scanner) error, text string, args ...any) error {
	// Interrupting one of these short reads would only cost the pool a connection.
	return sqliteQuery(context.WithoutCancel(ctx), d.reads.QueryContext, each, text, args)
}

func sqliteQuery(ctx context.Context, run func(context.Context, string, ...any) (*sql.Rows, error), each func(scanner) error, text string, args []any) error {
	all, err := run(ctx, text, args...) //nolint:rowserrcheck // eachRow checks
	if err != nil {
		return err
	}
	defer all.Close()
	return eachRow(all, each)
}

func (d *sqliteDatabase) transact(ctx context.Context, do func(writer) error) error {
	tx, err := d.writes.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it fails after a commit, as it should
	if err := do(sqliteWriter{tx, d.inserter}); err != nil {
		return err
	}
	return tx.Commit()
}

func (d *sqliteDatabase) migrate(ctx context.Context) error {
	return migrate(ctx, d, riversqlite.New(d.writes), d.log)
}

func (d *sqliteDatabase) newDispatcher(config *river.Config) (dispatcher, error) {
	return river.NewClient(riversqlite.New(d.writes), config)
}

func (*sqliteDatabase) clock() string { return `CAST(unixepoch('subsec') * 1000 AS INTEGER)` }

// reuseSpace has the write-ahead log start again from its beginning.
func (d *sqliteDatabase) reuseSpace(ctx context.Context) {
	_, _ = d.writes.ExecContext(ctx, `PRAGMA wal_checkpoint(RESTART)`) // the main file may have to grow first
}

func (d *sqliteDatabase) close() {
	d.reads.Close()
	d.writes.Close()
}

type sqliteWriter struct {
	tx       *sql.Tx
	inserter *river.Client[*sql.Tx]
}

func (w sqliteWriter) query(ctx context.Context, each func(scanner) error, text string, args ...any) error {
	return sqliteQuery(ctx, w.tx.QueryContext, each, text, args)
}

func (w sqliteWriter) exec(ctx context.Context, text string, args ...any) error {
	_, err := w.tx.ExecContext(ctx, text, args...)
	return err
}

func (w sqliteWriter) insertTicket(ctx context.Context, t ticket, options *river.InsertOpts) (int64, error) {
	return ticketID(w.inserter.InsertTx(ctx, w.tx, t, options))
}

// isSQLite reports whether err has the given primary result code.
func isSQLite(err error, code int) bool {
	var cause *sqlite.Error
	return errors.As(err, &cause) && cause.Code()&0xff == code
}

// lockFolder keeps a second server out of a folder with an SQLite database. An
// open transaction on a file of its own is a lock that works on every system
// and ends with the process.
func lockFolder(folder string) (unlock func(), err error) {
	pool, err := sqlitePool(filepath.Join(folder, "serve.lock"), 1, "_pragma=journal_mode(off)&_txlock=exclusive")
	if err != nil {
		return nil, err
	}
	tx, err := pool.Begin()
	if err != nil {
		pool.Close()
		if isSQLite(err, codes.SQLITE_BUSY) {
			return nil, experiment.BadInput(fmt.Errorf("another server is using %s: stop it, or choose another --state", folder))
		}
		return nil, fmt.Errorf("locking %s: %w", folder, err)
	}
	return func() {
		_ = tx.Rollback() // closing releases the lock in any case
		pool.Close()
	}, nil
}
