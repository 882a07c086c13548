package jobs

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"poisonlab/shared/experiment"
	"poisonlab/shared/tensor"
)

// Config says where a lab keeps its state, and how it computes.
type Config struct {
	// Folder is the state folder. Every process of a lab must see the same one.
	Folder string
	// Database is a PostgreSQL address, or empty for SQLite in Folder.
	Database string
	// Version names the build. Results and checkpoints are reused only within it.
	Version string
	Log     *slog.Logger

	Library *Library
	// OpenDevice opens cpu, cuda or cuda:N.
	OpenDevice func(name string) (dev tensor.Device, release func(), err error)

	// Lease is how long a silent worker keeps its jobs; the default is 20 s. Too
	// short, and a busy machine loses work; too long, and a dead one's jobs wait.
	Lease time.Duration

	// ReserveBytes is the space kept for SQLite on a full disk; the default is 8 MiB.
	ReserveBytes int64

	// Run, Audit and Forecast stand in for those of package experiment, in tests.
	Run      func(context.Context, experiment.Spec, experiment.Env) (*experiment.Outcome, error)
	Audit    func(context.Context, experiment.Spec, experiment.AuditOptions, experiment.Env) (*experiment.Outcome, error)
	Forecast func(context.Context, experiment.Spec, experiment.Env) (experiment.Estimate, error)
}

// Queue is a connection to a lab. It is safe for concurrent use.
type Queue struct {
	*state
	Owners  Owners
	Uploads Uploads
	Feed    Feed
	unlock  func()
}

const (
	// DefaultLease is the default of Config.Lease.
	DefaultLease = 20 * time.Second
	// forecastsAtOnce leaves the processor to the jobs while a class fills in its forms.
	forecastsAtOnce = 2
)

// Open connects to a lab, and creates or migrates its database.
func Open(ctx context.Context, config Config) (_ *Queue, err error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	config.Lease = cmp.Or(config.Lease, DefaultLease)
	if config.Run == nil {
		config.Run = experiment.Run
	}
	if config.Audit == nil {
		config.Audit = experiment.Audit
	}
	if config.Forecast == nil {
		config.Forecast = experiment.Forecast
	}
	config.Folder, err = filepath.Abs(config.Folder)
	if err != nil {
		return nil, err
	}
	s := &state{
		config: config, log: config.Log,
		reading: make(chan struct{}, 1), changed: make(chan struct{}, 1), forecasts: make(chan struct{}, forecastsAtOnce),
	}
	q := &Queue{state: s, Owners: Owners{s}, Uploads: Uploads{s}, Feed: Feed{s}, unlock: func() {}}
	name := "the PostgreSQL database"
	if q.Shared() {
		q.db, err = openPostgres(ctx, config.Database, q.log)
	} else {
		if err := makeStateFolder(config.Folder); err != nil {
			return nil, err
		}
		name = q.path(SQLiteFile)
		q.reserve = &reserve{path: q.path("reserve"), full: cmp.Or(config.ReserveBytes, reserveBytes)}
		q.db, err = openSQLite(name, q.log)
	}
	if err != nil {
		return nil, err
	}
	if err := q.db.migrate(ctx); err != nil {
		q.db.close()
		return nil, fmt.Errorf("cannot open %s: %w", name, err)
	}
	return q, nil
}

// Close ends the connection. Keep and Work must have returned.
func (q *Queue) Close() {
	q.db.close()
	q.unlock()
}

// Shared reports whether other processes may run this lab's jobs.
func (q *Queue) Shared() bool { return q.config.Database != "" }

// Host readies the lab for its server. With SQLite there is no other process
// that could be running a job, so those that were running are queued at once.
func (q *Queue) Host(ctx context.Context) error {
	if err := tieFolder(ctx, q.state, true); err != nil || q.Shared() {
		return err
	}
	unlock, err := lockFolder(q.config.Folder)
	if err != nil {
		return err
	}
	q.unlock = unlock
	err = q.update(ctx, func(ctx context.Context, c *change) error { return c.exec(ctx, `DELETE FROM workers`) })
	if err != nil {
		return err
	}
	if err := rescue(ctx, q.state); err != nil {
		return err
	}
	dropped, err := droppedTickets(ctx, q.db)
	if err != nil {
		return err
	}
	return reissue(ctx, q.state, dropped)
}

// Join readies another process that touches the lab's files. It checks that the state
// folder is the server's, since files that went anywhere else could never be downloaded.
func (q *Queue) Join(ctx context.Context) error { return tieFolder(ctx, q.state, false) }
