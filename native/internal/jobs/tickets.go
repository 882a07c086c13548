package jobs

import (
	"context"
	"log/slog"
	"math"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"poisonlab/shared/protocol"
)

// ticket is River's job: one turn at one of ours.
type ticket struct {
	Job  string `json:"job"`
	Turn int64  `json:"turn"`
}

func (ticket) Kind() string { return "turn" }

// The kinds of device, which name River's queues.
const (
	cpuQueue  = "cpu"
	cudaQueue = "cuda"
)

// horizon is the furthest ahead that a job is due, and so the longest for which
// later jobs can overtake it.
const horizon = time.Hour

// backdating is far more than the horizon, and than any two machines' clocks differ by.
const backdating = 24 * horizon

// dueAfter returns when work that takes the given seconds is due. Taking the
// earliest first lets short jobs overtake long ones, and starves neither.
func dueAfter(now time.Time, seconds float64) int64 {
	return now.UnixMilli() + int64(1000*min(seconds, horizon.Seconds()))
}

// dueAgain returns when a job that gave way now would be due. A job that has
// overrun its estimate is expected to need as long again as the overrun.
func dueAgain(now time.Time, r *record, spent float64) int64 {
	return max(r.Due, dueAfter(now, math.Abs(r.Job.Estimate.Seconds-spent)))
}

// replaceTicket removes a job's old ticket, and issues one if the job is queued.
func (c *change) replaceTicket(ctx context.Context, r *record) error {
	// River's own JobDelete refuses a running ticket, as a dead worker's is.
	if err := c.exec(ctx, `DELETE FROM river_job WHERE id = $1`, r.Ticket); err != nil {
		return err
	}
	r.Ticket = 0
	if r.Job.State != protocol.Queued {
		return nil
	}
	// River hands out the ticket that was scheduled earliest, once that time has
	// passed. Moving every due time well into the past keeps only their order.
	options := &river.InsertOpts{Queue: r.Job.Device, MaxAttempts: 1, ScheduledAt: time.UnixMilli(r.Due).Add(-backdating).UTC()}
	var err error
	r.Ticket, err = c.insertTicket(ctx, ticket{r.Job.ID, r.Turn}, options)
	return err
}

func ticketID(inserted *rivertype.JobInsertResult, err error) (int64, error) {
	if err != nil {
		return 0, err
	}
	return inserted.Job.ID, nil
}

func riverConfig(log *slog.Logger) *river.Config {
	// A ticket with a time would otherwise wait for River's scheduler, for up to 5 s.
	available := river.HookInsertBeginFunc(func(_ context.Context, params *rivertype.JobInsertParams) error {
		params.State = rivertype.JobStateAvailable
		return nil
	})
	return &river.Config{
		Logger: warningsOnly(log),
		Hooks:  []rivertype.Hook{available},
		// River rescues by age, which cannot tell a long stage from a dead worker.
		// Leases do that, and tickets go with their turns, so it has nothing to maintain.
		JobTimeout:             -1,
		LeaderElectionDisabled: true,
		FetchCooldown:          10 * time.Millisecond,
		FetchPollInterval:      500 * time.Millisecond,
	}
}

func warningsOnly(log *slog.Logger) *slog.Logger { return slog.New(warningHandler{log.Handler()}) }

type warningHandler struct{ slog.Handler }

func (h warningHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

// Positions returns each queued job's place among those that wait for its device.
func (f Feed) Positions(ctx context.Context) (map[string]int, error) {
	return queuePositions(ctx, f.db)
}

func queuePositions(ctx context.Context, db reader) (map[string]int, error) {
	positions := map[string]int{}
	err := db.query(ctx, func(row scanner) error {
		var id string
		var position int
		err := row.Scan(&id, &position)
		positions[id] = position
		return err
	}, `SELECT id, ROW_NUMBER() OVER (PARTITION BY device ORDER BY due, ticket) FROM jobs WHERE state = 'queued'`)
	return positions, err
}
