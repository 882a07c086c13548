package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
)

const mostRecent = 7

// linkTo leads to a job that stands alone, or to a sweep.
func linkTo(group []protocol.Job) string {
	if id := group[0].Sweep; id != "" {
		return route.Link(route.Sweep, id)
	}
	return route.Link(route.Run, group[0].ID)
}

func sidebar(p *Page) app.UI {
	tab := func(view route.View, label string) app.UI {
		return link(route.Link(view), "", label).ID("%s", "to-"+string(view)).Aria("current", cmp.Or(only(p.route.View == view, "page"), "false"))
	}
	var recent []app.UI
	groups := p.session.Groups()
	for _, group := range groups[:min(len(groups), mostRecent)] {
		heading := digest.Heading(group...)
		current := slices.ContainsFunc(group, func(job protocol.Job) bool {
			return slices.Contains(p.route.IDs, job.ID) || slices.Contains(p.route.IDs, job.Sweep)
		})
		recent = append(recent, app.Li().Body(app.A().Href("%s", linkTo(group)).Class(only(current, "current")).Body(
			span("name", heading.Title), span("about", heading.About),
			pill(digest.GroupStatus(group)), span("age", digest.Ago(group[0].Created, time.Now())),
		)))
	}
	connection := digest.Status{Text: "Connected", Tone: "live"}
	if p.session.Status != session.Live {
		connection = digest.Status{Text: "Reconnecting", Tone: "lost"}
	}
	return app.Nav().Class("sidebar").Aria("label", "Lab").Body(
		app.Div().Class("tabs").Body(tab(route.New, "New job"), tab(route.History, "History"), tab(route.Server, "Server")),
		app.P().ID("connection").Class("connection", connection.Tone).Body(span("", connection.Text+" as "+p.session.Identity.Name)),
		only(recent != nil, app.Div().Class("recent").Body(app.H2().Text("Recent"), app.Ul().Body(recent...))),
	)
}

// alerts keeps its place when it is empty, so that what follows is not rebuilt.
func alerts(p *Page) app.UI {
	var alerts []app.UI
	if s := p.session; s.Status != session.Live {
		// Trouble goes on to advise a reader, but here it is the page that tries again.
		cause, _, _ := strings.Cut(fmt.Sprint(s.Trouble), ": try again")
		why := cause + ". Your jobs are kept, and this page will catch up"
		alerts = append(alerts, app.Div().ID("reconnecting").Class("banner", "lost").Body(
			app.Strong().Text("Reconnecting…"), prose(why), button("Try now", p.retry)))
	}
	if p.notice != nil {
		alerts = append(alerts, app.Div().ID("notice").Class("banner", "failed").Body(
			app.Strong().Text("That did not work"), prose(p.notice.Error()), button("Dismiss", func() { p.notice = nil })))
	}
	return app.Div().Class("alerts").Role("alert").Body(alerts...)
}
