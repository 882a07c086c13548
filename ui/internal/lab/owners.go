package lab

import (
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
)

// ownerCard shows an admin what each owner uses.
func ownerCard(p *Page) app.UI {
	if p.session.Identity.Role != protocol.Admin {
		return nil
	}
	hint := app.P().Class("hint").Text("On the server, poisonlab token creates and replaces tokens, and changes their limits.")
	var items []app.UI
	for _, owner := range p.session.Holdings.Owners {
		use := owner.Use
		held := digest.Several(use.Jobs, "job") + " and " + digest.Several(use.Uploads, "upload")
		about := held + only(use.StorageBytes > 0, " · "+digest.Size(use.StorageBytes)) + only(use.Seconds > 0, " · "+digest.Seconds(use.Seconds)+" computed") +
			only(use.ActiveJobs > 0, " · "+figure.Count(use.ActiveJobs)+" unfinished")
		remove := button("Remove for good", func() { p.session.Holdings.RemoveOwner(owner.ID, p.report) }, owner.ID)
		items = append(items, app.Li().Body(
			app.Div().Class("name").Body(app.Text(owner.Name+" "), span("about", string(owner.Role)+" · "+owner.Standing(time.Now())), app.P().Class("about").Text(about)),
			confirm("Remove", "Remove "+owner.Name+", with "+held+"? This cannot be undone.", remove)))
	}
	return card("plate", "Owners", app.Ul().ID("owners").Class("uploads").Body(items...), hint)
}
