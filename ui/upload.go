package ui

import (
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/view"
)

func (c *connection) onFileChosen(ctx app.Context, _ app.Event) {
	c.load(ctx.JSSrc().Get("files"))
	// Otherwise choosing the same file again, once mended, would be no change.
	ctx.JSSrc().Set("value", "")
}

// onFileDrag takes a table dropped anywhere on a lesson.
func (c *connection) onFileDrag(e app.Value) {
	transfer := e.Get("dataTransfer")
	if c.inLab || !transfer.Truthy() || !strings.Contains(transfer.Get("types").Call("join").String(), "Files") {
		return
	}
	e.Call("preventDefault")
	if e.Get("type").String() == "drop" {
		c.load(transfer.Get("files"))
	}
}

// load sends a file to the worker. It goes nowhere else.
func (c *connection) load(files app.Value) {
	if files.Length() == 0 {
		return
	}
	file := files.Index(0)
	deliver := func(data []byte) {
		c.dispatch(func() { c.send(view.Action{Verb: view.Load, Key: file.Get("name").String(), Data: data}) })
	}
	// One byte too many is enough for the worker to refuse the file.
	file.Call("slice", 0, view.LargestTable+1).Call("arrayBuffer").Call("then", browser.Once(func(args []app.Value) {
		content := app.Window().Get("Uint8Array").New(args[0])
		data := make([]byte, content.Length())
		app.CopyBytesToGo(data, content)
		deliver(data)
	}), browser.Once(func([]app.Value) { deliver(nil) }))
}
