package report

import (
	_ "embed"
	"fmt"
	"html"
	"io"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
)

//go:embed page.css
var pageCSS string

// builder writes a page. It stands in for html/template, whose use of reflection would
// keep the linker from trimming the playground's wasm.
type builder struct {
	strings.Builder
	advice []advice.Advice
}

// add writes format as it is, and each argument escaped.
func (m *builder) add(format string, texts ...string) {
	escaped := make([]any, len(texts))
	for i, text := range texts {
		escaped[i] = html.EscapeString(text)
	}
	fmt.Fprintf(m, format, escaped...)
}

// addIf is add for one text, and writes nothing if that is empty.
func (m *builder) addIf(format, text string) {
	if text != "" {
		m.add(format, text)
	}
}

// Write writes the page as HTML.
func (p Page) Write(w io.Writer) error {
	m := &builder{advice: p.Advice}
	m.add(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>%s · poisonlab</title>
`, p.Title)
	m.WriteString("<style>" + pageCSS + "@media screen and (prefers-color-scheme: dark){:root{" + chart.DarkColors + "}}" + p.Styles + "</style>\n")
	m.add("</head>\n<body>\n<main>\n")
	m.header(p)
	for _, s := range p.Sections {
		m.section(s)
	}
	m.add("<footer>%s</footer>\n</main>\n</body>\n</html>\n", p.Footer)
	_, err := io.WriteString(w, m.String())
	return err
}

func (m *builder) header(p Page) {
	m.add("<header>\n<p class=\"kind\">poisonlab %s</p>\n<h1>%s</h1>\n<p class=\"lead\">", p.Kind, p.Title)
	if p.Verdict != "" {
		m.add(`<strong class="verdict %s">%s</strong> `, string(p.Tone), p.Verdict)
	}
	m.prose("", p.Lead, "</p>\n")
	m.facts("tiles", p.Tiles)
	for _, notice := range p.Notices {
		m.prose(`<p class="notice" role="note">`, notice, "</p>\n")
	}
	m.add("</header>\n")
}

// prose writes a sentence between two tags. Its advice, and any command in
// backquotes, is set as code.
func (m *builder) prose(open, text, end string) {
	m.WriteString(open)
	stretches := strings.Split(text, "`")
	for i, stretch := range stretches {
		if i%2 == 1 && i < len(stretches)-1 {
			m.add("<code>%s</code>", stretch)
			continue
		}
		if i%2 == 1 {
			stretch = "`" + stretch // it was never closed
		}
		for _, part := range (advice.Text{Plain: stretch, Advice: m.advice}).Parts() {
			m.add(pick(part.Advice != nil, "<code>%s</code>", "%s"), part.Plain)
		}
	}
	m.WriteString(end)
}

func (m *builder) section(s Section) {
	m.add("<section")
	m.addIf(` id="%s"`, s.ID)
	m.add(">\n<h2>%s</h2>", s.Title)
	for _, paragraph := range s.Prose {
		m.prose("<p>", paragraph, "</p>\n")
	}
	m.WriteString(s.Body)
	m.gallery(s.Gallery)
	m.add(`<div class="columns">`)
	for _, f := range s.Figures {
		if len(f.Marks) > 0 {
			// The chart package escapes all of its text.
			m.WriteString("<figure>" + f.SVG())
			m.add("<figcaption>%s</figcaption></figure>\n", f.Caption)
		}
	}
	m.facts("facts", s.Facts)
	m.add("</div>\n")
	m.table(s.Table)
	if len(s.Tables) > 0 {
		// A wider table would have to scroll in half the page.
		const narrow = 3
		m.add(`<div class="%s">`, pick(len(s.Tables[0].Columns) <= narrow, "columns", "stack"))
		for _, t := range s.Tables {
			m.table(t)
		}
		m.add("</div>\n")
	}
	if len(s.Notes) > 0 {
		m.add("<ul>")
		for _, note := range s.Notes {
			m.prose("<li>", note, "</li>")
		}
		m.add("</ul>\n")
	}
	m.command(s.Command)
	for _, folded := range s.Folded {
		if len(folded.Facts) > 0 {
			m.add("<details><summary>%s</summary>", folded.Title)
			m.facts("facts", folded.Facts)
			m.add("</details>\n")
		}
	}
	m.add("</section>\n")
}

func (m *builder) facts(class string, facts []Fact) {
	if len(facts) == 0 {
		return
	}
	m.add("<dl class=\"%s\">\n", class)
	for _, f := range facts {
		m.add("<div><dt>%s</dt><dd>%s", f.Label, f.Value)
		m.addIf("<small>%s</small>", f.Note)
		m.add("</dd></div>\n")
	}
	m.add("</dl>\n")
}

func (m *builder) table(t *Table) {
	if t == nil {
		return
	}
	m.add("<figure>\n<div class=\"scroll\" tabindex=\"0\"><table class=\"numbers\">\n<thead><tr>")
	for _, column := range t.Columns {
		m.add(`<th scope="col">%s</th>`, column)
	}
	m.add("</tr></thead>\n<tbody>\n")
	for _, row := range t.Rows {
		m.add("<tr>")
		for _, cell := range row {
			m.add("<td>%s</td>", cell)
		}
		m.add("</tr>\n")
	}
	m.add("</tbody>\n</table></div>")
	m.addIf("<figcaption>%s</figcaption>", t.Caption)
	m.add("\n</figure>\n")
}

func (m *builder) gallery(g *Gallery) {
	if g == nil {
		return
	}
	m.add("<figure>\n<table class=\"gallery\">\n")
	for _, row := range g.Rows {
		m.add(`<tr><th scope="row">%s</th>`, row.Title)
		for _, p := range row.Pictures {
			m.add(`<td><img src="%s" alt="%s"><small>%s</small></td>`, p.Source, p.Alt, p.Caption)
		}
		m.add("</tr>\n")
	}
	m.add("</table>\n<figcaption>%s</figcaption>\n</figure>\n", g.Caption)
}

// command keeps each word whole, so that a line never breaks inside a flag.
func (m *builder) command(lines string) {
	if lines == "" {
		return
	}
	m.add("<pre><code>")
	for i, line := range strings.Split(lines, "\n") {
		m.WriteString(pick(i > 0, "\n", ""))
		for j, word := range strings.Split(line, " ") {
			m.add(pick(j > 0, " ", "")+"<span>%s</span>", word)
		}
	}
	m.add("</code></pre>\n")
}
