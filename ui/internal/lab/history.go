package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/route"
)

func historyView(p *Page) app.UI {
	groups := p.session.Groups()
	if len(groups) == 0 && !p.session.More {
		return blank("No runs yet", "Every run stays here, with its files, until you delete it.", link(route.Link(route.New), "button primary", "Start a run"))
	}
	var rows []app.UI
	for _, group := range groups {
		rows = append(rows, historyRow(p, group))
	}
	rows = app.FilterUIElems(rows...)
	search := app.Input().ID("search").Type("search").Placeholder("Search").Aria("label", "Search the runs").
		Attr(holding(p.filter)).OnInput(onValue(func(text string) { p.filter = text }))
	return app.Section().ID("history").Body(
		header("History", fmt.Sprint("Tick up to ", route.MostCompared, " runs to see them side by side."), search),
		app.Div().Class("card").Body(
			scroller("Runs", app.Table().Class("listing", "runs").Body(
				app.THead().Body(app.Tr().Body(app.Th().Scope("col").Body(span("unseen", "Chosen")), column("", "Run"), column("", "Outcome"),
					column("number spare", "τ"), column("number spare", "Clean → retrained"), column("number spare", "Submitted"))),
				app.TBody().Body(rows...),
			)),
			only(len(rows) == 0, app.P().Class("awaited").Text("No run here matches the search.")),
			only(p.session.More, button("Show older runs", func() { p.session.LoadOlder(p.report) }).ID("older").Class("plain")),
		),
		selection(p),
	)
}

// historyRow is nil if the search leaves the job or sweep out.
func historyRow(p *Page, group []protocol.Job) app.UI {
	heading := digest.Heading(group...)
	status := digest.GroupStatus(group)
	ids := idsOf(group)
	if owner := group[0].Owner; owner != p.session.Identity.Name {
		heading.About += " · by " + owner
	}
	text := strings.ToLower(heading.Title + " " + heading.About + " " + status.Text)
	if slices.ContainsFunc(strings.Fields(strings.ToLower(p.filter)), func(word string) bool { return !strings.Contains(text, word) }) {
		return nil
	}
	threshold := digest.Dash
	if tau, shared := figure.SharedTau(resultsOf(group)); shared && group[0].Order == nil {
		threshold = figure.Budget(tau)
	}
	change := cmp.Or(only(len(group) == 1, digest.Change(group[0])), digest.Dash)
	toggle := func(ctx app.Context, _ app.Event) {
		p.chosen = slices.DeleteFunc(p.chosen, func(id string) bool { return slices.Contains(ids, id) })
		if ctx.JSSrc().Get("checked").Bool() {
			p.chosen = append(p.chosen, ids...)
		}
	}
	return app.Tr().Body(
		app.Td().Class("choice").Body(app.Input().Type("checkbox").DataSet("job", ids[0]).Aria("label", "Choose "+heading.Title).
			Attr(holding(only(slices.Contains(p.chosen, ids[0]), form.Yes))).OnChange(toggle, ids)),
		app.Th().Scope("row").Body(link(linkTo(group), "name", heading.Title), span("about", heading.About)),
		app.Td().Body(pill(status)),
		cell("number spare", threshold), cell("number spare", change), cell("number spare age", digest.Ago(group[0].Created, time.Now())),
	)
}

// selection acts on the ticked runs.
func selection(p *Page) app.UI {
	ids := slices.DeleteFunc(slices.Clone(p.chosen), p.session.Gone)
	if len(ids) == 0 {
		return nil
	}
	fits := len(ids) >= 2 && len(ids) <= route.MostCompared
	runsOnly := !slices.ContainsFunc(ids, func(id string) bool {
		job, _ := p.session.Job(id)
		return job.Order != nil
	})
	runs := digest.Several(len(ids), cmp.Or(only(runsOnly, "run"), "job"))
	compare := button("Compare", func() { p.open(route.Compare, ids...) }, ids).ID("compare").Class("primary").Disabled(!fits || !runsOnly)
	return app.Div().Class("selection", "card").Body(
		span("", runs+" chosen"+only(len(ids) > route.MostCompared, ", too many to compare")+only(!runsOnly && fits, "; only runs can be compared")),
		app.Div().Class("actions").Body(compare, deleteButton(p, runs+", with any files", ids)),
	)
}
