package ui

import (
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/view"
)

// history keeps the address bar in step with the lesson.
type history struct {
	edits int
	// opened is the serial of the latest Open, before which links are stale.
	opened int
	// lastKey names the control behind the latest action. A run of quick changes
	// to one control shares an entry.
	lastKey, recordedKey string
	recordedAt           time.Time
}

// quickChange is longer than a key takes to start repeating.
const quickChange = 700 * time.Millisecond

// mendAddress escapes stray percent signs, on which go-app would panic.
func mendAddress() {
	address := app.Window().Get("location").Get("href").String()
	if _, err := url.Parse(address); err != nil {
		page, fragment, _ := strings.Cut(address, "#")
		app.Window().Get("history").Call("replaceState", nil, "", page+"#"+strings.ReplaceAll(fragment, "%", "%25"))
	}
}

// follow shows what the address bar says.
func (s *shell) follow() {
	location := app.Window().Get("location")
	_, file := path.Split(location.Get("pathname").String())
	s.inLab = isLab(file)
	if s.inLab {
		app.Window().Get("document").Set("title", "Lab · poisonlab")
		return
	}
	s.send(view.Action{Verb: view.Open, Key: file, Value: strings.TrimPrefix(location.Get("hash").String(), "#")})
	s.opened, s.recordedKey = s.serial, ""
}

// onLink follows the site's own links without loading the page again.
func (s *shell) onLink(e app.Value) {
	link := e.Get("target").Call("closest", "a[data-page]")
	if !link.Truthy() || e.Get("metaKey").Truthy() || e.Get("ctrlKey").Truthy() || e.Get("shiftKey").Truthy() {
		return
	}
	e.Call("preventDefault")
	app.Window().Get("history").Call("pushState", nil, "", link.Get("href"))
	app.Window().Call("scrollTo", 0, 0)
	s.dispatch(s.follow)
}

func (s *shell) record(page *view.Page) {
	edited := page.Edits != s.edits
	s.edits = page.Edits
	if s.inLab || page.Serial < s.opened {
		return
	}
	if s.page == nil || s.page.Serial < s.opened || s.page.Title != page.Title {
		app.Window().Get("document").Set("title", page.Title+" · poisonlab")
	}
	if !edited {
		return
	}
	method := "pushState"
	if s.lastKey == s.recordedKey && time.Since(s.recordedAt) < quickChange {
		method = "replaceState"
	}
	s.recordedKey, s.recordedAt = s.lastKey, time.Now()
	browser.Record(method, page.Link)
}
