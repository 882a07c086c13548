package lab

import (
	"cmp"
	"slices"
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/form"
)

// reading is the server's account of how the form's upload is read.
type reading struct {
	protocol.Preview
	// of is the upload that Preview is about, and asked the keys that it was last asked with.
	of, asked string
	stale     bool
}

// askPreview asks again if any key that bears on the reading has changed.
func (e *editor) askPreview() {
	keys := e.draft.Reading()
	spec, err := keys.Spec()
	if !keys.HasUpload() || err != nil || keys.Encode() == e.reading.asked {
		return
	}
	asked := keys.Encode()
	e.reading.asked = asked
	e.reading.stale = true
	e.session.Holdings.Preview(spec, func(preview protocol.Preview, err error) {
		if e.reading.asked != asked {
			return
		}
		if err != nil { // the estimate says why, and the next change asks again
			e.reading = reading{Preview: protocol.Preview{Columns: e.columns()}, of: spec.Data}
			return
		}
		e.reading = reading{Preview: preview, of: spec.Data, asked: asked}
	})
}

// columns is empty until the chosen upload is known to be a table.
func (e *editor) columns() []protocol.Column {
	return only(e.reading.of == e.draft["data"], e.reading.Columns)
}

// labelOptions lists a table's columns, after the server's own choice among them.
func (e *editor) labelOptions() []form.Option {
	columns, chosen := e.columns(), e.draft["label"]
	if columns == nil {
		return nil
	}
	options := []form.Option{{Words: form.Words{Title: "Choose a column"}}}
	for _, column := range columns {
		options = append(options, form.Option{Value: column.Name, Words: form.Words{Title: column.Name}})
		if column.Label && chosen == "" {
			options[0].Title = column.Name + " (guessed)"
		}
	}
	if !slices.ContainsFunc(options, func(o form.Option) bool { return o.Value == chosen }) {
		options = append(options, form.Option{Value: chosen, Words: form.Words{Title: chosen}})
	}
	return options
}

// previewCard shows how the upload was read, and lets columns be left out.
func previewCard(e *editor) app.UI {
	const title = "How the file was read"
	switch {
	case !e.draft.HasUpload():
		return card("", title).Hidden(true) // it keeps its place, so that the fields keep the focus
	case e.reading.of != e.draft["data"]:
		return card("", title, app.P().Class("hint").Text("Reading…"))
	}
	preview := e.reading.Preview
	say := e.adviser().knowing(e.reading.Advice...)
	var notes []app.UI
	for _, note := range preview.Notes {
		notes = append(notes, app.Li().Body(say.say(note)))
	}
	return card("", title,
		app.P().ID("read-as").Text(digest.Reading(preview)),
		only(preview.Columns != nil, columnTable(e)),
		app.Ul().Class("notes").Body(notes...),
	).ID("preview").Class(only(e.reading.stale, "stale"))
}

func columnTable(e *editor) app.UI {
	const mostShown = 200 // beyond that, nobody picks columns one by one
	columns := e.columns()
	ignored := form.SplitList(e.draft["ignore"])
	included := form.SplitList(e.draft["include"])
	var rows []app.UI
	for _, c := range columns[:min(len(columns), mostShown)] {
		label := c.Name == e.draft["label"] || c.Label && e.draft["label"] == ""
		used := slices.Contains(included, c.Name) || !slices.Contains(ignored, c.Name) && !c.Ignored
		toggle := func(ctx app.Context, _ app.Event) {
			e.draft.UseColumn(c.Name, ctx.JSSrc().Get("checked").Bool())
			e.replace(e.draft)
		}
		tick := app.Input().Type("checkbox").DataSet("column", c.Name).Aria("label", "Use "+c.Name).Disabled(label).
			Attr(holding(only(used || label, form.Yes))).OnChange(toggle, c.Name)
		cells := make([]string, len(c.Cells))
		for i, text := range c.Cells {
			cells[i] = cmp.Or(strings.TrimSpace(text), "(empty)")
		}
		rows = append(rows, app.Tr().Class(only(label, "chosen"), only(!used && !label, "unused")).Body(
			app.Td().Class("choice").Body(tick), app.Th().Scope("row").Text(c.Name), cell("", c.Kind), cell("cells spare", strings.Join(cells, " · "))))
	}
	table := app.Table().Class("listing", "columns").Body(
		app.THead().Body(app.Tr().Body(column("", "Use"), column("", "Column"), column("", "Read as"), column("spare", "First rows"))),
		app.TBody().Body(rows...),
	)
	more := "The other " + figure.Count(len(columns)-mostShown) + " columns can be named under More settings."
	return app.Div().Body(scroller("The columns", table), only(len(columns) > mostShown, app.P().Class("hint").Text(more)))
}
