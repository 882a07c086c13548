// Package web is the lab page's use of the browser: its network, timers and storage.
package web

import (
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab/internal/session"
)

// Network implements session.Network. A browser calls back only while every
// goroutine waits, so the callbacks may change what the page renders from.
type Network struct {
	// Changed is called after each callback.
	Changed func()
}

// try reports whether do ran without a JavaScript exception.
func try(do func()) (ok bool) {
	defer func() { ok = recover() == nil }()
	do()
	return true
}

// Listen adds an event listener, until remove is called.
func Listen(target app.Value, event string, handle func(e app.Value)) (remove func()) {
	listener := app.FuncOf(func(_ app.Value, args []app.Value) any {
		handle(args[0])
		return nil
	})
	target.Call("addEventListener", event, listener)
	return func() {
		target.Call("removeEventListener", event, listener)
		listener.Release()
	}
}

// After calls do later, unless stop is called first.
func After(wait time.Duration, do func()) (stop func()) {
	callback := browser.Once(func([]app.Value) { do() })
	timer := app.Window().Call("setTimeout", callback, wait.Milliseconds())
	return func() {
		app.Window().Call("clearTimeout", timer)
		callback.Release()
	}
}

// After implements session.Network.
func (n Network) After(wait time.Duration, do func()) (stop func()) {
	return After(wait, func() {
		do()
		n.Changed()
	})
}

// Send implements session.Network. Unlike fetch, XMLHttpRequest tells of an upload's progress.
func (n Network) Send(c session.Call, then func(session.Reply)) {
	request := app.Window().Get("XMLHttpRequest").New()
	// A browser throws on some addresses that net/url accepts, such as port 99999.
	if !try(func() {
		request.Call("open", c.Method, c.URL)
		request.Call("setRequestHeader", "Authorization", "Bearer "+c.Token)
	}) {
		n.After(0, func() { then(session.Reply{}) })
		return
	}
	request.Set("responseType", "arraybuffer")
	body, stopProgress := c.File, func() {}
	if c.JSON != nil {
		request.Call("setRequestHeader", "Content-Type", "application/json")
		body = string(c.JSON)
	}
	if c.Progress != nil {
		stopProgress = Listen(request.Get("upload"), "progress", func(e app.Value) {
			c.Progress(e.Get("loaded").Float() / max(e.Get("total").Float(), 1))
			n.Changed()
		})
	}
	request.Set("onloadend", browser.Once(func([]app.Value) {
		stopProgress()
		then(replyTo(request, c.SaveAs))
		n.Changed()
	}))
	request.Call("send", body)
}

func replyTo(request app.Value, saveAs string) session.Reply {
	reply := session.Reply{Status: request.Get("status").Int()}
	content := request.Get("response")
	switch {
	case !content.Truthy():
	case saveAs != "" && reply.Status/100 == 2:
		// As mere bytes, so that no report is ever opened with this site's origin.
		app.Window().Get("poisonlab").Call("save", saveAs, "application/octet-stream", content)
	default:
		bytes := app.Window().Get("Uint8Array").New(content)
		reply.Body = make([]byte, bytes.Length())
		app.CopyBytesToGo(reply.Body, bytes)
	}
	return reply
}

// Reachable implements session.Network.
func (n Network) Reachable(url string, answer func(bool)) {
	attempt := app.Window().Call("fetch", url, map[string]any{"mode": "no-cors", "cache": "no-store"})
	app.Window().Get("Promise").Call("allSettled", app.Window().Get("Array").Call("of", attempt)).Call("then", browser.Once(func(args []app.Value) {
		answer(args[0].Index(0).Get("status").String() == "fulfilled")
		n.Changed()
	}))
}

type socket struct{ js app.Value }

func (s socket) Send(text []byte) { s.js.Call("send", string(text)) }
func (s socket) Close()           { s.js.Call("close") }

// Listen implements session.Network.
func (n Network) Listen(url string, subprotocols []string, message func([]byte), closed func(code int)) session.Socket {
	var offered []any
	for _, name := range subprotocols {
		offered = append(offered, name)
	}
	var s socket
	if !try(func() { s.js = app.Window().Get("WebSocket").New(url, offered) }) {
		n.After(0, func() { closed(0) })
		return nil
	}
	stop := Listen(s.js, "message", func(e app.Value) {
		message([]byte(e.Get("data").String()))
		n.Changed()
	})
	s.js.Set("onclose", browser.Once(func(args []app.Value) {
		stop()
		closed(args[0].Get("code").Int())
		n.Changed()
	}))
	return s
}
