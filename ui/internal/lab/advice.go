package lab

import (
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/advice"
	"poisonlab/ui/internal/lab/internal/form"
)

// adviser turns the advice in a server's sentences into buttons.
type adviser struct {
	// draft is what the advice would change, and follow opens the form with it taken.
	draft  form.Draft
	follow func(advice.Advice)
	// about tells one job's buttons from another's; see button.
	about string
	known []advice.Advice
}

// prose makes a sentence of a message with no advice.
func prose(text string) app.HTMLP { return app.P().Text(form.Sentence(text)) }

// say is a sentence that may spell any of the known advice. What the form has no
// field for stays a flag, for the command line.
func (a adviser) say(sentence string) app.HTMLP {
	var parts []app.UI
	for _, part := range (advice.Text{Plain: sentence, Advice: a.known}).Parts() {
		if part.Advice == nil {
			parts = append(parts, withCode(part.Plain)...)
		} else if _, possible := a.draft.Follow(part.Advice); possible {
			take := button(form.Caption(part.Advice), func() { a.follow(part.Advice) }, a.about, part.Plain)
			parts = append(parts, take.Class("advice").DataSet("advice", part.Advice[0].Key))
		} else {
			parts = append(parts, app.Code().Text(part.Plain))
		}
	}
	return app.P().Body(parts...)
}

// withCode sets apart what a sentence has between backticks.
func withCode(text string) (parts []app.UI) {
	for {
		before, rest, _ := strings.Cut(text, "`")
		code, after, closed := strings.Cut(rest, "`")
		if !closed {
			return append(parts, app.Text(text))
		}
		parts = append(parts, app.Text(before), app.Code().Text(code))
		text = after
	}
}

// knowing returns the adviser for sentences that may spell some more advice.
func (a adviser) knowing(more ...advice.Advice) adviser {
	a.known = advice.Merge(a.known, more...)
	return a
}

func (a adviser) explain(err error) app.HTMLP {
	return a.knowing(advice.Of(err)...).say(form.Sentence(err.Error()))
}

// notices has a paragraph for each sentence that is not empty.
func (a adviser) notices(sentences ...string) app.UI {
	var notes []app.UI
	for _, sentence := range sentences {
		if sentence != "" {
			notes = append(notes, a.say(sentence).Class("notice"))
		}
	}
	return app.Div().Class("warnings").Body(notes...)
}
