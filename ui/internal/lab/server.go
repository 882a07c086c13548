package lab

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
)

func serverView(p *Page) app.UI {
	s := p.session
	var sets []string
	for _, name := range s.Server.Choices["data"] {
		sets = append(sets, digest.Name("data", name))
	}
	offer := []digest.Row{fact("Version", s.Server.Version), fact("Data sets", strings.Join(sets, ", ")), fact("Queue", queueLength(s.Server))}
	for _, worker := range s.Server.Workers {
		offer = append(offer, fact(digest.Name("device", worker.Device)+" worker", worker.Name+", "+digest.Several(worker.Slots, "job")+" at a time"))
	}
	const fetching = "Whoever runs the server can add a data set with poisonlab data fetch."
	return app.Section().ID("server").Body(
		header("Server", s.Account.Address, button("Sign out", p.signOut).ID("sign-out")),
		app.Div().Class("plates").Body(
			card("plate", "What it offers", facts(offer), only(!slices.Contains(s.Server.Choices["data"], "mnist"), app.P().Class("hint").Text(fetching))),
			card("plate", "Your token", facts(allowances(s.Identity))),
		),
		app.Div().Class("plates").Body(card("plate", "Your uploads", uploadList(p))),
		app.Div().Class("plates").Body(ownerCard(p)),
	)
}

func allowances(who protocol.Identity) []digest.Row {
	limit := func(label string, limited bool, value string) digest.Row {
		return fact(label, cmp.Or(only(limited, value), "no limit"))
	}
	l := who.Limits
	return []digest.Row{
		fact("Name", who.Name), fact("Role", string(who.Role)),
		fact("Token", form.Capital(protocol.Owner{Identity: who}.Standing(time.Now()))),
		limit("Time for one job", l.JobSeconds > 0, figure.Duration(l.JobSeconds)),
		limit("Memory for one job", l.JobMemoryBytes > 0, digest.Size(l.JobMemoryBytes)),
		limit("Jobs at once", l.ActiveJobs > 0, figure.Count(l.ActiveJobs)),
		limit("Storage", l.StorageBytes > 0, digest.Size(l.StorageBytes)),
		limit("One upload", l.UploadBytes > 0, digest.Size(l.UploadBytes)),
	}
}

func uploadList(p *Page) app.UI {
	if len(p.session.Holdings.Uploads) == 0 {
		return app.P().Class("hint").Text("None yet. The form for a new job takes your own data and weights.")
	}
	var items []app.UI
	for _, upload := range p.session.Holdings.Uploads {
		remove := button("Delete for good", func() { p.session.Holdings.DeleteUpload(upload.ID, p.report) }, upload.ID)
		items = append(items, app.Li().Body(
			span("name", upload.Name), span("about", digest.Size(upload.Size)+" · "+digest.Ago(upload.Created, time.Now())),
			confirm("Delete", "Delete "+upload.Name+"? Finished runs keep their results.", remove)))
	}
	return app.Ul().ID("uploads").Class("uploads").Body(items...)
}
