package ui

import (
	"fmt"
	"strconv"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/view"
)

// story lays out the front page: one chapter on one large figure, and then the lessons.
func (s *shell) story() app.UI {
	page := s.page
	story := s.page.Story
	p := s.parts()
	figures := []app.UI{nil, nil}
	copy(figures, p.large)
	var demonstration app.UI
	if story.Demonstration.Verb != "" {
		demonstration = s.button(app.Button().ID("show-me").Text("Show me"), story.Demonstration)
	}
	return s.frame("story",
		app.Div().Class("opening").Body(app.H1().Text(page.Title), markup(page.Lead)),
		app.Section().Class("chapter card").Aria("label", "The story").DataSet("chapter", story.Chapter).Body(
			app.Div().Class("narration").Aria("live", "polite").Body(
				app.P().Class("count").Text(fmt.Sprintf("Step %d of %d", story.Chapter, len(story.Titles))),
				app.H2().Text(story.Titles[story.Chapter-1]),
				markup(story.Text),
			),
			app.Div().Class("scene").Body(figures[0]),
			app.Div().Class("task-controls").Body(app.Div().Class("sliders").Body(p.sliders...), app.Div().Body(demonstration)),
			verdict(page.Verdict),
			app.Div().Class("aside").Body(figures[1]),
			s.steps(),
		),
		s.contents(),
	)
}

func (s *shell) steps() app.UI {
	story := s.page.Story
	goTo := func(button app.HTMLButton, chapter int) app.UI {
		return s.button(button, view.Action{Verb: view.Set, Key: "chapter", Value: strconv.Itoa(chapter)})
	}
	var dots []app.UI
	for i, title := range story.Titles {
		dot := app.Button().Class("dot").Title("%s", title).Aria("label", fmt.Sprintf("Step %d: %s", i+1, title)).Text(i + 1)
		if i+1 == story.Chapter {
			dot.Aria("current", "step")
		}
		dots = append(dots, goTo(dot, i+1))
	}
	// Back is not disabled on the first step, since it would then drop the keyboard's focus.
	back := goTo(app.Button().ID("back").Aria("disabled", story.Chapter == 1).Text("Back"), max(story.Chapter-1, 1))
	next := link(s.page.Lessons[1].Link).ID("next").Class("button primary").Text("Lessons →")
	if story.Chapter < len(story.Titles) {
		return stepBar(back, dots, goTo(app.Button().ID("next").Class("primary").Text("Next →"), story.Chapter+1))
	}
	return stepBar(back, dots, next)
}

func stepBar(back app.UI, dots []app.UI, next app.UI) app.UI {
	return app.Div().Class("steps").Role("group").Aria("label", "Steps of the story").Body(back, app.Div().Class("dots").Body(dots...), next)
}

func (s *shell) contents() app.UI {
	var items []app.UI
	for _, t := range s.page.Lessons[1:] {
		items = append(items, app.Li().Body(link(t.Link).Class("card").Body(app.Strong().Text(t.Name), app.Span().Text(t.About))))
	}
	return app.Section().Class("contents").Aria("label", "The lessons").Body(app.H2().Text("The lessons"), app.Ol().Body(items...))
}
