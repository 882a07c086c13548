package server

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// pingInterval is well inside the minute after which proxies close an idle socket.
const pingInterval = 20 * time.Second

var errRevoked = &websocket.CloseError{Code: protocol.CloseRevoked, Text: "the token was revoked or replaced, or has expired"}

// socket is one websocket. One goroutine reads and answers its requests, and
// another sends its news.
type socket struct {
	server  *Server
	conn    *websocket.Conn
	caller  jobs.Caller
	secret  string
	mailbox *mailbox
	// end closes the socket; with a *websocket.CloseError, it tells the client why.
	end context.CancelCauseFunc

	// speaking is held to write to conn, and guards the fields below.
	speaking sync.Mutex
	watches  map[string]*watch
	follows  bool
}

// watch is how far a client has got with one job.
type watch struct {
	sent  int64 // the number of the last entry that it has
	jobAt int64 // the length of the log in the last copy of the job that it has
}

var writeBuffers sync.Pool

func (s *Server) openSocket(x *exchange) (any, error) {
	release, err := s.meters.holdSocket(x.caller)
	if err != nil {
		return nil, err
	}
	defer release()

	ctx, end := context.WithCancelCause(context.WithoutCancel(x.request.Context()))
	defer end(nil)
	c := &socket{server: s, caller: x.caller, secret: secretOf(x.request), mailbox: newMailbox(), end: end, watches: map[string]*watch{}}
	if !s.hub.join(c) {
		return nil, jobs.Refuse(protocol.CodeUnavailable, "the server is stopping: connect again soon")
	}
	defer s.hub.leave(c)

	var refusal error
	upgrader := websocket.Upgrader{
		HandshakeTimeout: patience, Subprotocols: []string{protocol.Subprotocol}, WriteBufferPool: &writeBuffers,
		CheckOrigin: func(*http.Request) bool { return true }, // checkOrigin has, for every route
		Error: func(_ http.ResponseWriter, _ *http.Request, _ int, reason error) {
			refusal = jobs.Refuse(protocol.CodeBadInput, "this route is a websocket, and a proxy must pass its Upgrade header on: %v", reason)
		},
	}
	c.conn, _ = upgrader.Upgrade(x, x.request, nil)
	if c.conn == nil {
		return nil, refusal
	}
	s.metrics.sockets.Inc()
	defer s.metrics.sockets.Dec()
	c.serve(ctx)
	return nil, nil
}

func (c *socket) serve(ctx context.Context) {
	defer c.conn.Close()
	if c.say(protocol.Message{Type: protocol.MessageHello, Protocol: protocol.Version}) != nil {
		return
	}
	var both sync.WaitGroup
	defer both.Wait()
	heard := make(chan struct{})
	both.Go(func() { c.end(c.sendNews(ctx)) })
	both.Go(func() {
		defer close(heard)
		c.end(c.listen(ctx))
		// Closing with input unread would reset the connection, and lose our last words.
		for c.discardMessage() {
		}
	})

	<-ctx.Done()
	var reason *websocket.CloseError
	if errors.As(context.Cause(ctx), &reason) {
		farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		deadline, _ := farewell.Deadline()
		if c.conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(reason.Code, reason.Text), deadline) == nil {
			select {
			case <-heard:
			case <-farewell.Done():
			}
		}
	}
	c.conn.Close()
}

func (c *socket) discardMessage() bool {
	_, _, err := c.conn.NextReader()
	return err == nil
}

func (c *socket) listen(ctx context.Context) error {
	alive := func(string) error { return c.conn.SetReadDeadline(time.Now().Add(2*pingInterval + patience)) }
	c.conn.SetPongHandler(alive)
	for ctx.Err() == nil {
		if err := alive(""); err != nil {
			return err
		}
		_, reader, err := c.conn.NextReader()
		if err != nil {
			return io.EOF // and not the client's own reason, which gorilla has answered
		}
		text, err := io.ReadAll(io.LimitReader(reader, messageBytes+1))
		if err != nil {
			return io.EOF
		}
		if len(text) > messageBytes {
			return &websocket.CloseError{Code: websocket.CloseMessageTooBig, Text: "a message may have up to " + jobs.FormatBytes(messageBytes)}
		}
		if err := c.answer(ctx, text); err != nil {
			return err
		}
	}
	return nil
}

func (c *socket) say(message protocol.Message) error {
	c.speaking.Lock()
	defer c.speaking.Unlock()
	return c.write(encodeMessage(message))
}

func (c *socket) write(text []byte) error {
	c.server.metrics.sent.Inc()
	if err := c.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	return c.conn.WriteMessage(websocket.TextMessage, text)
}
