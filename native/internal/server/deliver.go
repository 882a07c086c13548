package server

import (
	"context"
	"errors"
	"time"

	"github.com/gorilla/websocket"

	"poisonlab/shared/protocol"
)

func (c *socket) sendNews(ctx context.Context) error {
	pings := time.NewTicker(pingInterval)
	defer pings.Stop()
	ready := make(chan struct{})
	close(ready)
	for more := false; ; {
		wake := c.mailbox.ready
		if more {
			wake = ready // so that pings get their turn in a long backlog
		}
		var err error
		select {
		case <-wake:
			more, err = c.deliverNext(ctx)
		case <-pings.C:
			err = errors.Join(c.conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(patience)), c.say(protocol.Message{Type: protocol.MessagePing}))
		case <-ctx.Done():
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// deliverNext sends the news about one job, or a page of it.
func (c *socket) deliverNext(ctx context.Context) (found bool, err error) {
	c.speaking.Lock()
	defer c.speaking.Unlock()
	id, n, found := c.mailbox.take()
	if !found {
		return false, nil
	}
	w := c.watches[id]
	if w == nil {
		if c.follows && n.job != nil {
			err = c.write(n.job)
		}
		return true, err
	}
	caughtUp, err := c.sendEntries(ctx, id, w, n)
	switch {
	case err != nil:
		return true, err
	case !caughtUp:
		n.frames = nil
		c.mailbox.put(id, n) // behind the other jobs
	case n.job != nil && n.jobAt >= w.jobAt:
		w.jobAt = n.jobAt
		if n.last {
			c.unwatch(id)
		}
		err = c.write(n.job)
	}
	return true, err
}

func (c *socket) sendEntries(ctx context.Context, id string, w *watch, n news) (caughtUp bool, err error) {
	send := func(frames []frame) error {
		for _, f := range frames {
			if f.number != w.sent+1 {
				continue
			}
			if err := c.write(f.text); err != nil {
				return err
			}
			w.sent++
		}
		return nil
	}
	if err := send(n.frames); err != nil || w.sent >= n.entries {
		return true, err
	}
	stored, err := readFrames(ctx, c.server.queue, id, w.sent, int(min(pageSize, n.entries-w.sent)))
	if err != nil {
		return false, &websocket.CloseError{Code: websocket.CloseTryAgainLater, Text: c.server.queue.Explain(err, "job", id).Message}
	}
	err = send(stored)
	return w.sent >= n.entries || len(stored) == 0, err // a deleted job has no entries
}
