package server

import (
	"context"
	"encoding/json"
	"errors"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// parseRequest returns the request's Ref even if it fails, where it can.
func parseRequest(text []byte) (protocol.Request, error) {
	var wire struct {
		protocol.Request
		Spec json.RawMessage `json:"spec"`
	}
	err := decodeStrictly(text, &wire)
	if err == nil && wire.Type == protocol.RequestSubmit {
		wire.Request.Spec = new(experiment.Spec)
		*wire.Request.Spec, err = parseInnerSpec(wire.Spec)
	}
	return wire.Request, err
}

// answer handles one request. It returns an error only if the socket must close.
func (c *socket) answer(ctx context.Context, text []byte) error {
	request, malformed := parseRequest(text)
	err := c.server.meters.spend(c.caller)
	// Again each time, since the token's limits may have changed.
	var caller jobs.Caller
	if err == nil {
		caller, err = c.server.authenticate(ctx, c.secret)
	}
	var refusal *protocol.Error
	if errors.As(err, &refusal) && refusal.Code == protocol.CodeUnauthorized {
		return errRevoked
	}
	if err == nil {
		err = malformed
	}
	if err == nil {
		err = c.perform(ctx, caller, request)
	}
	if err == nil || ctx.Err() != nil {
		return nil
	}
	refusal = c.server.queue.Explain(err, "route", "websocket")
	// A client that floods its socket would otherwise flood the log.
	if refusal.Code != protocol.CodeRateLimited {
		c.server.log.Info("request", append([]any{"route", "websocket", "caller", c.caller.Name}, c.server.reasonFor(refusal)...)...)
	}
	return c.say(protocol.Message{Type: protocol.MessageError, Ref: request.Ref, Error: refusal})
}

// perform says ok, unless it returns an error.
func (c *socket) perform(ctx context.Context, caller jobs.Caller, request protocol.Request) (err error) {
	var job protocol.Job
	switch request.Type {
	case protocol.RequestSubmit:
		job, err = c.server.queue.Submit(ctx, caller, protocol.Order{Kind: protocol.KindRun, Spec: *request.Spec})
	case protocol.RequestCancel:
		job, err = c.server.queue.Cancel(ctx, caller, request.Job)
	}
	// No news goes out between a change to the watches and its answer.
	c.speaking.Lock()
	defer c.speaking.Unlock()
	switch request.Type {
	case protocol.RequestSubmit, protocol.RequestCancel:
	case protocol.RequestWatch:
		job, err = c.watch(ctx, request.Job, request.After)
	case protocol.RequestUnwatch:
		c.unwatch(request.Job)
	case protocol.RequestFollow:
		c.follows = true
		c.server.hub.follow(c)
	default:
		err = jobs.Refuse(protocol.CodeBadInput, "there is no request %.40q: use submit, cancel, watch, unwatch or follow", request.Type)
	}
	if err != nil {
		return err
	}
	ok := protocol.Message{Type: protocol.MessageOK, Ref: request.Ref}
	if job.ID != "" {
		ok.ID, ok.Job = job.ID, &job
	}
	if err := c.write(encodeMessage(ok)); err != nil {
		c.end(err)
	}
	return nil
}

func (c *socket) watch(ctx context.Context, id string, after int64) (protocol.Job, error) {
	// The first look is for the right to see it. The hub has been told by the time
	// of the second, so no change can fall between that and the watch.
	job, err := c.server.queue.Job(ctx, c.caller, id)
	switch {
	case err != nil:
		return job, err
	case after < 0 || after > job.Entries:
		return job, jobs.Refuse(protocol.CodeBadInput, "after must be from 0 to %d, the number of the job's last entry", job.Entries)
	case len(c.watches) >= mostWatches && c.watches[id] == nil:
		return job, jobs.Refuse(protocol.CodeOverLimit, "a websocket may watch %d jobs at once: unwatch some", mostWatches)
	}
	c.server.hub.watch(c, id)
	job, err = c.server.queue.Job(ctx, c.caller, id)
	if err != nil {
		c.unwatch(id)
		return job, err
	}
	c.watches[id] = &watch{sent: after, jobAt: job.Entries}
	if job.State.Final() {
		c.mailbox.put(id, jobNews(job))
	} else {
		c.mailbox.put(id, news{entries: job.Entries})
	}
	return job, nil
}

func (c *socket) unwatch(id string) {
	delete(c.watches, id)
	c.server.hub.unwatch(c, id)
}
