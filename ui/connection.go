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
	history
	inLab bool
	page  *view.Page
	// dispatch makes a change on the UI goroutine, and then renders, once mounted.
	dispatch func(change func())
	mounted  bool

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

func (c *connection) send(a view.Action) {
	if c.worker == nil {
		c.connect()
	}
	c.serial++
	a.Serial = c.serial
	if a.Verb == view.Set || a.Verb == view.Seek || a.Verb == view.Move {
		c.hand = a
	}
	if a.Verb != view.Tick {
		c.lastKey = string(a.Verb) + a.Figure + a.Key
	}
	// Only a NaN could fail to encode, from a figure with no size, which nobody can touch.
	if text, err := json.Marshal(a); err == nil {
		c.worker.Call("postMessage", string(text))
	}
}

// holding reports whether the reader's hand is ahead of the page, at one control.
func (c *connection) holding(verb view.Verb, figure, key string) bool {
	return c.hand.Serial > c.page.Serial && c.hand.Verb == verb && c.hand.Figure == figure && c.hand.Key == key
}

func (c *connection) connect() {
	c.worker = browser.Worker()
	browser.Listen(c.worker, "message", func(e app.Value) { c.receive(e.Get("data")) })
	browser.Listen(app.Window(), "resize", func(app.Value) { c.dispatch(c.fit) })
	c.fit()
}

// narrowFigures matches the screens on which lesson.css leaves a figure little
// room: a phone's one column, and a small tablet's two.
const narrowFigures = "(max-width: 480px), (min-width: 701px) and (max-width: 900px)"

func (c *connection) fit() {
	room := "wide"
	if app.Window().Call("matchMedia", narrowFigures).Get("matches").Bool() {
		room = "narrow"
	}
	if room != c.room {
		c.room = room
		c.send(view.Action{Verb: view.Fit, Value: room})
	}
}

func (c *connection) receive(message app.Value) {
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
	c.dispatch(func() {
		c.record(&page)
		c.page = &page
		c.received++
		c.keepPlaying()
	})
}

// keepPlaying asks for the next frame once this one is complete, so a slow
// machine plays slowly and builds no backlog.
func (c *connection) keepPlaying() {
	playing := func() bool { return !c.inLab && c.page.Timeline != nil && c.page.Timeline.Playing }
	if c.ticking || !c.mounted || c.page == nil || !playing() || c.page.Pending {
		return
	}
	c.ticking = true
	if c.page.Timeline.Step == 0 {
		c.lastTick = time.Now()
	}
	wait := max(0, time.Duration(c.page.Timeline.Pace)*time.Millisecond-time.Since(c.lastTick))
	app.Window().Call("setTimeout", browser.Once(func([]app.Value) {
		c.ticking = false
		c.lastTick = time.Now()
		if playing() {
			c.send(view.Action{Verb: view.Tick})
		}
	}), wait.Milliseconds())
}

// catchUp does what the reader asked for while the program was loading.
func (c *connection) catchUp() {
	actions, files := browser.Early()
	var early []view.Action
	if err := json.Unmarshal([]byte(actions), &early); err != nil {
		app.Log("the early actions are unreadable:", err)
	}
	for _, a := range early {
		c.send(a)
	}
	if files.Truthy() {
		c.load(files)
	}
}
