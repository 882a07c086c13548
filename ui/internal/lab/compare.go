package lab

import (
	"slices"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/route"
)

func compareView(p *Page, ids []string) app.UI {
	var (
		results []*experiment.Result
		specs   []experiment.Spec
		curves  []figure.Curve
		gone    int
	)
	heads := []app.UI{app.Td()}
	outcomes := []app.UI{app.Th().Scope("row").Text("Outcome")}
	for _, id := range ids {
		job, known := p.session.Job(id)
		if !known || job.Order != nil {
			gone += only(known || p.session.Gone(id), 1)
			continue
		}
		r := p.session.Log(id).Result(job)
		letter := digest.Letter(len(results))
		results = append(results, r)
		specs = append(specs, job.NamedSpec())
		curves = append(curves, figure.Curve{Label: letter, Points: r.ResidualCurve})
		heads = append(heads, app.Th().Scope("col").Body(span("letter", letter).Class("series-"+letter), link(route.Link(route.Run, id), "", digest.Heading(job).Title)))
		outcomes = append(outcomes, app.Td().Body(pill(digest.StatusOf(job))))
	}
	if results == nil {
		return missing(p, ids[0], "run")
	}
	about := digest.Several(len(results), "run") + "."
	if gone > 0 {
		about += " Left out: " + digest.Several(gone, "run") + ", deleted, somebody else's or of another kind."
	}
	group := func(title string, rows ...app.UI) app.UI {
		caption := app.Tr().Class("caption").Body(app.Th().Scope("rowgroup").ColSpan(len(heads)).Body(span("", title)))
		return only(rows != nil, app.TBody().Body(slices.Insert(rows, 0, app.UI(caption))...))
	}
	differing := slices.DeleteFunc(digest.Settings(specs...), func(row digest.Row) bool { return !row.Differs() })
	return app.Article().ID("comparison").Body(
		header("Side by side", about, link(route.Link(route.History), "button", "Choose other runs")),
		app.Div().Class("card").Body(scroller("The runs", app.Table().Class("listing", "sides").Body(
			app.THead().Body(app.Tr().Body(heads...)),
			group("Settings that differ", tableRows(differing)...),
			group("Results", slices.Insert(tableRows(digest.Measures(results...)), 0, app.UI(app.Tr().Body(outcomes...)))...),
		))),
		app.Div().Class("plates").Body(plot("drops", "Harm", digest.Drops(results), ""), plot("residuals", "Residual", figure.Residuals(curves...), "")),
	)
}
