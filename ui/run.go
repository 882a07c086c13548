// Package ui is the playground and the lab as web pages. Run is the whole of their
// WebAssembly program, and Prerender gives the HTML to show until that arrives.
//
// A lesson's page computes nothing: it sends what the reader does to a Web Worker,
// and shows what comes back.
package ui

import (
	"context"
	"fmt"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/ui/internal/lesson"
	"poisonlab/ui/internal/mnist"
	"poisonlab/ui/internal/view"
	"poisonlab/ui/internal/worker"
)

// Run takes over a prerendered page or, in a Web Worker, computes for one. It
// never returns.
func Run() {
	if app.Window().Get("document").IsUndefined() {
		worker.Run()
	} else {
		runPage()
	}
}

// Page is one HTML file of the site.
type Page struct {
	File, Title string
	// Body is the content of its body element.
	Body string
	// Previews are template elements with other bodies, which public/loading.js may
	// show in Body's place.
	Previews string
}

// Prerender returns the front page, then the story and the lessons in order, each with
// its default experiment done, and then the lab.
func Prerender() []Page {
	var pages []Page
	for _, file := range lesson.Files() {
		pages = append(pages, prerender(file, "", "wide"))
	}
	// The story can be read to its end before the program arrives, on a phone too.
	story := &pages[0]
	for chapter := 1; chapter <= lesson.Chapters; chapter++ {
		for _, room := range []string{"wide", "narrow"} {
			page := prerender(story.File, fmt.Sprint("chapter=", chapter), room)
			story.Previews += preview(fmt.Sprint("chapter-", chapter, "-", room), page)
		}
	}
	front := *story
	front.File = lesson.FrontFile
	front.Previews += preview("with-keys", prerender(front.File, "v=1", "wide"))
	lab := Page{File: labFile, Title: "Lab", Body: render(connection{inLab: true})}
	return append(append([]Page{front}, pages...), lab)
}

// prerender includes the secondary figures, folded, since a link may embed any of them.
func prerender(file, fragment, room string) Page {
	session := lesson.NewSession(nil)
	session.Apply(view.Action{Verb: view.Open, Key: file, Value: fragment})
	session.Apply(view.Action{Verb: view.Fit, Value: room})
	session.Apply(view.Action{Verb: view.Set, Key: "more", Value: "1"})
	page := session.Finish(context.Background())
	page.Unfolded = false
	page.Report = "" // it would outweigh the page
	return Page{File: file, Title: page.Title, Body: render(connection{page: page})}
}

func render(c connection) string {
	s := &shell{widgets: widgets{connection: c}}
	return app.HTMLString(s.Render())
}

func preview(name string, page Page) string {
	return `<template id="preview-` + name + `">` + page.Body + "</template>"
}

// OnDemand returns the site's files that a lesson fetches when it needs them, by name.
func OnDemand() (map[string][]byte, error) {
	digits, err := mnist.Content(context.Background())
	return map[string][]byte{mnist.File: digits}, err
}
