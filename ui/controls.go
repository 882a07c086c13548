package ui

import (
	"strconv"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/view"
)

// widgets makes the parts of a page that a reader works, and turns their events into actions.
type widgets struct {
	connection
	// dragging says that a handle is held, and dragged that it has moved since.
	dragging, dragged bool
}

func (w *widgets) control(c view.Control) app.UI {
	if w.holding(view.Set, "", c.Key) {
		c.Value = w.hand.Value
	}
	label := app.Label().For("%s", c.Key).Text(c.Label)
	box := app.Div().Class("control", string(c.Widget)).DataSet("part", c.Key)
	switch c.Widget {
	case view.Slider:
		return box.Body(label, app.Span().Class("value").Text(c.Value), w.slider(c))
	case view.Menu:
		var options []app.UI
		for _, o := range c.Options {
			option := app.Option().Value(o.Value).Text(o.Label)
			// In prerendered HTML even selected="false" selects.
			if o.Value == c.Value || app.IsClient {
				option.Selected(o.Value == c.Value)
			}
			options = append(options, option)
		}
		return box.Body(label, app.Select().ID("%s", c.Key).OnChange(w.onValue(view.Set, c.Key), c.Key).Body(options...))
	case view.Counter:
		return box.Body(label, bounded(c).Type("number").OnChange(w.onValue(view.Set, c.Key), c.Key))
	case view.Upload:
		return box.Body(label, app.Input().ID("%s", c.Key).Type("file").Accept(".csv,.tsv,.txt,.arff").OnChange(w.onFileChosen))
	default:
		return box.Body(app.Span().Class("label").Text(c.Label), w.options(c))
	}
}

func bounded(c view.Control) app.HTMLInput {
	return app.Input().ID("%s", c.Key).Min(c.Min).Max(c.Max).Step(c.Step).Value(c.Value)
}

// onValue sends a field's value. A slider's input events are passing ones.
func (w *widgets) onValue(verb view.Verb, key string) app.EventHandler {
	return func(ctx app.Context, e app.Event) {
		w.send(view.Action{Verb: verb, Key: key, Value: ctx.JSSrc().Get("value").String(), Passing: e.Get("type").String() == "input"})
	}
}

func (w *widgets) slider(c view.Control) app.UI {
	const late = 0.9 // beyond which a mark's text would overhang the track
	var marks []app.UI
	for _, m := range c.Marks {
		marks = append(marks, app.Span().Class("mark", when(m.At > late, "late"), when(m.At < 0, "before"), when(m.At > 1, "beyond")).
			Style("--at", percent(max(0, min(m.At, 1)))).Body(app.Span().Text(m.Text)))
	}
	return app.Div().Class("track").Body(
		app.Div().Class("marks").Body(marks...),
		&rangeInput{Control: c, Verb: view.Set, widgets: w},
	)
}

func percent(x float64) string { return strconv.FormatFloat(100*x, 'f', 2, 64) + "%" }

func (w *widgets) options(c view.Control) app.UI {
	var buttons []app.UI
	for _, o := range c.Options {
		button := app.Button().DataSet("value", o.Value).Text(o.Label)
		if c.Widget == view.Switch {
			button.Aria("pressed", o.Value == c.Value)
		}
		buttons = append(buttons, w.button(button, view.Action{Verb: view.Set, Key: c.Key, Value: o.Value}))
	}
	return app.Div().ID("%s", c.Key).Class("options").Role("group").Aria("label", c.Label).Body(buttons...)
}

func (w *widgets) transport() app.UI {
	if w.page.Timeline == nil {
		return app.Div().Class("transport")
	}
	t := *w.page.Timeline
	if w.holding(view.Seek, "", "scrub") {
		t.Step, _ = strconv.Atoi(w.hand.Value)
	}
	seek := func(step int) view.Action { return view.Action{Verb: view.Seek, Value: strconv.Itoa(step)} }
	play := w.button(iconButton("play", "Play"), view.Action{Verb: view.Play})
	if t.Playing {
		play = w.button(iconButton("pause", "Pause"), view.Action{Verb: view.Pause})
	}
	step := strconv.Itoa(t.Step)
	scrubber := view.Control{Key: "scrub", Label: t.Unit, Max: float64(t.Last), Step: 1, Value: step}
	count := t.Unit + " " + step + " of " + strconv.Itoa(t.Last)
	if t.Behind > 0 {
		count = strconv.Itoa(max(t.Step-t.Behind, 0)) + " of " + strconv.Itoa(t.Last) + " done"
	}
	return app.Div().Class("transport").DataSet("part", "playback").Role("group").Aria("label", "Playback").Body(
		w.button(iconButton("rewind", "Back to the start"), seek(0)),
		play.Class("primary"),
		w.button(iconButton("step", "One step"), view.Action{Verb: view.Step}),
		&rangeInput{Control: scrubber, Verb: view.Seek, widgets: w},
		app.Span().Class("count").Text(count),
	)
}

// rangeInput is a slider. go-app sets attributes in no fixed order, and a browser
// clamps a value that arrives before its limits, so this sets it again afterwards.
type rangeInput struct {
	app.Compo
	Control view.Control
	Verb    view.Verb
	widgets *widgets
}

func (r *rangeInput) OnMount(app.Context)  { r.JSValue().Set("value", r.Control.Value) }
func (r *rangeInput) OnUpdate(app.Context) { r.JSValue().Set("value", r.Control.Value) }

func (r *rangeInput) Render() app.UI {
	key := r.Control.Key
	handler := r.widgets.onValue(r.Verb, key)
	return bounded(r.Control).Type("range").Aria("label", r.Control.Label).OnInput(handler, key).OnChange(handler, key)
}

// button makes b send an action. go-app keeps an element's first handler unless
// its scope changes, so the action is the scope too.
func (w *widgets) button(b app.HTMLButton, a view.Action) app.HTMLButton {
	if !app.IsClient {
		// For public/loading.js, which keeps the clicks on a prerendered page.
		b.DataSet("verb", a.Verb).DataSet("set", a.Key).DataSet("to", a.Value).DataSet("in", a.Figure)
	}
	return b.Type("button").OnClick(func(app.Context, app.Event) { w.send(a) }, string(a.Verb), a.Figure, a.Key, a.Value)
}
