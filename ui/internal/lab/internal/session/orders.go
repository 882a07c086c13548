package session

import (
	"net/url"

	"poisonlab/shared/protocol"
)

// Orders are the calls that make and end a Session's jobs.
type Orders struct{ s *Session }

// routeOf sends a run as a bare Spec, which a server of any release takes.
func routeOf(order protocol.Order, forRuns, forOthers string) (route string, body any) {
	if order.Kind == protocol.KindRun {
		return forRuns, order.Spec
	}
	return forOthers, order
}

// Estimate asks what would happen if an order were submitted.
func (o Orders) Estimate(order protocol.Order, then func(protocol.Forecast, error)) {
	route, body := routeOf(order, "estimate", "orders/estimate")
	post(o.s, route, body, then)
}

// Submit queues a job.
func (o Orders) Submit(order protocol.Order, then func(protocol.Job, error)) {
	route, body := routeOf(order, "jobs", "orders")
	post(o.s, route, body, func(job protocol.Job, err error) {
		o.s.fetched(err, job)
		then(job, err)
	})
}

// SubmitSweep queues a sweep.
func (o Orders) SubmitSweep(request protocol.SweepRequest, then func(protocol.Sweep, error)) {
	post(o.s, "sweeps", request, func(sweep protocol.Sweep, err error) {
		o.s.fetched(err, sweep.Jobs...)
		then(sweep, err)
	})
}

// Cancel stops a job.
func (o Orders) Cancel(id string, then func(error)) {
	call(o.s, Call{Method: methodPost, URL: "jobs/" + url.PathEscape(id) + "/cancel"}, func(job protocol.Job, err error) {
		o.s.fetched(err, job)
		then(err)
	})
}

// CancelSweep stops a sweep's unfinished jobs.
func (o Orders) CancelSweep(id string, then func(error)) {
	call(o.s, Call{Method: methodPost, URL: "sweeps/" + url.PathEscape(id) + "/cancel"}, func(sweep protocol.Sweep, err error) {
		o.s.fetched(err, sweep.Jobs...)
		then(err)
	})
}

// Delete removes jobs and their files, one at a time to stay within the token's rate.
func (o Orders) Delete(ids []string, then func(error)) {
	if len(ids) == 0 {
		then(nil)
		return
	}
	call(o.s, Call{Method: methodDelete, URL: "jobs/" + url.PathEscape(ids[0])}, func(_ nothing, err error) {
		switch {
		case refusedAs(err, protocol.CodeRateLimited):
			o.s.network.After(2*firstRetry, func() { o.Delete(ids, then) })
		case err == nil, refusedAs(err, protocol.CodeNotFound):
			o.s.remove(ids[0])
			o.Delete(ids[1:], then)
		default:
			then(err)
		}
	})
}

// Download saves one of a job's files.
func (o Orders) Download(id, name string, then func(error)) {
	route := "jobs/" + url.PathEscape(id) + "/files/" + url.PathEscape(name)
	call(o.s, Call{Method: methodGet, URL: route, SaveAs: name}, func(_ nothing, err error) { then(err) })
}
