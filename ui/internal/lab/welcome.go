package lab

import (
	"cmp"
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab/internal/route"
	"poisonlab/ui/internal/lab/internal/session"
	"poisonlab/ui/internal/lab/internal/web"
)

// signIn is the state of the form that connects to a server.
type signIn struct {
	address, token string
	// typed says that the account being tried came from the form, which then stays up.
	typed   bool
	trouble error
}

func (p *Page) resumeAccount() {
	if stored := web.Account.Load(); stored != "" {
		var account session.Account
		account, p.signIn.trouble = session.DecodeAccount(stored)
		if p.signIn.trouble == nil {
			p.connect(account.Address, account.Token)
		}
	}
}

func (p *Page) connect(address, token string) {
	p.disconnect()
	account, err := session.ParseAccount(address, token)
	p.signIn.trouble = cmp.Or(err, account.CheckFrom(web.Origin()))
	if p.signIn.trouble == nil {
		p.session = session.Start(p.network, web.Origin(), account)
	}
}

func (p *Page) disconnect() {
	if p.session != nil {
		p.session.Close()
	}
	p.editor.close()
	p.session, p.lists = nil, 0
}

// forgetAccount drops a token that the server refused. A mistyped link must not
// cost the good one that the browser has kept.
func (p *Page) forgetAccount() {
	if web.Account.Load() == p.session.Account.Encode() {
		web.Account.Clear()
	}
}

func (p *Page) signOut() {
	p.disconnect()
	p.signIn = signIn{}
	web.Account.Clear()
	web.Draft.Clear()
	p.open(route.New)
}

func (p *Page) retry() {
	if p.session != nil {
		p.session.Retry()
	}
}

func (p *Page) onSignIn(_ app.Context, e app.Event) {
	e.PreventDefault()
	p.signIn.typed = true
	address := strings.TrimSpace(p.signIn.address)
	if address == "" && p.signIn.token != "" {
		address = web.Site()
	}
	p.connect(address, p.signIn.token)
}

// welcome is the page without a server. It is prerendered, with no browser to ask.
func welcome(p *Page) app.UI {
	trouble, progress := p.signIn.trouble, ""
	if s := p.session; s != nil {
		trouble = s.Trouble
		if s.Status != session.Ended {
			progress = "Connecting to " + s.Account.Address + "…"
		}
		if trouble == nil && !p.signIn.typed {
			return blank("The lab", progress, nil)
		}
	}
	var problem app.UI
	if trouble != nil {
		problem = prose(trouble.Error())
	}
	origin := "https://this.site"
	if app.IsClient {
		origin = web.Origin()
	}
	address := app.Input().ID("address").Type("text").Attr("inputmode", "url").Attr("autocomplete", "off").Attr("autocapitalize", "off").Spellcheck(false).
		Placeholder("http://127.0.0.1:8080/lab#token=…").Attr(holding(p.signIn.address)).OnInput(onValue(func(text string) { p.signIn.address = text }))
	token := app.Input().ID("token").Type("password").Attr("autocomplete", "off").Aria("describedby", "token-help").
		Attr(holding(p.signIn.token)).OnInput(onValue(func(text string) { p.signIn.token = text }))
	return app.Section().Class("welcome").Body(
		app.H1().TabIndex(-1).Text("The lab"),
		app.P().Class("intro").Text("Poison models of real images, or of your own data, and watch it happen. The lab's experiments are too large for a browser, so they run on a server: your own machine, or one that your class shares."),
		app.Div().Class("pair").Body(
			card("", "Connect to a server", app.Form().OnSubmit(p.onSignIn).Body(
				app.Div().Class("field").Body(app.Label().For("address").Text("Sign-in link or address"), address),
				app.Div().Class("field").Body(app.Label().For("token").Text("Token"), token,
					app.P().ID("token-help").Class("hint").Text("A sign-in link has its own. For the server that this page came from, the token alone is enough.")),
				app.Div().ID("trouble").Class("problem").Role("alert").Body(problem),
				app.Div().Class("actions").Body(
					app.Button().ID("connect").Type("submit").Class("primary").Text("Connect"),
					span("hint", progress).Role("status"),
				),
			)),
			card("", "No server yet? Start one",
				app.P().Text("Run this on your machine, and open the link that it prints. It fetches MNIST the first time."),
				command("poisonlab serve --prepare mnist"),
				app.P().Text("In the source folder, this builds it first:"),
				command("make run"),
				app.P().Text("To use it from this page instead, let this site in, and paste the link here:"),
				command("poisonlab serve --prepare mnist --allow-origin "+origin),
			),
		),
	)
}

func command(line string) app.UI {
	var words []app.UI
	for word := range strings.FieldsSeq(line) { // a line must not break inside a flag
		words = append(words, app.Span().Text(word), app.Text(" "))
	}
	return app.Div().Class("command").Body(
		app.Code().Body(words...),
		button("Copy", func() { browser.Copy(line, "Copied the command") }, line).Class("plain").Aria("label", "Copy "+line),
	)
}
