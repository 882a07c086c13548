package lab

import (
	"slices"
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
)

func resultsOf(jobs []protocol.Job) (results []experiment.Result) {
	for _, job := range jobs {
		if job.Result != nil {
			results = append(results, *job.Result)
		}
	}
	return results
}

func sweepView(p *Page, id string) app.UI {
	jobs := p.session.Sweep(id)
	if jobs == nil {
		return missing(p, id, "sweep")
	}
	results := resultsOf(jobs)
	unfinished := slices.ContainsFunc(jobs, func(job protocol.Job) bool { return !job.State.Final() })
	last := deleteButton(p, "all "+digest.Several(len(jobs), "run")+" of this sweep", idsOf(jobs))
	if unfinished {
		last = button("Cancel the rest", func() { p.session.Orders.CancelSweep(id, p.report) }, id).ID("cancel").Class("danger")
	}
	save := button("Save as CSV", func() { browser.Save("sweep.csv", "text/csv", figure.SweepTable(results)) }, id, len(results)).ID("save-table").Disabled(results == nil)

	var plates []app.UI
	for _, f := range figure.Sweep(results) {
		plates = append(plates, plot(strings.ReplaceAll(f.Y.Label, " ", "-"), form.Capital(f.Y.Label), f, ""))
	}
	if plates == nil && unfinished {
		plates = append(plates, plot("", "Outcome against budget", figure.Figure{}, "Gains a point as each run ends."))
	}
	heading := digest.Heading(jobs...)
	status := digest.GroupStatus(jobs)
	return app.Article().ID("sweep").DataSet("finished", !unfinished).Body(
		header(heading.Title, heading.About, editButton(p, jobs, true), save, last),
		app.Div().Class("card", "standing", status.Tone).Body(
			app.Div().Class("outcome").Body(pill(status).ID("state").Role("status"), app.P().Text(words.SweepFinding(results))),
			only(unfinished, bar(float64(len(results))/float64(len(jobs)))),
		),
		app.Div().Class("plates").Body(plates...),
		app.Div().Class("card").Body(sweepTable(jobs)),
	)
}

func sweepTable(jobs []protocol.Job) app.UI {
	var rows []app.UI
	repeated := slices.ContainsFunc(jobs, func(job protocol.Job) bool { return job.Spec.Repeat != jobs[0].Spec.Repeat })
	for _, job := range jobs {
		r := new(session.Log).Result(job)
		scores := digest.ScoresOf(r)
		rows = append(rows, app.Tr().Body(
			app.Th().Scope("row").Body(link(route.Link(route.Run, job.ID), "", figure.Budget(session.Budget(job.Spec)))),
			only(repeated, cell("spare", figure.Count(job.Spec.Repeat))), app.Td().Body(pill(digest.StatusOf(job))),
			cell("number spare", figure.Budget(r.Tau)), cell("number spare", figure.Number(r.Residual)), cell("number spare", words.Distance(r.Distance)),
			cell("number spare", scores.Write(scores.Clean)), cell("number", scores.Write(scores.Last())),
		))
	}
	return scroller("The sweep's runs", app.Table().Class("listing").Body(
		app.THead().Body(app.Tr().Body(column("", "Budget"), only(repeated, column("spare", "Repeat")), column("", "Outcome"), column("number spare", "τ"),
			column("number spare", "Residual"), column("number spare", "Distance"), column("number spare", "Clean"), column("number", "Retrained"))),
		app.TBody().Body(rows...),
	))
}
