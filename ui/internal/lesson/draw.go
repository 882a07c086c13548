package lesson

import (
	"cmp"
	"context"
	"slices"

	"poisonlab/ui/internal/view"
)

// polling turns the pipeline's checks for cancellation into calls of poll.
type polling struct {
	context.Context
	poll func()
}

func (b polling) Err() error {
	b.poll()
	return b.Context.Err()
}

// Draw returns the page as it now stands, or nil if ctx ended first.
func (s *Session) Draw(ctx context.Context) *view.Page {
	l := s.lesson
	sc := &scene{Session: s, ctx: polling{ctx, s.poll}, marks: map[string][]view.Mark{}, commands: map[string]func(string){}}
	sc.page = &view.Page{Serial: s.serial, Title: l.title, Lead: paragraph(l.lead), Notice: s.notice}
	if l.text != "" {
		sc.page.Text = view.Markup("<div>" + l.text + "</div>")
	}
	err := l.draw(sc)
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		sc.page.Notice = "This experiment cannot run: " + err.Error() + "."
	}
	sc.addFigures(s.shown)
	s.shown = sc
	sc.addControls()
	sc.addFrame()
	sc.hideParts()
	return sc.page
}

// Advance does a piece of the work that the latest page left pending, and reports
// whether more can follow.
func (s *Session) Advance(ctx context.Context) bool {
	sc := s.shown
	if len(sc.queue) > 0 {
		sc.queue[0](polling{ctx, s.poll})
		sc.queue = sc.queue[1:]
	}
	return len(sc.queue) > 0 && ctx.Err() == nil
}

// Finish returns the page with nothing pending, or nil if ctx ended first.
func (s *Session) Finish(ctx context.Context) *view.Page {
	page := s.Draw(ctx)
	for ; page != nil && page.Pending; page = s.Draw(ctx) {
		for more := true; more; {
			more = s.Advance(ctx)
		}
	}
	return page
}

func (sc *scene) addControls() {
	for _, setting := range sc.lesson.settings {
		if control := setting.Control; control.Widget != "" && !sc.hides(control.Key) && !slices.Contains(sc.omitted, control.Key) {
			control.Value, control.Marks = sc.values[control.Key], sc.marks[control.Key]
			sc.page.Controls = append(sc.page.Controls, control)
		}
	}
	order := []view.Widget{view.Upload, view.Switch, view.Buttons, view.Menu, view.Counter}
	slices.SortStableFunc(sc.page.Controls, func(a, b view.Control) int { return slices.Index(order, a.Widget) - slices.Index(order, b.Widget) })
}

// addFrame adds what every lesson has around its experiment.
func (sc *scene) addFrame() {
	page := sc.page
	page.Pending = len(sc.queue) > 0
	page.Parts = sc.parts()
	page.Exports = sc.exports()
	page.Expert = sc.expert
	page.Explained = sc.asked()
	page.Present, page.Bare = sc.present, sc.hides("lessons")
	page.Question = sc.lesson.question.show(sc.guess)
	for _, l := range lessons {
		page.Lessons = append(page.Lessons, view.Tab{Name: l.name, Link: sc.linkTo(l, false), About: l.about, Current: l == sc.lesson})
	}
	linked := *sc.state
	if sc.playing {
		linked.step = atEnd
	}
	page.Link = linked.link()
	if !sc.passing && page.Link != sc.recorded {
		sc.recorded = page.Link
		sc.edits++
	}
	page.Edits = sc.edits
}

func (sc *scene) hideParts() {
	page := sc.page
	for _, part := range sc.hidden {
		switch part {
		case "playback":
			page.Timeline = nil
		case "verdict":
			page.Verdict = view.Verdict{}
		case "readings":
			page.Readings = nil
		case "formula":
			page.Formula = ""
		case "question":
			page.Question = nil
		case "text":
			page.Text = ""
		}
	}
	if i := slices.IndexFunc(page.Figures, func(f view.Figure) bool { return f.Key == sc.embed }); i >= 0 {
		page.Figures, page.Embed = page.Figures[i:i+1], true
		page.Figures[0].Large = true
		page.Story = nil
		page.More = ""
		page.Report = ""
	} else if sc.embed != "" {
		page.Notice = cmp.Or(page.Notice, "This link names a figure that the lesson does not have, so all of them are shown.")
	}
}
