package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gorilla/websocket"

	"poisonlab/shared/protocol"
)

// Watcher hears about a job. Each function is optional.
type Watcher struct {
	// Entry gets every entry of the job's log, once and in order.
	Entry func(protocol.Entry)
	// Job gets the unfinished job whenever its state, stage or position changes.
	Job func(protocol.Job)
	// Lost says that the connection is gone, and Watch is trying again.
	Lost func(error)
}

const (
	// silence is how long a server, which pings every 20 s, may say nothing.
	silence = time.Minute
	// The wait before a new connection doubles from the first to the longest.
	firstWait, longestWait = 100 * time.Millisecond, 2 * time.Second
)

// Watch follows a job until it ends, and returns it. It rides out a broken
// connection or a restart of the server.
func (c *Client) Watch(ctx context.Context, id string, watcher Watcher) (protocol.Job, error) {
	w := &watching{client: c, id: id, Watcher: watcher}
	var lostAt time.Time
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		w.accepted = false
		job, err := w.connect(ctx)
		if ctx.Err() != nil {
			return job, ctx.Err()
		}
		if w.accepted || lostAt.IsZero() {
			lostAt = time.Now()
			wait = firstWait
		}
		switch {
		case err == nil:
			return job, nil
		case errors.As(err, new(lastingError)):
			return job, fmt.Errorf("cannot follow job %s, which goes on: %w", id, err)
		case !isPassing(err):
			return job, err
		case time.Since(lostAt) > c.Patience:
			return job, fmt.Errorf("gave up on job %s, which may still be running: %w", id, err)
		case wait == firstWait && w.Lost != nil:
			w.Lost(err)
		}
		// The jitter keeps a class from coming back all at once.
		if err := sleep(ctx, wait/2+rand.N(wait/2)); err != nil {
			return job, err
		}
	}
}

func isPassing(err error) bool {
	var refusal *protocol.Error
	return !errors.As(err, &refusal) ||
		refusal.Code == protocol.CodeRateLimited || refusal.Code == protocol.CodeUnavailable || refusal.Code == protocol.CodeInternal
}

type watching struct {
	Watcher
	client   *Client
	id       string
	after    int64
	accepted bool // on this connection
}

func (w *watching) connect(ctx context.Context) (job protocol.Job, err error) {
	conn, err := w.client.dial(ctx)
	if err != nil {
		return job, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if err := conn.WriteJSON(protocol.Request{Type: protocol.RequestWatch, Job: w.id, After: w.after}); err != nil {
		return job, err
	}
	for {
		var message protocol.Message
		err = conn.SetReadDeadline(time.Now().Add(silence))
		if err == nil {
			err = conn.ReadJSON(&message)
		}
		switch {
		case websocket.IsCloseError(err, protocol.CloseRevoked):
			return job, &protocol.Error{Code: protocol.CodeUnauthorized, Message: "the token was revoked or replaced, or has expired: ask whoever runs the server for a new one"}
		case err != nil:
			return job, err
		case message.Error != nil:
			return job, message.Error
		case message.Type == protocol.MessageDeleted:
			return job, &protocol.Error{Code: protocol.CodeNotFound, Message: "job " + w.id + " was deleted"}
		case message.Entry != nil:
			if err := w.receive(*message.Entry); err != nil {
				return job, err
			}
		case message.Job != nil:
			job = *message.Job
			w.accepted = true
			if job.State.Final() && message.Type == protocol.MessageJob {
				return job, nil
			}
			if w.Job != nil && !job.State.Final() {
				w.Job(job)
			}
		}
	}
}

func (w *watching) receive(entry protocol.Entry) error {
	if entry.Number != w.after+1 {
		return fmt.Errorf("the server sent entry %d after entry %d", entry.Number, w.after)
	}
	w.after++
	if w.Entry != nil {
		w.Entry(entry)
	}
	return nil
}
