package lab

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
	"poisonlab/ui/internal/lab/internal/session"
)

// knownFiles says what a run folder's files are, the most wanted first.
var knownFiles = []form.Words{
	{Title: "admitted.csv", About: "The rows that pass the gate"},
	{Title: "rejected.csv", About: "The others, each with its reason"},
	{Title: "screen.json", About: "Their numbers and reasons"},
	{Title: "gate.json", About: "The rule for new rows"},
	{Title: "poison.npz", About: "The poison, for NumPy"},
	{Title: "poison.csv", About: "The poison, in your columns"},
	{Title: "report.html", About: "A report on one page"},
	{Title: "result.json", About: "Every figure and setting"},
	{Title: "clean.safetensors", About: "The clean model"},
	{Title: "target.safetensors", About: "The target"},
	{Title: "retrained.safetensors", About: "The retrained model"},
	{Title: "undefended.safetensors", About: "The model with no defense"},
	{Title: "certificate.json", About: "The proof of the lower bound"},
	{Title: "reference.safetensors", About: "The weights that prove the ceiling"},
	{Title: "proof.safetensors", About: "The rest of that proof"},
	{Title: "SHA256SUMS", About: "The files' checksums"},
}

// fileList offers a job's run folder, and its Spec at any time.
func fileList(p *Page, job protocol.Job) app.UI {
	row := func(name, content, size string, save func()) app.UI {
		return app.Li().Body(button("", save, job.ID, name).DataSet("file", name).Body(span("name", name), span("about", content), span("size", size)))
	}
	rank := func(file protocol.File) int {
		return slices.IndexFunc(knownFiles, func(known form.Words) bool { return known.Title == file.Name })
	}
	var items []app.UI
	for _, file := range slices.SortedStableFunc(slices.Values(job.Files), func(a, b protocol.File) int { return rank(a) - rank(b) }) {
		key, content := [2]string{job.ID, file.Name}, ""
		if i := rank(file); i >= 0 {
			content = knownFiles[i].About
		}
		items = append(items, row(file.Name, content, cmp.Or(only(p.downloading[key], "fetching…"), digest.Size(file.Size)), func() { p.download(key) }))
	}
	asked := job.NamedSpec()
	if job.Order != nil {
		asked = job.Named(job.Order.Spec)
	}
	spec := only(job.Kind != protocol.KindScreen, row("spec.json", "The settings, for poisonlab "+string(cmp.Or(job.Kind, protocol.KindRun)), "", func() {
		text, _ := json.MarshalIndent(asked, "", "  ") // it came as JSON
		browser.Save("spec.json", "application/json", string(text)+"\n")
	}))
	return card("plate", "Downloads", app.Ul().Class("files").Body(append(items, spec)...),
		only(!job.State.Final(), app.P().Class("hint").Text("The poison, the models and a report come when the run is done.")))
}

func (p *Page) download(key [2]string) {
	if p.downloading[key] {
		return
	}
	p.downloading[key] = true
	p.session.Orders.Download(key[0], key[1], func(err error) {
		delete(p.downloading, key)
		p.report(err)
	})
}

// provenance says where a job came from.
func provenance(job protocol.Job) []digest.Row {
	about := []digest.Row{fact("Job", job.ID), fact("Submitted", job.Created.Local().Format("2 Jan 2006, 15:04")+", by "+job.Owner)}
	if r := job.Result; r != nil {
		about = append(about, fact("Computed", "on "+r.Device+only(job.Cached, ", for an earlier job")), fact("Version", r.Version))
	}
	return about
}

// details has all that is known of a job, folded.
func details(job protocol.Job, log *session.Log, r *experiment.Result, say adviser) app.UI {
	var endings []digest.Row
	for _, name := range log.Stages(job) {
		if stage := log.Stage(name); stage.Done {
			endings = append(endings, fact(digest.StageName(name), stage.Message))
		}
	}
	var notes []app.UI
	for _, note := range r.Source.Notes {
		notes = append(notes, say.say(note))
	}
	measures := digest.Measures(r)
	return card("plate", "Details", facts(provenance(job)),
		fold("Measurements", facts(measures)).Hidden(len(measures) == 0),
		fold("Settings", facts(digest.Settings(job.NamedSpec()))),
		fold("How each stage ended", facts(endings)).Hidden(endings == nil),
		fold("How the data was read", notes...).ID("reading").Hidden(notes == nil),
	)
}
