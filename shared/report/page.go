// Package report writes self-contained pages about runs, audits and sweeps. A page has
// no script and loads nothing, so it can be mailed or served as it is.
package report

import (
	"poisonlab/shared/advice"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// Page is the layout that every report shares. All of its text is escaped.
type Page struct {
	Kind, Title string
	// Verdict is a word or two, and Tone colours it.
	Verdict string
	Tone    figure.Tone
	// Lead is the finding, in a sentence.
	Lead     string
	Tiles    []Fact
	Notices  []string
	Sections []Section
	Footer   string
	// Advice is set as code wherever the page's sentences spell it.
	Advice []advice.Advice
	// Styles is added to the style sheet.
	Styles string
}

// Fact is a named value, with an optional gloss.
type Fact = words.Fact

// Section shows whichever of its fields are set, in this order.
type Section struct {
	Title string
	// ID lets a link point at the section.
	ID string
	// Prose is a paragraph for each string.
	Prose []string
	// Body is markup that its maker has escaped.
	Body    string
	Gallery *Gallery
	// Figures without marks are left out.
	Figures []figure.Figure
	Facts   []Fact
	Table   *Table
	// Tables stand side by side where there is room.
	Tables  []*Table
	Notes   []string
	Command string
	// Folded lists are closed until the reader opens them.
	Folded []Folded
}

// Folded is a titled list of details.
type Folded struct {
	Title string
	Facts []Fact
}

// Table has a heading for each column of its rows.
type Table struct {
	Columns []string
	Rows    [][]string
	Caption string
}
