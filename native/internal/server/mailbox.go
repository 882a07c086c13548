package server

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"sync"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// pageSize is the most entries of one job that a socket holds in memory.
const pageSize = 128

// frame is an entry's websocket message, which all its watchers share.
type frame struct {
	number int64
	text   []byte
}

func readFrames(ctx context.Context, queue *jobs.Queue, id string, after int64, limit int) ([]frame, error) {
	entries, err := queue.Entries(ctx, id, after, limit)
	frames := make([]frame, len(entries))
	for i, entry := range entries {
		frames[i] = frame{after + int64(i) + 1, fmt.Appendf(nil, `{"type":%q,"id":%q,"entry":%s}`, protocol.MessageEntry, id, entry)}
	}
	return frames, err
}

// news is what a socket has yet to hear about one job.
type news struct {
	// entries is the length of the job's log. frames may have some of its end,
	// which saves a trip to the database.
	entries int64
	frames  []frame
	// job is the message to send after those entries, if any; it tells of the job
	// as it was when its log had jobAt entries. last says that nothing can follow.
	job   []byte
	jobAt int64
	last  bool
}

func jobNews(job protocol.Job) news {
	text := encodeMessage(protocol.Message{Type: protocol.MessageJob, ID: job.ID, Job: &job})
	return news{entries: job.Entries, job: text, jobAt: job.Entries, last: job.State.Final()}
}

func deletionNews(id string) news {
	return news{job: encodeMessage(protocol.Message{Type: protocol.MessageDeleted, ID: id}), jobAt: math.MaxInt64, last: true}
}

func encodeMessage(message protocol.Message) []byte {
	text, _ := json.Marshal(message) // all that it holds has been JSON before
	return text
}

// mailbox holds a socket's news. News about one job merges, so a client that
// reads slowly costs a bounded amount of memory, and loses nothing: what does
// not fit is still in the database.
type mailbox struct {
	ready chan struct{}

	mu    sync.Mutex
	order []string
	byJob map[string]news
}

func newMailbox() *mailbox {
	return &mailbox{ready: make(chan struct{}, 1), byJob: map[string]news{}}
}

func (m *mailbox) put(id string, n news) {
	m.mu.Lock()
	defer m.mu.Unlock()
	old, waiting := m.byJob[id]
	if !waiting {
		m.order = append(m.order, id)
	}
	n.entries = max(n.entries, old.entries)
	if len(old.frames)+len(n.frames) > pageSize {
		n.frames = nil
	} else if len(old.frames) > 0 {
		n.frames = append(old.frames[:len(old.frames):len(old.frames)], n.frames...) // a copy: other sockets have old.frames too
	}
	if n.job == nil || n.jobAt < old.jobAt {
		n.job = old.job
		n.jobAt = old.jobAt
		n.last = old.last
	}
	m.byJob[id] = n
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

func (m *mailbox) take() (id string, n news, found bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.order) == 0 {
		return "", news{}, false
	}
	id, m.order = m.order[0], m.order[1:]
	n = m.byJob[id]
	delete(m.byJob, id)
	return id, n, true
}
