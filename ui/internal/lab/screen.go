package lab

import (
	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/route"
)

// screenCard offers to hold a file against a job's gate. A named set has no layout
// that a file could be read in.
func screenCard(p *Page, job protocol.Job) app.UI {
	if !digest.HasFile(job, "gate.json") || job.Uploads[job.Spec.Data] == "" {
		return nil
	}
	about := "Hold a file of new rows against this gate. It needs the columns of " + job.NamedSpec().Data + ", the label among them."
	return card("finding", "Screen new rows",
		app.Div().Class("offer").Body(app.P().Text(about), screenButton(p, job.ID, "Choose a file")), p.screening.view()).ID("screen")
}

func screenButton(p *Page, gate, label string) app.UI {
	chosen := func(input app.Value) {
		s, from := p.session, p.route.Link()
		p.screening = send(s, input, func(t *transfer, rows protocol.Upload) {
			s.Orders.Submit(protocol.Order{Kind: protocol.KindScreen, Gate: gate, Rows: rows.ID}, func(job protocol.Job, err error) {
				t.err = err
				if err == nil && p.session == s && p.route.Link() == from {
					p.open(route.Run, job.ID)
				}
			})
		})
	}
	return chooser("upload-rows", label, " to screen", chosen, gate)
}

func screeningView(p *Page, job protocol.Job) app.UI {
	log := p.session.Log(job.ID)
	heading := digest.Heading(job)
	s := job.Screening
	actions := []app.UI{link(route.Link(route.Run, job.Order.Gate), "button", "See the gate"), screenButton(p, job.Order.Gate, "Screen another"), endButton(p, job)}
	body := []app.UI{header(heading.Title, heading.About, actions...), p.screening.view()}
	status := app.Div().Class("card", "standing", digest.StatusOf(job).Tone)
	if s == nil {
		return jobArticle(job, log, append(body, status.Body(standing(job, log, adviser{}, "")))...)
	}
	rejected := s.Rows - s.Admitted
	of := "of " + digest.Several(s.Rows, "row")
	reasons := &report.Table{Columns: []string{"Row", "Reason"}, Caption: "Rows count from 0, after the header. rejected.csv has every rejected row with its reason."}
	for _, rejection := range s.Rejections {
		reasons.Rows = append(reasons.Rows, []string{figure.Count(rejection.Row), rejection.Reason})
	}
	return jobArticle(job, log, append(body,
		status.Body(standing(job, log, adviser{}, s.Guarantee)),
		app.Div().Class("tiles").Body(
			tile("admitted", report.Fact{Label: "Admitted", Value: figure.Count(s.Admitted), Note: of}),
			tile("rejected", report.Fact{Label: "Rejected", Value: figure.Count(rejected), Note: of})),
		only(rejected > 0, card("finding", "Why were rows rejected?", reportTable("Rejected rows", reasons)).ID("rejections")),
		only(s.Notes != nil, card("finding", "How the file was read", noteList(s.Notes, adviser{}))),
		app.Div().Class("plates").Body(fileList(p, job), card("plate", "Details", facts(provenance(job)))),
	)...)
}
