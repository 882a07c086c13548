package server

import (
	"encoding/json"
	"math"
	"mime"
	"net/http"
	"path"
	"time"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/protocol"
)

// The sizes of the pages that docs/protocol.md states.
const (
	usualJobs   = 100
	mostJobs    = 1000
	mostEntries = 500
)

func getMetrics(s *Server, x *exchange) (any, error) {
	s.metrics.handler.ServeHTTP(x, x.request)
	return nil, nil
}

func getMe(_ *Server, x *exchange) (any, error) { return x.caller.Identity, nil }

func getOffer(s *Server, x *exchange) (any, error) { return s.queue.Offer(x.request.Context()) }

// orderReader reads an order from a request's body: (*exchange).order, or run for a bare Spec.
type orderReader func(*exchange) (protocol.Order, error)

func forecast(read orderReader) handler {
	return func(s *Server, x *exchange) (any, error) {
		order, err := read(x)
		if err != nil {
			return nil, err
		}
		return s.queue.Forecast(x.request.Context(), x.caller, order)
	}
}

func submit(read orderReader) handler {
	return func(s *Server, x *exchange) (any, error) {
		order, err := read(x)
		if err != nil {
			return nil, err
		}
		job, err := s.queue.Submit(x.request.Context(), x.caller, order)
		if err == nil {
			x.Header().Set("Location", s.config.BasePath+api+"jobs/"+job.ID)
		}
		return job, err
	}
}

func getJobs(s *Server, x *exchange) (any, error) {
	limit, err := x.number("limit", usualJobs, 1, mostJobs)
	if err != nil {
		return nil, err
	}
	query := x.request.URL.Query()
	filter := jobs.Filter{Before: query.Get("before"), State: protocol.State(query.Get("state")), Limit: int(limit)}
	return s.queue.Jobs(x.request.Context(), x.caller, filter)
}

func getJob(s *Server, x *exchange) (any, error) {
	return s.queue.Job(x.request.Context(), x.caller, x.request.PathValue("job"))
}

func getEntries(s *Server, x *exchange) (any, error) {
	job, err := s.queue.Job(x.request.Context(), x.caller, x.request.PathValue("job"))
	if err != nil {
		return nil, err
	}
	after, err := x.number("after", 0, 0, math.MaxInt64)
	if err != nil {
		return nil, err
	}
	return s.queue.Entries(x.request.Context(), job.ID, after, mostEntries)
}

func cancelJob(s *Server, x *exchange) (any, error) {
	return s.queue.Cancel(x.request.Context(), x.caller, x.request.PathValue("job"))
}

func deleteJob(s *Server, x *exchange) (any, error) {
	return nil, s.queue.Delete(x.request.Context(), x.caller, x.request.PathValue("job"))
}

var contentTypes = map[string]string{".json": "application/json", ".html": "text/html; charset=utf-8"}

func getFile(s *Server, x *exchange) (any, error) {
	name := x.request.PathValue("file")
	file, err := s.queue.OpenFile(x.request.Context(), x.caller, x.request.PathValue("job"), name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	contentType, known := contentTypes[path.Ext(name)]
	if !known {
		contentType = "application/octet-stream"
	}
	x.Header().Set("Content-Type", contentType)
	x.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	http.ServeContent(x, x.request, name, time.Time{}, file)
	return nil, nil
}

func postSweep(s *Server, x *exchange) (any, error) {
	text, err := x.message()
	if err != nil {
		return nil, err
	}
	var request struct {
		protocol.SweepRequest
		Spec json.RawMessage `json:"spec"`
	}
	if err := decodeStrictly(text, &request); err != nil {
		return nil, err
	}
	request.SweepRequest.Spec, err = parseInnerSpec(request.Spec)
	if err != nil {
		return nil, err
	}
	return s.queue.SubmitSweep(x.request.Context(), x.caller, request.SweepRequest)
}

func getSweep(s *Server, x *exchange) (any, error) {
	return s.queue.Sweep(x.request.Context(), x.caller, x.request.PathValue("sweep"))
}

func cancelSweep(s *Server, x *exchange) (any, error) {
	return s.queue.CancelSweep(x.request.Context(), x.caller, x.request.PathValue("sweep"))
}
