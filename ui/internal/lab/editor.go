package lab

import (
	"cmp"
	"errors"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/advice"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
	"poisonlab/ui/internal/lab/internal/web"
)

// typingPause is how long the form rests before the server is asked for an estimate.
const typingPause = 350 * time.Millisecond

// editor is the state of the form for a new job.
type editor struct {
	session *session.Session
	network web.Network
	draft   form.Draft

	// edits numbers the drafts, so that an answer about an older one is dropped.
	edits int
	// forecast is the latest that the server gave, and is stale while estimating.
	forecast   protocol.Forecast
	estimating bool
	runs       int
	// problem says why the draft cannot run, and blamed names the key at fault, if one is.
	problem error
	blamed  string

	// advised is the advice that was just taken, until its field has been shown.
	advised      advice.Advice
	reading      reading
	presetChecks presetChecks

	submitting bool
	transfers  map[string]*transfer
}

// open shows the form, with the draft that this tab last had or else the first preset.
func (e *editor) open(s *session.Session, network web.Network) {
	if e.session != s {
		e.session = s
		e.network = network
		e.transfers = map[string]*transfer{}
		e.presetChecks = presetChecks{}
		e.draft = form.Decode(web.Draft.Load())
		if e.draft == nil {
			e.draft = form.First(s.Server)
		}
	}
	e.check(0)
}

func (e *editor) close() { *e = editor{edits: e.edits + 1} }

func (e *editor) replace(draft form.Draft) {
	e.draft = draft
	web.Draft.Save(draft.Encode())
	e.check(0)
}

func (e *editor) set(key, text string) {
	switch key {
	case "data":
		e.draft = e.draft.WithData(text)
	case "label":
		e.draft.SetLabel(text)
	default:
		e.draft.Set(key, text)
	}
	if key == form.Sweep && text == form.Yes && e.draft[form.Budgets] == "" {
		e.draft[form.Budgets] = "1, 3, 10"
	}
	web.Draft.Save(e.draft.Encode())
	e.check(typingPause)
}

// check reads the draft once it has been left alone, and asks what it would cost.
func (e *editor) check(pause time.Duration) {
	e.edits++
	edit := e.edits
	e.estimating = true
	e.network.After(pause, func() {
		if edit != e.edits {
			return
		}
		e.askPreview()
		forecastDraft(e.session, e.draft, func(forecast protocol.Forecast, runs int, refusal, err error) {
			if edit != e.edits {
				return
			}
			if err == nil {
				e.forecast, e.runs = forecast, runs
			}
			e.conclude(cmp.Or(err, refusal))
			e.presetChecks.checkNext(e.session)
		})
	})
}

func (e *editor) conclude(problem error) {
	e.estimating = false
	e.problem = problem
	e.blamed = ""
	if mistake, found := errors.AsType[*form.Mistake](problem); found {
		e.blamed = mistake.Key
	} else if problem != nil {
		e.blamed = form.Blame(problem)
	}
}

func (e *editor) uploading() bool {
	for _, t := range e.transfers {
		if t.err == nil {
			return true
		}
	}
	return false
}

func (e *editor) submit() {
	if e.submitting || e.uploading() {
		return
	}
	e.edits++
	order, err := e.draft.Order()
	var sweep protocol.SweepRequest
	if err == nil {
		sweep, err = e.draft.Request()
	}
	e.conclude(err)
	if err != nil {
		return
	}
	e.submitting = true
	s := e.session
	from := app.Window().Get("location").Get("href").String()
	submitted := func(view route.View, id string, err error) {
		if s != e.session {
			return
		}
		e.submitting = false
		location := app.Window().Get("location")
		e.conclude(err)
		if err == nil && location.Get("href").String() == from {
			location.Set("hash", route.Link(view, id))
		}
	}
	if e.draft.IsSweep() {
		s.Orders.SubmitSweep(sweep, func(sweep protocol.Sweep, err error) { submitted(route.Sweep, sweep.ID, err) })
	} else {
		s.Orders.Submit(order, func(job protocol.Job, err error) { submitted(route.Run, job.ID, err) })
	}
}

// upload sends the file in a file input, and makes it the value of key.
func (e *editor) upload(key string, input app.Value) {
	s := e.session
	t := send(s, input, func(t *transfer, upload protocol.Upload) {
		if e.session == s && e.transfers[key] == t {
			delete(e.transfers, key)
			e.set(key, upload.ID)
		}
	})
	if t != nil {
		e.transfers[key] = t
	}
}

// adviser makes buttons that change the form in place.
func (e *editor) adviser() adviser {
	return adviser{draft: e.draft, follow: func(taken advice.Advice) {
		changed, _ := e.draft.Follow(taken)
		e.advised = taken
		e.replace(changed)
	}}
}

// showAdvised leads to the first field that some advice was about, once it is on the page.
func (e *editor) showAdvised(root app.Value) {
	if len(e.advised) == 0 {
		return
	}
	field := root.Call("querySelector", "[data-key='"+e.advised[0].Key+"']")
	if !field.Truthy() {
		return
	}
	e.advised = nil
	if folded := field.Call("closest", "details"); folded.Truthy() {
		folded.Set("open", true)
	}
	field.Call("scrollIntoView", map[string]any{"block": "center"})
	// In order of preference: the chosen one of some chips, and not a button that uploads.
	for _, selector := range []string{"input:checked", "select, input"} {
		if control := field.Call("querySelector", selector); control.Truthy() {
			control.Call("focus", map[string]any{"preventScroll": true})
			return
		}
	}
}
