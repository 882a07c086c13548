// Package lesson is the playground's story and lessons, with no page around them. A
// Session takes what the reader does and returns what to show. Every attack in it is
// a Spec that goes through package experiment, as on the command line.
package lesson

import (
	"slices"
	"strings"
)

// lesson is one page. To add one, write its file and list it below.
type lesson struct {
	file, name, title string
	// about is its line in the list of lessons.
	about string
	// lead opens the page and text closes it. Both are HTML. The lead must not answer
	// the question; the text may, since it stays folded until the reader has guessed.
	lead, text string
	question   question
	settings   []setting
	draw       func(*scene) error
}

var lessons = []*lesson{&story, &tipping, &limit, &threePoints, &regression, &phase, &sandbox, &defenses, &box, &digits, &ceiling, &ownTable}

// FrontFile is the site's first page, which shows the story.
const FrontFile = "index.html"

// Files lists the pages of the story and the lessons, in order.
func Files() []string {
	var files []string
	for _, l := range lessons {
		files = append(files, l.file)
	}
	return files
}

// lessonAt accepts a name without its extension too, as some hosts serve it. Any
// other name is the front page.
func lessonAt(file string) (l *lesson, front bool) {
	i := slices.Index(Files(), strings.TrimSuffix(file, ".html")+".html")
	return lessons[max(0, i)], i < 0
}
