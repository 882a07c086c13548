// Package browser wraps the services that public/boot.js gives the page.
package browser

import "github.com/maxence-charriere/go-app/v9/pkg/app"

func host() app.Value { return app.Window().Get("poisonlab") }

// Save offers content as a download. For the type image/png, content is an SVG
// document to rasterise.
func Save(name, mediaType, content string) { host().Call("save", name, mediaType, content) }

// Copy puts text on the clipboard and confirms it with message. Where the
// clipboard is out of reach, it shows the text to be copied by hand.
func Copy(text, message string) { host().Call("copy", text, message) }

// Record puts a link in the history, by the method pushState or replaceState.
func Record(method, link string) { host().Call("record", method, link) }

// SwitchTheme changes between light and dark, and remembers the choice.
func SwitchTheme() { host().Call("switchTheme") }

// Worker returns the Web Worker that computes the lessons, and starts it if need be.
func Worker() app.Value { return host().Call("worker") }

// Ready tells the styles that the page now answers its controls.
func Ready() { host().Call("ready") }

// Early returns what the reader did before the program ran: a JSON list of actions, and
// the files that they chose, if any.
func Early() (actions string, files app.Value) {
	early := host().Call("early")
	return early.Get("actions").String(), early.Get("files")
}

// Absolute resolves a link against the page's address.
func Absolute(link string) string {
	return app.Window().Get("URL").New(link, app.Window().Get("location").Get("href")).Get("href").String()
}

// Once returns a JavaScript function that may be called one time.
func Once(do func(args []app.Value)) app.Func {
	var f app.Func
	f = app.FuncOf(func(_ app.Value, args []app.Value) any {
		f.Release()
		do(args)
		return nil
	})
	return f
}

// Listen adds a listener that lasts as long as the page.
func Listen(target app.Value, event string, handle func(e app.Value)) {
	target.Call("addEventListener", event, app.FuncOf(func(_ app.Value, args []app.Value) any {
		handle(args[0])
		return nil
	}))
}
