package ui

import (
	"encoding/json"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/view"
)

// connection carries actions to the worker, and pages back.
type connection struct {
	worker app.Value
	// serial counts the actions sent, and received the pages that came back.
	serial, received int
	// room is what the worker was last told of the screen.
	room string
	// hand is the latest Set, Seek or Move. Until the worker has seen it, its
	// control follows the reader's hand instead of a stale page.
	hand     view.Action
	ticking  bool
	lastTick time.Time
}

func (s *shell) send(a view.Action) {
	if s.worker == nil {
		s.connect()
	}
	s.serial++
	a.Serial = s.serial
	if a.Verb == view.Set || a.Verb == view.Seek || a.Verb == view.Move {
		s.hand = a
	}
	if a.Verb != view.Tick {
		s.lastKey = string(a.Verb) + a.Figure + a.Key
	}
	// Only a NaN could fail to encode, from a figure with no size, which nobody can touch.
	if text, err := json.Marshal(a); err == nil {
		s.worker.Call("postMessage", string(text))
	}
}

// holding reports whether the reader's hand is ahead of the page, at one control.
func (s *shell) holding(verb view.Verb, figure, key string) bool {
	return s.hand.Serial > s.page.Serial && s.hand.Verb == verb && s.hand.Figure == figure && s.hand.Key == key
}

func (s *shell) connect() {
	s.worker = browser.Worker()
	browser.Listen(s.worker, "message", func(e app.Value) { s.receive(e.Get("data")) })
	browser.Listen(app.Window(), "resize", func(app.Value) { s.dispatch(s.fit) })
	s.fit()
}

// narrowFigures matches the screens on which lesson.css leaves a figure little
// room: a phone's one column, and a small tablet's two.
const narrowFigures = "(max-width: 480px), (min-width: 701px) and (max-width: 900px)"

func (s *shell) fit() {
	room := "wide"
	if app.Window().Call("matchMedia", narrowFigures).Get("matches").Bool() {
		room = "narrow"
	}
	if room != s.room {
		s.room = room
		s.send(view.Action{Verb: view.Fit, Value: room})
	}
}

func (s *shell) receive(message app.Value) {
	if file := message.Get("file"); file.Truthy() {
		browser.Save(file.Get("name").String(), file.Get("type").String(), file.Get("content").String())
		return
	}
	if !message.Get("page").Truthy() {
		return
	}
	var page view.Page
	if err := json.Unmarshal([]byte(message.Get("page").String()), &page); err != nil {
		app.Log("the worker's page is unreadable:", err)
		return
	}
	for i := range page.Figures {
		page.Figures[i].SVG = view.Markup(message.Get("pictures").Index(i).String())
	}
	s.dispatch(func() {
		s.record(&page)
		s.page = &page
		s.received++
		s.keepPlaying()
	})
}

// keepPlaying asks for the next frame once this one is complete, so a slow
// machine plays slowly and builds no backlog.
func (s *shell) keepPlaying() {
	playing := func() bool { return !s.inLab && s.page.Timeline != nil && s.page.Timeline.Playing }
	if s.ticking || !s.Mounted() || s.page == nil || !playing() || s.page.Pending {
		return
	}
	s.ticking = true
	if s.page.Timeline.Step == 0 {
		s.lastTick = time.Now()
	}
	wait := max(0, time.Duration(s.page.Timeline.Pace)*time.Millisecond-time.Since(s.lastTick))
	app.Window().Call("setTimeout", browser.Once(func([]app.Value) {
		s.ticking = false
		s.lastTick = time.Now()
		if playing() {
			s.send(view.Action{Verb: view.Tick})
		}
	}), wait.Milliseconds())
}

// button makes b send an action. go-app keeps an element's first handler unless
// its scope changes, so the action is the scope too.
func (s *shell) button(b app.HTMLButton, a view.Action) app.HTMLButton {
	if !app.IsClient {
		// For public/loading.js, which keeps the clicks on a prerendered page.
		b.DataSet("verb", a.Verb).DataSet("set", a.Key).DataSet("to", a.Value).DataSet("in", a.Figure)
	}
	return b.Type("button").OnClick(func(app.Context, app.Event) { s.send(a) }, string(a.Verb), a.Figure, a.Key, a.Value)
}
