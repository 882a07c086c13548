package ui

import (
	"strconv"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/view"
)

// parts are a page's controls, readings and figures, sorted by where they go.
type parts struct {
	sliders, choices, others, expert []app.UI
	readings, expertReadings         []view.Reading
	large, small                     []app.UI
}

func (s *shell) parts() parts {
	var p parts
	for _, c := range s.page.Controls {
		switch {
		case c.Expert:
			p.expert = append(p.expert, s.control(c))
		case c.Widget == view.Slider:
			p.sliders = append(p.sliders, s.control(c))
		case c.Widget == view.Switch || c.Widget == view.Upload:
			p.choices = append(p.choices, s.control(c))
		default:
			p.others = append(p.others, s.control(c))
		}
	}
	for _, r := range s.page.Readings {
		if r.Expert {
			p.expertReadings = append(p.expertReadings, r)
		} else {
			p.readings = append(p.readings, r)
		}
	}
	for _, f := range s.page.Figures {
		if f.Large {
			p.large = append(p.large, s.figure(f))
		} else {
			p.small = append(p.small, s.figure(f))
		}
	}
	return p
}

// frame is the main element of the story and of a lesson. Its results are current if
// they answer the reader's latest action, and settled once nothing more is to come.
func (s *shell) frame(class string, body ...app.UI) app.UI {
	current := s.page.Serial == s.serial
	main := app.Main().ID("main").Class("lesson", class, when(current, "current"), when(!current, "stale"), when(current && !s.page.Pending, "settled"))
	// Each new page restarts the styles' wait before they fade stale results.
	main.DataSet("turn", s.received%2)
	notice := app.Div().Class("notice").Role("alert").Body(text(s.page.Notice))
	help := app.P().ID("drag-help").Class("unseen").Text("Drag, or move with the arrow keys. Hold Shift for larger steps.")
	return main.Body(append([]app.UI{notice, help}, body...)...)
}

// lesson lays a page out. go-app matches children by position, so a part that
// comes and goes keeps an empty box; otherwise its siblings would lose the focus.
func (s *shell) lesson() app.UI {
	page, p := s.page, s.parts()
	return s.frame("",
		app.Div().Class("opening").Body(app.H1().Text(page.Title), markup(page.Lead)),
		s.question(),
		app.Section().Class("stage card").Aria("label", "Experiment").Body(
			app.Div().Class("side").Body(
				app.Div().Class("sliders").Body(p.sliders...),
				app.Div().Class("controls choices").Body(p.choices...),
				verdict(page.Verdict),
				readings(p.readings),
				app.Div().Class("controls").Body(p.others...),
				s.expertFold(p),
				s.button(app.Button().ID("reset").Class("plain").Text("Reset lesson"), view.Action{Verb: view.Reset}),
			),
			app.Div().Class("board").Body(
				app.Div().Class("figures large").Body(p.large...),
				progress(page.Progress),
				app.Div().Class("deck").Body(s.transport(), app.Div().Class("formula").DataSet("part", "formula").Body(markup(page.Formula))),
				s.moreButton(),
				app.Div().Class("figures small", when(!page.Unfolded, "folded")).Body(p.small...),
			),
		),
		s.report(),
		s.explanation(),
		s.onward(),
	)
}

// fold is a details element. go-app sets its attribute only when open changes, so in
// between it stays as the reader leaves it.
func fold(id, summary string, open bool, body ...app.UI) app.UI {
	details := app.Details().ID("%s", id).Class("unfold")
	if open {
		details.Open(true)
	}
	return details.Body(append([]app.UI{app.Summary().Text(summary)}, body...)...)
}

func (s *shell) expertFold(p parts) app.UI {
	box := app.Div().Class("expert")
	if p.expert == nil && p.expertReadings == nil {
		return box
	}
	return box.Body(fold("expert", "For experts", s.page.Expert, readings(p.expertReadings), app.Div().Class("controls").Body(p.expert...)))
}

func (s *shell) explanation() app.UI {
	box := app.Div().Class("prose").DataSet("part", "text")
	if s.page.Text == "" {
		return box
	}
	return box.Body(fold("explanation", "The explanation", s.page.Explained, markup(s.page.Text)))
}

func (s *shell) moreButton() app.UI {
	box := app.Div().Class("more")
	if s.page.More == "" {
		return box
	}
	button := app.Button().ID("more").Class("plain").Aria("expanded", s.page.Unfolded).Text("More figures: " + s.page.More)
	return box.Body(s.button(button, view.Action{Verb: view.Set, Key: "more", Value: when(!s.page.Unfolded, "1")}))
}

func markup(m view.Markup) app.UI {
	if m == "" {
		return nil
	}
	return app.Raw(string(m))
}

// text is nil for "", so that the styles can hide a box that is :empty.
func text(t string) app.UI {
	if t == "" {
		return nil
	}
	return app.Text(t)
}

func (s *shell) question() app.UI {
	q := s.page.Question
	if q == nil {
		return app.Div().Class("question")
	}
	return app.Section().Class("question").DataSet("part", "question").Aria("label", "Predict").Body(
		app.H2().Text("Predict, then try"),
		markup(q.Ask),
		s.options(view.Control{Widget: view.Switch, Key: "guess", Label: "Your prediction", Value: q.Guess, Options: q.Options}),
		app.Div().Class("reply").Aria("live", "polite").Body(markup(q.Reply)),
	)
}

func (s *shell) onward() app.UI {
	for i, t := range s.page.Lessons[:len(s.page.Lessons)-1] {
		if t.Current {
			next := s.page.Lessons[i+1]
			return link(next.Link).Class("onward").Text("Lesson " + strconv.Itoa(i+1) + ": " + next.Name)
		}
	}
	return nil
}
