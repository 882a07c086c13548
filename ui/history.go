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
func (c *connection) follow() {
	location := app.Window().Get("location")
	_, file := path.Split(location.Get("pathname").String())
	c.inLab = isLab(file)
	if c.inLab {
		app.Window().Get("document").Set("title", "Lab · poisonlab")
		return
	}
	c.send(view.Action{Verb: view.Open, Key: file, Value: strings.TrimPrefix(location.Get("hash").String(), "#")})
	c.opened, c.recordedKey = c.serial, ""
}

// onLink follows the site's own links without loading the page again.
func (c *connection) onLink(e app.Value) {
	link := e.Get("target").Call("closest", "a[data-page]")
	if !link.Truthy() || e.Get("metaKey").Truthy() || e.Get("ctrlKey").Truthy() || e.Get("shiftKey").Truthy() {
		return
	}
	e.Call("preventDefault")
	app.Window().Get("history").Call("pushState", nil, "", link.Get("href"))
	app.Window().Call("scrollTo", 0, 0)
	c.dispatch(c.follow)
}

func (c *connection) record(page *view.Page) {
	edited := page.Edits != c.edits
	c.edits = page.Edits
	if c.inLab || page.Serial < c.opened {
		return
	}
	if c.page == nil || c.page.Serial < c.opened || c.page.Title != page.Title {
		app.Window().Get("document").Set("title", page.Title+" · poisonlab")
	}
	if !edited {
		return
	}
	method := "pushState"
	if c.lastKey == c.recordedKey && time.Since(c.recordedAt) < quickChange {
		method = "replaceState"
	}
	c.recordedKey, c.recordedAt = c.lastKey, time.Now()
	browser.Record(method, page.Link)
}
