package lab

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/session"
)

// findingsView shows an audit or a certificate: its progress, and then its report's own page.
func findingsView(p *Page, job protocol.Job) app.UI {
	log := p.session.Log(job.ID)
	heading := digest.Heading(job)
	say := p.adviser(job)
	if job.Result == nil {
		return jobArticle(job, log,
			header(heading.Title, heading.About, runActions(p, job)...),
			app.Div().Class("card", "standing", digest.StatusOf(job).Tone).Body(standing(job, log, say, ""), progress(job, log)),
			say.notices(log.Warnings...),
			only(job.Trials != nil, trialList(job.Trials)),
		)
	}
	if p.findings == nil {
		p.findings = new(digest.Report(job))
	}
	page := p.findings
	say = say.knowing(page.Advice...)
	var tiles, sections []app.UI
	for i, fact := range page.Tiles {
		tiles = append(tiles, tile(strconv.Itoa(i), fact))
	}
	for i, section := range page.Sections {
		// A report builds up to its recommendation. On a screen, what to do next comes first.
		if shown := reportSection(strconv.Itoa(i), section, say); section.ID == "recommendation" {
			sections = slices.Insert(sections, 0, shown)
		} else {
			sections = append(sections, shown)
		}
	}
	sections = slices.Insert(sections, min(1, len(sections)), screenCard(p, job))
	return jobArticle(job, log,
		header(heading.Title, heading.About, runActions(p, job)...),
		app.Div().Class("card", "standing", digest.StatusOf(job).Tone).Body(standing(job, log, say, page.Lead)),
		say.notices(page.Notices...),
		app.Div().Class("tiles").Body(tiles...),
		app.Div().Class("sections").Body(sections...),
		app.Div().Class("plates").Body(fileList(p, job), card("plate", "Details", facts(provenance(job)))),
	)
}

// progress counts the shared-out trials if there are any, since the job itself goes
// over its steps again after each round of them.
func progress(job protocol.Job, log *session.Log) app.UI {
	done := log.Latest.Step
	all := log.Latest.Steps
	doing := cmp.Or(log.Latest.Message, digest.StageName(log.Latest.Stage))
	if job.Trials != nil {
		done = 0
		all = max(len(job.Trials), log.Stage(experiment.StageAudit).Steps)
		doing = "Trials"
		for _, trial := range job.Trials {
			done += only(trial.State.Final(), 1)
		}
	}
	if job.State.Final() || doing == "" {
		return nil
	}
	count := only(all > 0, figure.Count(done)+" of "+figure.Count(all))
	return app.Div().ID("progress").Class("share").Body(span("", doing), app.Strong().Text(count), bar(float64(done)/float64(max(all, 1))))
}

func trialList(trials []protocol.Trial) app.UI {
	var items []app.UI
	for _, trial := range trials {
		status := digest.StatusOf(protocol.Job{State: trial.State})
		items = append(items, app.Li().Body(pill(status), span("name", trial.Title), span("about", only(trial.Worker != "", "on "+trial.Worker))))
	}
	return card("", "Trials so far", app.Ul().ID("trials").Class("trials").Body(items...))
}

// reportSection is nil for a section that needed the data or the poison.
func reportSection(key string, s report.Section, say adviser) app.UI {
	var body, beside []app.UI
	for _, sentence := range s.Prose {
		body = append(body, say.say(sentence))
	}
	for i, f := range s.Figures {
		if len(f.Marks) > 0 {
			beside = append(beside, app.Figure().ID("%s", "plot-"+key+"-"+strconv.Itoa(i)).Body(&drawing{Figure: f}, app.FigCaption().Text(f.Caption)))
		}
	}
	if s.Facts != nil {
		beside = append(beside, glossary(s.Facts))
	}
	body = append(body, only(beside != nil, app.Div().Class("halves").Body(beside...)), reportTable(s.Title, s.Table))
	var tables []app.UI
	for i, table := range s.Tables {
		tables = append(tables, reportTable(s.Title+" "+strconv.Itoa(i+1), table))
	}
	body = append(body, only(tables != nil, app.Div().Class("halves").Body(tables...)), noteList(s.Notes, say))
	for line := range strings.Lines(s.Command) {
		body = append(body, command(strings.TrimSpace(line)))
	}
	for _, folded := range s.Folded {
		body = append(body, only(folded.Facts != nil, fold(folded.Title, glossary(folded.Facts))))
	}
	body = app.FilterUIElems(body...)
	if len(body) == 0 {
		return nil
	}
	return card("finding", s.Title, body...).ID("%s", cmp.Or(s.ID, "section-"+key))
}

func noteList(notes []string, say adviser) app.UI {
	if len(notes) == 1 {
		return say.say(notes[0])
	}
	var items []app.UI
	for _, note := range notes {
		items = append(items, app.Li().Body(say.say(note)))
	}
	return only(items != nil, app.Ul().Class("notes").Body(items...))
}

// glossary lists facts, each with its gloss.
func glossary(all []report.Fact) app.UI {
	var rows []app.UI
	for _, fact := range all {
		rows = append(rows, app.Tr().Body(app.Th().Scope("row").Text(fact.Label), app.Td().Body(app.Text(fact.Value), only(fact.Note != "", span("note", fact.Note)))))
	}
	return app.Table().Class("pairs", "glossary").Body(app.TBody().Body(rows...))
}

func reportTable(label string, t *report.Table) app.UI {
	if t == nil {
		return nil
	}
	var heads []app.UI
	for _, title := range t.Columns {
		heads = append(heads, column("", title))
	}
	var rows []digest.Row
	for _, row := range t.Rows {
		rows = append(rows, fact(row[0], row[1:]...))
	}
	table := app.Table().Class("grid").Body(app.THead().Body(app.Tr().Body(heads...)), app.TBody().Body(tableRows(rows)...))
	return app.Div().Body(scroller(label, table), only(t.Caption != "", app.P().Class("hint").Text(t.Caption)))
}
