package ui

import (
	"strconv"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
)

func (s *shell) masthead() app.UI {
	var lessons app.UI = link("./").Text("Lessons")
	var tools []app.UI
	if !s.inLab && s.page != nil {
		lessons = s.lessonMenu()
		tools = append(tools, s.shareMenu(), s.presentButton())
	}
	lab := link(labFile).Class("apart").Text("Lab")
	if s.inLab {
		lab.Aria("current", "page")
	}
	theme := iconButton("theme", "Switch between light and dark").OnClick(func(app.Context, app.Event) { browser.SwitchTheme() })
	return app.Header().Class("masthead").Body(
		link("./").Class("brand").Aria("label", "poisonlab").Body(icon("logo"), app.Span().Text("poisonlab")),
		app.Nav().Aria("label", "Pages").Body(lessons, lab),
		app.Div().Class("tools").Body(append(tools, theme)...),
	)
}

// lessonMenu lists the story, which has no number, and then the lessons.
func (s *shell) lessonMenu() app.UI {
	var items []app.UI
	summary := "Lessons"
	for i, t := range s.page.Lessons {
		number := when(i > 0, strconv.Itoa(i))
		item := link(t.Link).Body(app.B().Text(number), app.Span().Text(t.Name))
		if t.Current {
			item.Aria("current", "page")
		}
		if t.Current && i > 0 {
			summary = "Lesson " + number + " of " + strconv.Itoa(len(s.page.Lessons)-1)
		}
		items = append(items, item)
	}
	return menu("lessons", app.Summary().Body(app.Span().Text(summary), icon("down")), items...)
}

// link leads to another of the site's pages, which onLink follows without loading it.
func link(address string) app.HTMLA { return app.A().Href("%s", address).DataSet("page", "1") }
