package server

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

const (
	// pollInterval is how often the hub looks for other processes' changes.
	pollInterval = 50 * time.Millisecond
	// revokeInterval is how long a revoked token's websockets may stay open.
	revokeInterval = time.Second
	// positionInterval is the least time between two rounds of new positions. Each
	// job that starts moves every other, which would soon be most of the traffic.
	positionInterval = time.Second
)

// hub reads each change to the jobs once, encodes it once, and leaves it in the
// mailbox of each socket that wants it. It never waits for a socket.
type hub struct {
	queue   *jobs.Queue
	log     *slog.Logger
	stop    context.CancelFunc
	running sync.WaitGroup // the hub's own goroutine, and each socket's

	// These belong to the hub's goroutine.
	revision   int64
	unfinished map[string]jobs.Change // as last told
	moved      bool                   // the queue has changed since positioned
	positioned time.Time

	mu       sync.Mutex
	closed   bool
	sockets  map[*socket]bool            // true for those that follow
	watchers map[string]map[*socket]bool // by job
}

func startHub(ctx context.Context, queue *jobs.Queue, log *slog.Logger) (_ *hub, err error) {
	h := &hub{
		queue: queue, log: log,
		unfinished: map[string]jobs.Change{}, sockets: map[*socket]bool{}, watchers: map[string]map[*socket]bool{},
	}
	h.revision, err = queue.Feed.Revision(ctx)
	if err != nil {
		return nil, err
	}
	unfinished, err := queue.Feed.Unfinished(ctx)
	if err != nil {
		return nil, err
	}
	for _, change := range unfinished {
		h.unfinished[change.Job.ID] = change
	}
	ctx, h.stop = context.WithCancel(context.WithoutCancel(ctx))
	h.running.Go(func() { h.run(ctx) })
	return h, nil
}

func (h *hub) run(ctx context.Context) {
	slow := time.NewTicker(revokeInterval)
	defer slow.Stop()
	var poll <-chan time.Time
	if h.queue.Shared() {
		ticker := time.NewTicker(pollInterval)
		defer ticker.Stop()
		poll = ticker.C
	}
	for failing := false; ; {
		var err error
		select {
		case <-h.queue.Feed.Changed():
		case <-poll:
			if failing {
				continue
			}
		case <-slow.C:
			err = h.dropRevoked(ctx)
		case <-ctx.Done():
			return
		}
		if err == nil {
			err = h.spread(ctx)
		}
		if err == nil && h.moved && time.Since(h.positioned) >= positionInterval {
			err = h.spreadPositions(ctx)
		}
		if err != nil && !failing && ctx.Err() == nil {
			h.log.Warn("cannot read the jobs' changes; trying again", "error", err)
		}
		failing = err != nil
	}
}

// spread tells of all that has changed since it last did.
func (h *hub) spread(ctx context.Context) error {
	changes, revision, err := h.queue.Feed.Changes(ctx, h.revision)
	if err != nil || len(changes) == 0 {
		return err
	}
	var positions map[string]int
	if slices.ContainsFunc(changes, func(c jobs.Change) bool { return c.Job.State == protocol.Queued }) {
		positions, err = h.queue.Feed.Positions(ctx)
		if err != nil {
			return err
		}
	}
	h.revision = revision
	h.moved = h.moved || slices.ContainsFunc(changes, h.movesQueue)
	for _, change := range changes {
		if change.Job.State == protocol.Queued {
			change.Job.Position = max(positions[change.Job.ID], 1)
		}
		h.tell(ctx, change)
	}
	return nil
}

// spreadPositions tells of the queued jobs that others have moved.
func (h *hub) spreadPositions(ctx context.Context) error {
	positions, err := h.queue.Feed.Positions(ctx)
	if err != nil {
		return err
	}
	h.moved, h.positioned = false, time.Now()
	for id, position := range positions {
		if change := h.unfinished[id]; change.Job.State == protocol.Queued && change.Job.Position != position {
			change.Job.Position = position
			h.tell(ctx, change)
		}
	}
	return nil
}

func (h *hub) movesQueue(change jobs.Change) bool {
	return change.Job.State == protocol.Queued || h.unfinished[change.Job.ID].Job.State != change.Job.State
}

func (h *hub) tell(ctx context.Context, change jobs.Change) {
	job, before := change.Job, h.unfinished[change.Job.ID].Job
	h.unfinished[job.ID] = change
	if change.Deleted || job.State.Final() {
		delete(h.unfinished, job.ID)
	}
	n := news{entries: job.Entries}
	switch {
	case change.Deleted:
		n = deletionNews(job.ID)
	case job.State != before.State || job.Stage != before.Stage || job.Position != before.Position || !slices.Equal(job.Trials, before.Trials):
		n = jobNews(job)
	}
	if count := job.Entries - before.Entries; 0 < count && count <= pageSize && h.isWatched(job.ID) {
		// If this fails, each socket reads the entries for itself.
		n.frames, _ = readFrames(ctx, h.queue, job.ID, before.Entries, int(count))
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	for s := range h.watchers[job.ID] {
		s.mailbox.put(job.ID, n)
	}
	n.frames = nil
	if n.job == nil {
		return
	}
	for s, follows := range h.sockets {
		if follows && s.caller.Sees(change.Owner) && !h.watchers[job.ID][s] {
			s.mailbox.put(job.ID, n)
		}
	}
}

func (h *hub) isWatched(id string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.watchers[id]) > 0
}

// dropRevoked closes the sockets whose tokens no longer work.
func (h *hub) dropRevoked(ctx context.Context) error {
	h.mu.Lock()
	bySecret := map[string][]*socket{}
	for s := range h.sockets {
		if s.caller.ID != jobs.Administrator.ID {
			bySecret[s.secret] = append(bySecret[s.secret], s)
		}
	}
	h.mu.Unlock()
	if len(bySecret) == 0 {
		return nil
	}
	lapsed, err := h.queue.Owners.Lapsed(ctx, slices.Collect(maps.Keys(bySecret)))
	for _, secret := range lapsed {
		for _, s := range bySecret[secret] {
			s.end(errRevoked)
		}
	}
	return err
}

// join adds a socket, which must leave, unless the hub is closed.
func (h *hub) join(s *socket) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.closed {
		h.sockets[s] = false
		h.running.Add(1)
	}
	return !h.closed
}

func (h *hub) leave(s *socket) {
	for id := range s.watches {
		h.unwatch(s, id)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.sockets, s)
	h.running.Done()
}

func (h *hub) follow(s *socket) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sockets[s] = true
}

func (h *hub) watch(s *socket, id string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.watchers[id] == nil {
		h.watchers[id] = map[*socket]bool{}
	}
	h.watchers[id][s] = true
}

func (h *hub) unwatch(s *socket, id string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.watchers[id], s)
	if len(h.watchers[id]) == 0 {
		delete(h.watchers, id)
	}
}

func (h *hub) close() {
	h.mu.Lock()
	h.closed = true
	for s := range h.sockets {
		s.end(&websocket.CloseError{Code: websocket.CloseGoingAway, Text: "the server is stopping"})
	}
	h.mu.Unlock()
	h.stop()
	h.running.Wait()
}
