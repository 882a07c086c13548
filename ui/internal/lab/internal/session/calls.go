package session

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"poisonlab/shared/experiment"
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
		err := s.decode(reply, &answer)
		if refusedAs(err, protocol.CodeUnauthorized) && s.Status != Ended {
			s.reject(errors.New("the server does not accept this token: it is mistyped, revoked or for another server"))
		}
		then(answer, err)
	})
}

func (s *Session) decode(reply Reply, into any) error {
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
		return fmt.Errorf("what answers at %s is not a lab server: check the address", s.Account.Address)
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

// Estimate asks what would happen if spec were submitted.
func (s *Session) Estimate(spec experiment.Spec, then func(protocol.Forecast, error)) {
	post(s, "estimate", spec, then)
}

// Submit queues a job.
func (s *Session) Submit(spec experiment.Spec, then func(protocol.Job, error)) {
	post(s, "jobs", spec, func(job protocol.Job, err error) {
		s.fetched(err, job)
		then(job, err)
	})
}

// SubmitSweep queues a sweep.
func (s *Session) SubmitSweep(request protocol.SweepRequest, then func(protocol.Sweep, error)) {
	post(s, "sweeps", request, func(sweep protocol.Sweep, err error) {
		s.fetched(err, sweep.Jobs...)
		then(sweep, err)
	})
}

// Cancel stops a job.
func (s *Session) Cancel(id string, then func(error)) {
	call(s, Call{Method: methodPost, URL: "jobs/" + url.PathEscape(id) + "/cancel"}, func(job protocol.Job, err error) {
		s.fetched(err, job)
		then(err)
	})
}

// CancelSweep stops a sweep's unfinished jobs.
func (s *Session) CancelSweep(id string, then func(error)) {
	call(s, Call{Method: methodPost, URL: "sweeps/" + url.PathEscape(id) + "/cancel"}, func(sweep protocol.Sweep, err error) {
		s.fetched(err, sweep.Jobs...)
		then(err)
	})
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

// Delete removes jobs and their files, one at a time to stay within the token's rate.
func (s *Session) Delete(ids []string, then func(error)) {
	if len(ids) == 0 {
		then(nil)
		return
	}
	call(s, Call{Method: methodDelete, URL: "jobs/" + url.PathEscape(ids[0])}, func(_ nothing, err error) {
		switch {
		case refusedAs(err, protocol.CodeRateLimited):
			s.network.After(2*firstRetry, func() { s.Delete(ids, then) })
		case err == nil, refusedAs(err, protocol.CodeNotFound):
			s.remove(ids[0])
			s.Delete(ids[1:], then)
		default:
			then(err)
		}
	})
}

// Download saves one of a job's files.
func (s *Session) Download(id, name string, then func(error)) {
	route := "jobs/" + url.PathEscape(id) + "/files/" + url.PathEscape(name)
	call(s, Call{Method: methodGet, URL: route, SaveAs: name}, func(_ nothing, err error) { then(err) })
}

// Upload sends a file, which is a handle of the Network's.
func (s *Session) Upload(name string, file any, progress func(float64), then func(protocol.Upload, error)) {
	c := Call{Method: methodPost, URL: "uploads?name=" + url.QueryEscape(name), File: file, Progress: progress}
	call(s, c, func(upload protocol.Upload, err error) {
		if err == nil {
			s.forgetUpload(upload.ID)
			s.Uploads = slices.Insert(s.Uploads, 0, upload)
		}
		then(upload, err)
	})
}

// DeleteUpload removes an uploaded file.
func (s *Session) DeleteUpload(id string, then func(error)) {
	call(s, Call{Method: methodDelete, URL: "uploads/" + url.PathEscape(id)}, func(_ nothing, err error) {
		if err == nil || refusedAs(err, protocol.CodeNotFound) {
			s.forgetUpload(id)
			err = nil
		}
		then(err)
	})
}

func (s *Session) forgetUpload(id string) {
	s.Uploads = slices.DeleteFunc(s.Uploads, func(u protocol.Upload) bool { return u.ID == id })
}

// RefreshUploads lists the token's uploads again, since a terminal may have sent more.
func (s *Session) RefreshUploads() {
	call(s, Call{Method: methodGet, URL: "uploads"}, current(s, func(uploads []protocol.Upload, err error) {
		if err != nil {
			s.lose(err)
			return
		}
		s.Uploads = uploads
	}))
}
