package ui

import (
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab"
	"poisonlab/ui/internal/view"
)

// labFile is the lab's page. A server also answers to it without the extension.
const labFile = "lab.html"

// runPage takes over the prerendered page, and never returns.
func runPage() {
	s := &shell{}
	mendAddress()
	// The prerendered lesson stays up until there is a live one to replace it.
	s.follow()
	if !s.inLab {
		first := make(chan struct{})
		s.dispatch = func(change func()) {
			change()
			if s.page != nil && first != nil {
				close(first)
				first = nil
			}
		}
		<-first
		s.catchUp()
	}
	app.RouteWithRegexpFunc(".*", func() app.Composer { return s })
	app.RunWhenOnBrowser()
}

// shell is the root component: the masthead over a lesson or the lab.
type shell struct {
	app.Compo
	widgets
}

// OnMount replaces go-app's routing, which needs to know the site's path when the
// site is built, and takes every fragment for an element to scroll to.
func (s *shell) OnMount(ctx app.Context) {
	s.dispatch = func(change func()) { ctx.Dispatch(func(app.Context) { change() }) }
	window := app.Window()
	window.Set("onclick", nil)
	window.Set("onpopstate", nil)
	browser.Listen(window, "popstate", func(app.Value) { s.dispatch(s.follow) })
	browser.Listen(window, "click", s.onLink)
	browser.Listen(window, "keydown", s.onEscape)
	browser.Listen(window, "dragover", s.onFileDrag)
	browser.Listen(window, "drop", s.onFileDrag)
	s.mounted = true
	s.keepPlaying()
	browser.Ready()
}

func (s *shell) onEscape(e app.Value) {
	if !s.inLab && s.page != nil && s.page.Present && e.Get("key").String() == "Escape" {
		s.dispatch(func() { s.send(view.Action{Verb: view.Set, Key: "present"}) })
	}
}

// Render implements app.Composer.
func (s *shell) Render() app.UI {
	var content app.UI = app.Main().ID("main").Class("sheet").Text("Loading the lesson…")
	root := app.Div().Class("shell")
	switch {
	case s.inLab:
		content = &lab.Page{}
	case s.page != nil:
		if s.page.Story != nil {
			content = s.story()
		} else {
			content = s.lesson()
		}
		root.Class(when(s.page.Present, "present"), when(s.page.Embed, "embed"), when(s.page.Bare, "bare"))
	}
	return root.Body(s.masthead(), content)
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func isLab(file string) bool { return strings.TrimSuffix(file, ".html")+".html" == labFile }
