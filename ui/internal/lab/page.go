// Package lab is the page for a lab server: it submits jobs, watches them, and
// compares their results. The server computes everything.
package lab

import (
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/protocol"
	"poisonlab/shared/report"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
	"poisonlab/ui/internal/lab/internal/web"
)

// redrawGap lets a burst of messages, such as a whole log, share one render.
const redrawGap = 80 * time.Millisecond

// Page is the lab. It renders the document's main element.
type Page struct {
	app.Compo

	session *session.Session // nil until there is an account to try
	signIn  signIn
	route   route.Route
	editor  editor
	visit

	// lists is the session's count when the view last fetched what it shows.
	lists int
	// downloading marks the files on their way, by job and name.
	downloading map[[2]string]bool

	network   web.Network
	redrawing bool
	settler   app.Func
	stops     []func()
	stopClock func()
}

// visit is what the page forgets when it goes to another view.
type visit struct {
	// notice says why the latest action failed.
	notice error
	// arrived is set until the new view has been given the focus.
	arrived bool
	// busy is set while an action that leaves the view is under way.
	busy bool
	// picture counts from 1 to the picture of the poison that is shown; 0 follows the latest.
	picture int
	// findings is the report of the audit or certificate in view, and screening a file on its way to that gate.
	findings  *report.Page
	screening *transfer
	filter    string
	chosen    []string
}

// OnMount implements app.Mounter.
func (p *Page) OnMount(app.Context) {
	p.network = web.Network{Changed: p.changed}
	p.downloading = map[[2]string]bool{}
	p.settler = app.FuncOf(func(app.Value, []app.Value) any {
		p.settle()
		return nil
	})
	// The masthead's link to the lab changes the address with no event but its click.
	for _, event := range []string{"hashchange", "click"} {
		p.stops = append(p.stops, web.Listen(app.Window(), event, func(app.Value) { p.follow() }))
	}
	p.stops = append(p.stops, web.Listen(app.Window(), "online", func(app.Value) { p.retry() }))
	p.follow()
	p.arrived = false
	if p.session == nil {
		p.resumeAccount()
	}
	p.tick(0)
}

// OnDismount implements app.Dismounter. The jobs go on.
func (p *Page) OnDismount() {
	if p.settler == nil {
		return
	}
	for _, stop := range p.stops {
		stop()
	}
	p.stopClock()
	p.disconnect()
	web.After(0, p.settler.Release)
}

// follow shows what the address bar says.
func (p *Page) follow() {
	location := app.Window().Get("location")
	fragment := location.Get("hash").String()
	if _, token := protocol.SplitLink(fragment); token != "" {
		// Replacing the entry keeps the token out of the back button and of copied links.
		app.Window().Get("history").Call("replaceState", nil, "", location.Get("pathname").String())
		p.connect(web.Site(), token)
		fragment = ""
		p.Update()
	}
	if next := route.Parse(fragment); next.Link() != p.route.Link() {
		p.route, p.visit = next, visit{arrived: true}
		p.load()
		p.Update()
	}
}

func (p *Page) open(view route.View, ids ...string) {
	app.Window().Get("location").Set("hash", route.Link(view, ids...))
}

// ready reports whether there is enough to show, even if the connection is down.
func (p *Page) ready() bool {
	s := p.session
	return s != nil && s.Status != session.Ended && s.Lists > 0 && s.Server.Protocol != 0
}

// load asks the server for what the view shows.
func (p *Page) load() {
	if !p.ready() {
		return
	}
	var watched []string
	switch p.route.View {
	case route.Run, route.Compare:
		watched = p.route.IDs
	case route.Sweep:
		p.session.LoadSweep(p.route.IDs[0])
	case route.New:
		p.session.RefreshServer()
		p.session.Holdings.RefreshUploads()
		p.editor.open(p.session, p.network)
	case route.Server:
		p.session.RefreshServer()
		p.session.Holdings.RefreshUploads()
		p.session.Holdings.RefreshOwners()
	}
	p.session.Watch(watched...)
}

// changed follows any news from the server.
func (p *Page) changed() {
	switch {
	case p.session == nil:
	case p.session.Rejected:
		p.forgetAccount()
	case p.ready() && p.lists != p.session.Lists:
		if p.lists == 0 {
			web.Account.Save(p.session.Account.Encode())
			p.signIn = signIn{}
		}
		p.lists = p.session.Lists
		p.load()
	}
	if !p.redrawing {
		p.redrawing = true
		web.After(redrawGap, func() {
			p.redrawing = false
			if p.Mounted() {
				p.Update()
			}
		})
	}
}

// tick keeps the times on the page current, and the length of the server's queue.
func (p *Page) tick(seconds int) {
	const slowly = 10
	if p.ready() && p.session.Status == session.Live {
		if seconds%slowly == 0 && (p.route.View == route.New || p.route.View == route.Server) {
			p.session.RefreshServer()
		}
		if seconds%slowly == 0 || p.route.View == route.Run && p.session.Unfinished() > 0 {
			p.changed()
		}
	}
	p.stopClock = web.After(time.Second, func() { p.tick(seconds + 1) })
}

// report takes the end of an action.
func (p *Page) report(err error) { p.notice = err }

// Render implements app.Composer.
func (p *Page) Render() app.UI {
	if p.settler != nil {
		app.Window().Call("queueMicrotask", p.settler)
	}
	main := app.Main().ID("main").Class("sheet", "lab")
	if !p.ready() {
		return main.Body(welcome(p))
	}
	return main.Class("workspace").Body(sidebar(p), app.Div().Class("view").Body(alerts(p), p.view()))
}

func (p *Page) view() app.UI {
	switch p.route.View {
	case route.Run:
		return runView(p, p.route.IDs[0])
	case route.Sweep:
		return sweepView(p, p.route.IDs[0])
	case route.Compare:
		return compareView(p, p.route.IDs)
	case route.History:
		return historyView(p)
	case route.Server:
		return serverView(p)
	default:
		return p.editor.view()
	}
}

// settle finishes a render with what go-app cannot express.
func (p *Page) settle() {
	if !p.Mounted() {
		return
	}
	document := app.Window().Get("document")
	heading := p.JSValue().Call("querySelector", "h1")
	title := "Lab · poisonlab"
	if p.ready() {
		title = heading.Get("textContent").String() + " · " + title
	}
	if state := document.Call("getElementById", "state"); state.Truthy() { // for a tab in the background
		title = state.Get("textContent").String() + " · " + title
	}
	if document.Get("title").String() != title {
		document.Set("title", title)
	}
	syncFields(p.JSValue())
	if p.arrived {
		p.arrived = false
		// go-app reuses elements, and with them the last view's open folds.
		each(p.JSValue(), "details[open]", func(fold app.Value) { fold.Set("open", false) })
		heading.Call("focus", map[string]any{"preventScroll": true})
		app.Window().Call("scrollTo", 0, 0)
	}
	if p.route.View == route.New {
		p.editor.showAdvised(p.JSValue())
	}
}
