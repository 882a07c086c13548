package session

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"poisonlab/shared/protocol"
)

func (s *Session) receive(text []byte) {
	var m protocol.Message
	if err := json.Unmarshal(text, &m); err != nil {
		s.lose(fmt.Errorf("the server sent a message that this page cannot read: %w", err))
		return
	}
	switch m.Type {
	case protocol.MessageHello:
		s.resume()
	case protocol.MessageOK, protocol.MessageError:
		if answered := s.waiting[m.Ref]; answered != nil {
			delete(s.waiting, m.Ref)
			answered(m)
		}
	case protocol.MessageJob:
		if m.Job != nil {
			s.hear(*m.Job)
		}
	case protocol.MessageDeleted:
		s.remove(m.ID)
	case protocol.MessageEntry:
		if log := s.logs[m.ID]; log != nil && m.Entry != nil && !log.add(*m.Entry) {
			s.lose(errors.New("part of a job's log went missing on the way"))
		}
	}
}

// resume catches up with whatever happened while there was no connection.
func (s *Session) resume() {
	s.Status, s.Trouble = Live, nil
	s.doubt()
	s.request(protocol.Request{Type: protocol.RequestFollow}, func(m protocol.Message) {
		if m.Error != nil {
			s.lose(m.Error)
			return
		}
		call(s, Call{Method: methodGet, URL: page("")}, current(s, func(jobs []protocol.Job, err error) {
			if err != nil {
				s.lose(err)
				return
			}
			s.restart(jobs)
			// Only now, so that a connection that fails late is not retried in a rush.
			s.delay = 0
		}))
	})
	for id := range s.logs {
		s.watch(id)
	}
	s.RefreshServer()
	s.Holdings.RefreshUploads()
}

// Watch keeps the logs of these jobs, and of no others.
func (s *Session) Watch(ids ...string) {
	for id := range s.logs {
		if slices.Contains(ids, id) {
			continue
		}
		delete(s.logs, id)
		if s.Status == Live {
			s.request(protocol.Request{Type: protocol.RequestUnwatch, Job: id}, nil)
		}
	}
	for _, id := range ids {
		if s.logs[id] != nil {
			continue
		}
		s.logs[id] = new(Log)
		if s.Status == Live {
			s.watch(id)
		}
	}
}

func (s *Session) watch(id string) {
	log := s.logs[id]
	log.open = false
	s.request(protocol.Request{Type: protocol.RequestWatch, Job: id, After: log.Last}, func(m protocol.Message) {
		switch {
		case m.Job != nil:
			log.open = true
			s.hear(*m.Job)
		case m.Error != nil && m.Error.Code == protocol.CodeNotFound:
			s.remove(id)
		default:
			s.lose(errors.New("the server is too busy to send a job's log"))
		}
	})
}

// Log returns what is known of a job's log: nothing, unless it is watched.
func (s *Session) Log(id string) *Log {
	if log := s.logs[id]; log != nil {
		return log
	}
	return new(Log)
}
