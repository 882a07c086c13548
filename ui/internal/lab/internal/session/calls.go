package session

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"

	"poisonlab/shared/protocol"
)

var errNoAnswer = errors.New("the server cannot be reached: try again when it is back")

func refusedAs(err error, code protocol.Code) bool {
	var refusal *protocol.Error
	return errors.As(err, &refusal) && refusal.Code == code
}

func (s *Session) route(path string) string { return s.Account.Address + protocol.Prefix + path }

// nothing is the answer to a call that has none.
type nothing struct{}

// call makes a request, whose URL is a route. A bad token ends the Session.
func call[T any](s *Session, c Call, then func(T, error)) {
	c.URL, c.Token = s.route(c.URL), s.Account.Token
	s.network.Send(c, func(reply Reply) {
		var answer T
		err := decode(s.Account.Address, reply, &answer)
		if refusedAs(err, protocol.CodeUnauthorized) && s.Status != Ended {
			s.reject(fmt.Errorf("the server does not accept this token, since %w", err))
		}
		then(answer, err)
	})
}

func decode(address string, reply Reply, into any) error {
	_, empty := into.(*nothing)
	refusal := new(protocol.Error)
	switch succeeded := reply.Status/100 == 2; {
	case reply.Status == 0:
		return errNoAnswer
	case succeeded && (empty || json.Unmarshal(reply.Body, into) == nil):
		return nil
	case !succeeded && json.Unmarshal(reply.Body, refusal) == nil && refusal.Code != "":
		return refusal
	case reply.Status == statusTooLarge:
		return errors.New("a proxy before the server refused this as too large: ask whoever runs it to raise its limit")
	case reply.Status >= statusServerError:
		return fmt.Errorf("a proxy answered %d in place of the server, which may be restarting", reply.Status)
	default:
		return fmt.Errorf("what answers at %s is not a lab server: check the address", address)
	}
}

func post[T any](s *Session, route string, body any, then func(T, error)) {
	text, err := json.Marshal(body)
	if err != nil {
		var none T
		then(none, err)
		return
	}
	call(s, Call{Method: methodPost, URL: route, JSON: text}, then)
}

// RefreshServer asks again what the server offers, and how busy it is.
func (s *Session) RefreshServer() {
	first := s.Server.Protocol == 0
	call(s, Call{Method: methodGet, URL: "server"}, current(s, func(server protocol.Server, err error) {
		if err == nil {
			s.Server = server
		} else if first {
			s.lose(err)
		}
	}))
}

// LoadSweep fetches a sweep's jobs, which may be older than those listed.
func (s *Session) LoadSweep(id string) {
	call(s, Call{Method: methodGet, URL: "sweeps/" + url.PathEscape(id)}, current(s, func(sweep protocol.Sweep, err error) {
		switch {
		case refusedAs(err, protocol.CodeNotFound):
			s.remove(id)
		case err != nil:
			s.lose(err)
		default:
			s.fetched(nil, sweep.Jobs...)
		}
	}))
}

// LoadOlder lists the next page of jobs.
func (s *Session) LoadOlder(then func(error)) {
	call(s, Call{Method: methodGet, URL: page(s.oldest())}, func(jobs []protocol.Job, err error) {
		if err == nil {
			s.extend(jobs)
		}
		then(err)
	})
}
