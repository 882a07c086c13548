package lab

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
)

// view is the form for a new job.
func (e *editor) view() app.UI {
	var sections []app.UI
	defaults := form.Of(e.forecast.Spec)
	for _, section := range form.Sections() {
		sections = append(sections, e.section(section, defaults))
		if slices.Contains(section.Main, "data") {
			sections = append(sections, previewCard(e))
		}
	}
	own := chooser("upload-own", "Audit your own table", "", func(input app.Value) { e.upload("data", input) })
	examples := button("Back to the examples", func() { e.replace(form.First(e.session.Server)) }).ID("examples")
	about := cmp.Or(only(e.draft.HasUpload(), "Check how your file was read, and start."), "Start from an example, or from a table of your own.")
	onSubmit := func(_ app.Context, event app.Event) {
		event.PreventDefault()
		e.submit()
	}
	return app.Form().ID("new-run").Attr("autocomplete", "off").OnSubmit(onSubmit).Body(
		header("New job", about, only(!e.draft.HasUpload(), own), only(e.draft.HasUpload(), examples)),
		presetButtons(e),
		app.Div().Class("compose").Body(app.Div().Class("sections").Body(sections...), e.launch()),
	)
}

func (e *editor) section(section form.Section, defaults form.Draft) app.UI {
	fields := func(keys []string) app.UI {
		var all []app.UI
		for _, key := range keys {
			all = append(all, e.field(e.draft.Field(key), defaults[key]))
		}
		return app.Div().Class("fields").Body(all...)
	}
	unused := func(keys []string) bool { return !slices.ContainsFunc(keys, e.draft.Applies) }
	heading := section.Title
	if e.draft.Kind() == protocol.KindCertify && slices.Contains(section.Main, "defense") {
		heading = e.draft.Field("defense").Label
	}
	if section.More == nil {
		return card("", heading, fields(section.Main)).Hidden(unused(section.Main))
	}
	title, set := "More settings", 0
	for _, key := range section.More {
		set += only(e.draft[key] != "" && e.draft.Applies(key), 1)
	}
	if set > 0 {
		title += fmt.Sprint(" · ", set, " set")
	}
	more := fold(title, fields(section.More)).Class(only(slices.Contains(section.More, e.blamed), "blamed")).Hidden(unused(section.More))
	return card("", heading, fields(section.Main), more)
}

// launch says what the run would cost, and starts it.
func (e *editor) launch() app.UI {
	forecast, server := e.forecast, e.session.Server
	time, note := digest.Dash, ""
	switch {
	case forecast.Spec.Data == "" || e.problem != nil:
		time = cmp.Or(only(e.estimating, "…"), time)
	case e.runs > 1:
		time = roughly(forecast.Estimate.Seconds * float64(e.runs))
		note = "for " + digest.Several(e.runs, "run") + ", one after another"
	case forecast.Cached:
		time, note = "At once", "The server has computed this before."
	default:
		time = roughly(forecast.Estimate.Seconds)
		note = "on a CPU, with " + figure.Bytes(forecast.Estimate.Bytes) + " of memory"
	}
	var problem app.UI
	if e.problem != nil {
		problem = e.adviser().explain(e.problem)
	}
	label := cmp.Or(only(e.submitting, "Starting…"), only(e.uploading(), "Uploading…"), only(e.draft.IsSweep(), "Start the sweep"),
		only(e.draft.Kind() == protocol.KindCertify, "Certify"), "Start the "+digest.Noun(e.draft.Kind()))
	return app.Div().Class("launch", "card").Body(
		app.Div().ID("estimate").Class("estimate", only(e.estimating, "stale")).Body(span("label", "Estimated time"), app.Strong().Text(time), span("note", note)),
		app.Div().ID("problem").Class("problem").Role("alert").Body(problem),
		app.Button().ID("start").Type("submit").Class("primary").Aria("disabled", e.submitting || e.uploading()).Text(label),
		app.P().Class("hint").Text(queueLength(server)),
	)
}

func roughly(seconds float64) string {
	if seconds < 1 {
		return "Under a second"
	}
	return "About " + figure.Duration(math.Round(seconds))
}

func queueLength(server protocol.Server) string {
	switch {
	case len(server.Workers) == 0:
		return "The server has no worker now, so a job would wait for one."
	case server.Queued+server.Running == 0:
		return "The server is free."
	default:
		return fmt.Sprint("The server has ", digest.Several(server.Running, "job"), " running and ", server.Queued, " waiting.")
	}
}
