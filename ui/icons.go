package ui

import "github.com/maxence-charriere/go-app/v9/pkg/app"

// icons are drawn on a 20 by 20 grid, with a round pen.
var icons = map[string]string{
	"logo":    `<path d="M2 5c5 0 6 10 9 10h7"/><circle cx="11" cy="15" r="2.6" class="dot"/>`,
	"play":    `<path d="M7 4.5v11l9-5.5z" fill="currentColor"/>`,
	"pause":   `<path d="M6 5h2v10H6zM12 5h2v10h-2z" fill="currentColor"/>`,
	"rewind":  `<path d="M5 5v10M15 5v10l-7-5z"/>`,
	"step":    `<path d="M15 5v10M5 5v10l7-5z"/>`,
	"theme":   `<circle cx="10" cy="10" r="7"/><path d="M10 3a7 7 0 0 1 0 14z" fill="currentColor"/>`,
	"present": `<path d="M3 4h14v9H3zM10 13v4M7 17h6"/>`,
	"share":   `<path d="M10 12V3M7 6l3-3 3 3M4 10v7h12v-7"/>`,
	"down":    `<path d="M6 8l4 4 4-4"/>`,
	"save":    `<path d="M10 4v8M7 9l3 3 3-3M5 16h10"/>`,
}

func icon(name string) app.UI {
	return app.Raw(`<svg class="icon" viewBox="0 0 20 20" aria-hidden="true">` + icons[name] + `</svg>`)
}

func iconButton(name, label string) app.HTMLButton {
	return app.Button().Type("button").ID("%s", name).Class("round").Aria("label", label).Title("%s", label).Body(icon(name))
}
