// Package worker computes the lessons off the page's thread. public/worker.js starts it.
package worker

import (
	"context"
	"encoding/json"
	"runtime/debug"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/lesson"
	"poisonlab/ui/internal/view"
)

const (
	// pollPeriod is how long the worker computes before it looks for messages.
	pollPeriod = 12 * time.Millisecond
	// patience lets a short computation finish though it is stale, so that a
	// moving hand sees pictures. A longer one is cancelled.
	patience = 200 * time.Millisecond
	// redrawPeriod spaces out the pages of a figure that is filling in.
	redrawPeriod = 120 * time.Millisecond
)

type worker struct {
	session *lesson.Session
	inbox   []view.Action
	// arrived signals a message, and resumed the echo of a yield.
	arrived, resumed chan struct{}
	echo             app.Value

	cancel           context.CancelFunc
	started, yielded time.Time
}

// Run answers the page's actions, and never returns.
func Run() {
	// The heap is small and runs make much garbage, so collect it less often.
	debug.SetGCPercent(400)
	w := &worker{arrived: make(chan struct{}, 1), resumed: make(chan struct{}, 1)}
	w.session = lesson.NewSession(w.poll)
	channel := app.Window().Get("MessageChannel").New()
	w.echo = channel.Get("port1")
	channel.Get("port2").Set("onmessage", app.FuncOf(func(app.Value, []app.Value) any {
		w.resumed <- struct{}{}
		return nil
	}))
	app.Window().Call("deliverTo", app.FuncOf(w.receive))
	for range w.arrived {
		w.serve()
	}
}

func (w *worker) receive(_ app.Value, args []app.Value) any {
	var a view.Action
	if err := json.Unmarshal([]byte(args[0].String()), &a); err == nil {
		w.inbox = append(w.inbox, a)
		select {
		case w.arrived <- struct{}{}:
		default:
		}
	}
	return nil
}

// yield lets JavaScript deliver messages, which it cannot while Go runs. Unlike
// a timer, a message to oneself is never delayed.
func (w *worker) yield() {
	w.echo.Call("postMessage", nil)
	<-w.resumed
	w.yielded = time.Now()
}

func (w *worker) poll() {
	if time.Since(w.yielded) < pollPeriod {
		return
	}
	w.yield()
	if len(w.inbox) > 0 && time.Since(w.started) > patience {
		w.cancel()
	}
}

// serve takes every waiting action, and answers them all with one page. Then it
// fills that page in, until there is another action.
func (w *worker) serve() {
	w.yield()
	if len(w.inbox) == 0 {
		return
	}
	for _, a := range w.inbox {
		if file := w.session.Apply(a); file != nil {
			app.Window().Call("postMessage", map[string]any{"file": map[string]any{"name": file.Name, "type": file.Type, "content": file.Content}})
		}
	}
	w.inbox = nil
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	w.cancel, w.started = cancel, time.Now()
	for {
		page := w.session.Draw(ctx)
		if page == nil {
			return
		}
		post(page)
		if !page.Pending {
			return
		}
		// Nobody is waiting for this work, so it gives way at once.
		w.started = time.Time{}
		for drawn := time.Now(); time.Since(drawn) < redrawPeriod && w.session.Advance(ctx); {
			w.poll()
		}
		if len(w.inbox) > 0 {
			return
		}
	}
}

func post(page *view.Page) {
	text, err := json.Marshal(page)
	if err != nil {
		app.Window().Get("console").Call("error", err.Error())
		return
	}
	pictures := make([]any, len(page.Figures))
	for i, f := range page.Figures {
		pictures[i] = string(f.SVG)
	}
	app.Window().Call("postMessage", map[string]any{"page": string(text), "pictures": pictures})
}
