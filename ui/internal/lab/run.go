package lab

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
)

// missing stands in for a job or sweep that is not at hand.
func missing(p *Page, id, what string) app.UI {
	if !p.session.Gone(id) {
		return blank("Loading…", "", nil)
	}
	return blank("No such "+what, "It has been deleted, or it belongs to somebody else.", link(route.Link(route.History), "button", "See the history"))
}

func runView(p *Page, id string) app.UI {
	job, known := p.session.Job(id)
	if !known {
		return missing(p, id, "run")
	}
	switch {
	case job.Kind == protocol.KindScreen && job.Order != nil:
		return screeningView(p, job)
	case job.Order != nil:
		return findingsView(p, job)
	}
	log := p.session.Log(id)
	r := log.Result(job)
	heading := digest.Heading(job)
	say := p.adviser(job)
	var tiles []app.UI
	for _, t := range digest.Tiles(r) {
		tiles = append(tiles, tile(t.Key, t.Fact))
	}
	return jobArticle(job, log,
		header(heading.Title, heading.About, runActions(p, job)...),
		app.Div().Class("card", "standing", digest.StatusOf(job).Tone).Body(standing(job, log, say, r.Explanation), stages(job, log)),
		say.notices(r.Warnings...),
		app.Div().Class("tiles").Body(tiles...),
		app.Div().Class("plates").Body(defense(r)...),
		app.Div().Class("plates").Body(runPlates(p, job, log, r)...),
		say.notices(figure.RangeNotice(r)),
		app.Div().Class("plates").Body(fileList(p, job), details(job, log, r, say)),
	)
}

func jobArticle(job protocol.Job, log *session.Log, body ...app.UI) app.UI {
	return app.Article().ID("run").DataSet("state", job.State).DataSet("entries", log.Last).Body(body...)
}

func runActions(p *Page, job protocol.Job) []app.UI {
	wanted := [2]string{job.ID, "poison.npz"}
	label := "Download poison"
	if job.Order != nil {
		wanted[1], label = "report.html", "Download report"
	}
	download := button(cmp.Or(only(p.downloading[wanted], "Fetching…"), label), func() { p.download(wanted) }, job.ID).ID("download")
	return []app.UI{
		only(job.Sweep != "", link(route.Link(route.Sweep, job.Sweep), "button", "Whole sweep")),
		editButton(p, []protocol.Job{job}, false),
		only(digest.HasFile(job, wanted[1]), download),
		endButton(p, job),
	}
}

// standing says where a job stands and why, or once it is done what it found.
func standing(job protocol.Job, log *session.Log, say adviser, finding string) app.UI {
	var text string
	switch job.State {
	case protocol.Queued:
		text = "waiting for a worker"
		if job.Position > 1 {
			text = "waiting behind " + digest.Several(job.Position-1, "other job")
		}
		if !job.Started.IsZero() && log.Reason != "" {
			text += ". It will resume where it stopped: " + log.Reason
		}
	case protocol.Running:
		text = "started " + figure.Duration(max(time.Since(job.Started).Round(time.Second).Seconds(), 0)) + " ago"
		if job.Device == "cpu" && job.Estimate.Seconds >= 1 {
			text += "; the estimate is " + figure.Duration(math.Round(job.Estimate.Seconds))
		}
	case protocol.Cancelled:
		text = "stopped " + cmp.Or(only(log.Last >= job.Entries, log.Reason), "on request") + only(job.Order == nil, ". What it had found by then is below")
	}
	sentence := say.say(cmp.Or(finding, form.Sentence(text)))
	if job.Error != nil {
		sentence = say.explain(job.Error)
	}
	return app.Div().Class("outcome").Body(pill(digest.StatusOf(job)).ID("state").Role("status"), sentence.ID("explanation"))
}

func runPlates(p *Page, job protocol.Job, log *session.Log, r *experiment.Result) []app.UI {
	// A figure that is still to come holds its place, so that the page does not jump.
	until := func(expected bool, text string) string { return only(expected && !job.State.Final(), text) }
	targeted, scores := r.Spec.Target != "none", figure.Scores(r)
	if digest.ScoresOf(r).Name == "accuracy" && r.Classes == nil {
		scores = figure.Figure{}
	}
	return []app.UI{
		plot("attack", cmp.Or(only(targeted, "Residual"), "Attack"), digest.Attack(log, r), until(r.Spec.Attack != "label-flip", "Appears when the attack starts.")),
		plot("training", "Training", digest.Training(log, r), until(true, "Appears when the victim trains.")),
		plot("scores", "Models", scores, until(true, "Appears as each model is tested.")),
		poisonCard(p, job, log, r),
		plot("threshold", "Threshold", figure.Threshold(r), until(targeted, "Appears once there is a target.")),
	}
}

// defense sets the defense's gain against its cost.
func defense(r *experiment.Result) []app.UI {
	d, s := r.Defense, digest.ScoresOf(r)
	if d == nil {
		return nil
	}
	name := digest.Name("defense", d.Name)
	outcome := app.Table().Class("grid").Body(
		app.THead().Body(app.Tr().Body(column("", "Test "+s.Name), column("", "No defense"), column("", name))),
		app.TBody().Body(tableRows([]digest.Row{
			fact("Clean data", s.Write(s.Clean), s.Write(s.DefendedClean)),
			fact("Poisoned data", s.Write(s.Poisoned), s.Write(s.Defended)),
		})...),
	)
	var effects []app.UI
	if figure.Measured(d.Recall) {
		effects = append(effects,
			share(words.Of(r, "caught"), len(d.Caught), r.PoisonCount, "caught"),
			share(words.Of(r, "mistaken"), len(d.Mistaken), r.CleanCount, "mistaken"))
	}
	if costs := words.Facts(r, "turned_away", "certified"); costs != nil {
		effects = append(effects, glossary(costs))
	}
	return []app.UI{
		card("plate broad", "Did the defense help?", app.Div().Class("halves").Body(outcome, only(effects != nil, app.Div().Class("effects").Body(effects...)))).ID("defense"),
		plot("certified", "Certificate", figure.Certified(r), ""),
	}
}

func share(fact words.Fact, part, whole int, class string) app.UI {
	return app.Div().Class("share", class).Body(span("", fact.Label), app.Strong().Text(fact.Value), bar(float64(part)/float64(max(whole, 1))))
}

// bar is a picture of a share that the text beside it gives.
func bar(share float64) app.UI {
	return app.Span().Class("meter").Style("--share", fmt.Sprintf("%.3f", min(max(share, 0), 1)))
}
