package ui

import (
	"html"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/view"
)

// menu opens under its summary. boot.js closes it again.
func menu(id string, summary app.HTMLSummary, items ...app.UI) app.UI {
	return app.Details().ID("%s", id).Class("menu").Body(summary, app.Div().Class("panel").Body(items...))
}

func (w *widgets) shareMenu() app.UI {
	items := []app.UI{app.Button().Type("button").ID("copy-link").Text("Copy a link to this state").OnClick(func(app.Context, app.Event) {
		browser.Copy(browser.Absolute(w.page.Link), "Link copied")
	})}
	for _, export := range w.page.Exports {
		items = append(items, w.button(app.Button().ID("%s", "export-"+export.Value).Text(export.Label), view.Action{Verb: view.Export, Key: export.Value}))
	}
	parts := []app.UI{app.Legend().Text("For a class, hide")}
	for _, part := range w.page.Parts {
		box := app.Input().Type("checkbox").ID("%s", "hide-"+part.Key).OnChange(func(app.Context, app.Event) {
			w.send(view.Action{Verb: view.Hide, Key: part.Key})
		}, part.Key)
		if app.IsClient {
			box.Checked(part.Hidden)
		}
		parts = append(parts, app.Label().Body(box, app.Text(part.Label)))
	}
	summary := app.Summary().Body(icon("share"), app.Span().Text("Share"))
	return menu("share", summary, append(items, app.FieldSet().Body(parts...))...)
}

func (w *widgets) presentButton() app.UI {
	button := iconButton("present", "Presentation mode").Aria("pressed", w.page.Present)
	return w.button(button, view.Action{Verb: view.Set, Key: "present", Value: when(!w.page.Present, "1")})
}

func (w *widgets) figureMenu(f view.Figure) app.UI {
	export := func(format, label string) app.UI {
		return w.button(app.Button().DataSet("export", format).Text(label), view.Action{Verb: view.Export, Figure: f.Key, Key: format})
	}
	embed := app.Button().Type("button").DataSet("export", "embed").Text("Copy embed code").OnClick(func(app.Context, app.Event) {
		address := browser.Absolute(w.page.Link + "&embed=" + f.Key)
		browser.Copy(`<iframe src="`+html.EscapeString(address)+`" title="`+html.EscapeString(f.Title)+
			`" width="560" height="860" style="border:0;max-width:100%"></iframe>`, "Embed code copied")
	}, f.Key, f.Title)
	summary := app.Summary().Aria("label", "Export: "+f.Title).Title("Export").Body(icon("save"))
	return menu("menu-"+f.Key, summary, export("svg", "Save as SVG"), export("png", "Save as PNG"), embed)
}
