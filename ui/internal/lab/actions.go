package lab

import (
	"cmp"
	"slices"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/web"
)

func idsOf(jobs []protocol.Job) (ids []string) {
	for _, job := range jobs {
		ids = append(ids, job.ID)
	}
	return ids
}

// editButton opens the form with the settings of a job, or of a sweep's jobs.
func editButton(p *Page, jobs []protocol.Job, asSweep bool) app.UI {
	label := cmp.Or(only(p.busy, "Opening…"), "Edit a copy")
	return button(label, func() { p.edit(jobs, asSweep, nil) }, idsOf(jobs), asSweep).ID("edit")
}

// adviser makes buttons that open a copy of a job, with some of its advice taken.
func (p *Page) adviser(job protocol.Job) adviser {
	a := adviser{draft: form.Of(job.Spec), about: job.ID, follow: func(taken advice.Advice) { p.edit([]protocol.Job{job}, false, taken) }}
	if job.Order != nil {
		a.draft = form.OfOrder(*job.Order)
	}
	if r := job.Result; r != nil {
		// figure.RangeNotice suggests clipping, and is not the Result's own sentence.
		a = a.knowing(slices.Concat(r.Advice, r.Source.Advice)...).knowing(advice.Set("clip", true))
	}
	return a
}

func (p *Page) edit(jobs []protocol.Job, asSweep bool, taken advice.Advice) {
	if p.busy {
		return
	}
	p.busy = true
	s, from := p.session, p.route.Link()
	resolve := func(spec experiment.Spec, then func(experiment.Spec, error)) {
		s.Orders.Estimate(protocol.Order{Kind: protocol.KindRun, Spec: spec}, func(forecast protocol.Forecast, err error) { then(forecast.Spec, err) })
	}
	show := func(draft form.Draft) {
		if p.session != s || p.route.Link() != from {
			return
		}
		p.editor.draft, _ = draft.Follow(taken)
		p.editor.advised = taken
		web.Draft.Save(p.editor.draft.Encode())
		p.open(route.New)
	}
	var specs []experiment.Spec
	for _, job := range jobs {
		specs = append(specs, job.Spec)
	}
	switch {
	case jobs[0].Order != nil:
		show(form.OfOrder(*jobs[0].Order))
	case asSweep:
		form.ShortenSweep(specs, resolve, show)
	default:
		form.Shorten(specs[0], resolve, show)
	}
}

// endButton cancels a job, or deletes one that has ended.
func endButton(p *Page, job protocol.Job) app.UI {
	if job.State.Final() {
		return deleteButton(p, "this "+digest.Noun(job.Kind)+" and its files", []string{job.ID})
	}
	return button("Cancel", func() { p.session.Orders.Cancel(job.ID, p.report) }, job.ID).ID("cancel").Class("danger")
}

// deleteButton removes jobs, and then shows the history.
func deleteButton(p *Page, what string, ids []string) app.UI {
	remove := func() {
		from := p.route.Link()
		p.session.Orders.Delete(ids, func(err error) {
			p.report(err)
			if err == nil && p.route.Link() == from {
				p.chosen = nil
				p.open(route.History)
			}
		})
	}
	return confirm("Delete", "Delete "+what+"? This cannot be undone.", button("Delete for good", remove, ids).ID("delete"))
}
