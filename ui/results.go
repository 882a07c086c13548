package ui

import (
	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/view"
)

func verdict(v view.Verdict) app.UI {
	if v.Name == "" {
		return app.Div().Class("verdict")
	}
	return app.Div().Class("verdict", v.Tone).DataSet("part", "verdict").DataSet("verdict", v.Code).Body(
		app.Strong().Role("status").Text(v.Name),
		app.Span().Text(v.Reason),
	)
}

func readings(all []view.Reading) app.UI {
	var items []app.UI
	for _, r := range all {
		items = append(items, app.Div().Body(
			app.Dt().Text(r.Label),
			app.Dd().DataSet("reading", r.Key).DataSet("exact", r.Exact).Text(r.Text),
		))
	}
	return app.Dl().Class("readings").DataSet("part", "readings").Body(items...)
}

func progress(p *view.Progress) app.UI {
	box := app.Div().Class("working")
	if p == nil {
		return box
	}
	bar := app.Progress().Aria("label", p.Label)
	if p.Steps > 0 {
		bar.Max(p.Steps).Value(p.Step)
	}
	return box.Body(bar, app.Span().Text(p.Label))
}

// report shows a document that has a reader's own text in it, in a frame that may do nothing.
func (s *shell) report() app.UI {
	box := app.Div().Class("report")
	if s.page.Report == "" {
		return box
	}
	save := s.button(app.Button().ID("save-report").Text("Save the report"), view.Action{Verb: view.Export, Key: "report"})
	frame := app.IFrame().Title("The audit’s report").Attr("sandbox", "allow-popups").Attr("srcdoc", s.page.Report)
	return box.Body(app.Div().Class("heading").Body(app.H2().Text("The audit’s report"), save), frame)
}
