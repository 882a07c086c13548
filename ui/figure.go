package ui

import (
	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/view"
)

// figure puts real buttons over the picture as its handles, so that the keyboard
// reaches them, and a drag outlives the picture being redrawn.
func (w *widgets) figure(f view.Figure) app.UI {
	art := app.Div().Class("art", when(f.Tappable, "tappable")).Body(markup(f.SVG))
	if f.Tappable {
		// Not click: that is lost if the picture is redrawn while the button is down.
		art.On("pointerup", func(ctx app.Context, e app.Event) {
			if e.Get("button").Int() == 0 {
				x, y := pointerIn(ctx.JSSrc(), e)
				w.send(view.Action{Verb: view.Tap, Figure: f.Key, X: x, Y: y})
			}
		}, f.Key)
	}
	layers := []app.UI{art}
	for _, h := range f.Handles {
		layers = append(layers, w.handle(f.Key, h))
	}
	return app.Figure().ID("%s", "figure-"+f.Key).Body(
		app.Div().Class("heading").Body(app.H2().Text(f.Title), w.figureMenu(f)),
		app.Div().Class("plot").Body(layers...),
		app.FigCaption().Text(f.Caption),
	)
}

func pointerIn(element app.Value, e app.Event) (x, y float64) {
	box := element.Call("getBoundingClientRect")
	return (e.Get("clientX").Float() - box.Get("left").Float()) / box.Get("width").Float(),
		(e.Get("clientY").Float() - box.Get("top").Float()) / box.Get("height").Float()
}

func (w *widgets) handle(figure string, h view.Handle) app.UI {
	if w.holding(view.Move, figure, h.Key) {
		h.X, h.Y = max(0, min(w.hand.X, 1)), max(0, min(w.hand.Y, 1))
	}
	button := app.Button().Type("button").Class("handle", when(h.Quiet, "quiet")).
		Aria("label", h.Label).Aria("describedby", "drag-help").
		DataSet("part", "handles").DataSet("figure", figure).DataSet("handle", h.Key).DataSet("x", h.X).DataSet("y", h.Y).
		Style("left", percent(h.X)).Style("top", percent(h.Y))
	return button.On("pointerdown", w.onHandlePointer).On("pointermove", w.onHandlePointer).
		On("pointerup", w.onHandlePointer).OnKeyDown(w.onHandleKey)
}

func handleAction(button app.Value) view.Action {
	data := button.Get("dataset")
	number := func(name string) float64 { return app.Window().Call("Number", data.Get(name)).Float() }
	return view.Action{Verb: view.Move, Figure: data.Get("figure").String(), Key: data.Get("handle").String(), X: number("x"), Y: number("y")}
}

func (w *widgets) onHandlePointer(ctx app.Context, e app.Event) {
	button, kind := ctx.JSSrc(), e.Get("type").String()
	a := handleAction(button)
	switch {
	case kind == "pointerdown":
		button.Call("setPointerCapture", e.Get("pointerId"))
		w.dragging, w.dragged = true, false
	case !w.dragging || !button.Call("hasPointerCapture", e.Get("pointerId")).Bool():
	case kind == "pointerup" && !w.dragged:
		w.dragging = false
		a.Verb = view.Tap
		w.send(a)
	default:
		a.X, a.Y = pointerIn(button.Get("parentElement"), e)
		a.Passing = kind == "pointermove"
		w.dragging, w.dragged = a.Passing, true
		w.send(a)
	}
}

// An arrow key moves a handle by keyStride of its figure, and by shiftStrides of those
// with Shift.
const (
	keyStride    = 0.012
	shiftStrides = 5
)

func (w *widgets) onHandleKey(ctx app.Context, e app.Event) {
	a, stride := handleAction(ctx.JSSrc()), keyStride
	if w.holding(view.Move, a.Figure, a.Key) {
		a.X, a.Y = w.hand.X, w.hand.Y
	}
	if e.Get("shiftKey").Bool() {
		stride *= shiftStrides
	}
	switch e.Get("key").String() {
	case "ArrowLeft":
		a.X -= stride
	case "ArrowRight":
		a.X += stride
	case "ArrowUp":
		a.Y -= stride
	case "ArrowDown":
		a.Y += stride
	case "Delete", "Backspace":
		a.Verb = view.Remove
	default:
		return
	}
	e.PreventDefault()
	w.send(a)
}
