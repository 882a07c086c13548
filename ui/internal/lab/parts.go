package lab

import (
	"reflect"
	"slices"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/figure"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/browser"
	"poisonlab/ui/internal/lab/internal/digest"
)

// button calls do. go-app keeps an element's old handler unless its scope differs,
// so scope must hold whatever do has captured.
func button(label string, do func(), scope ...any) app.HTMLButton {
	scope = append(scope, reflect.ValueOf(do).Pointer())
	return app.Button().Type("button").Text(label).OnClick(func(app.Context, app.Event) { do() }, scope...)
}

func link(address, class, label string) app.HTMLA {
	return app.A().Href("%s", address).Class(class).Text(label)
}

func span(class, text string) app.HTMLSpan { return app.Span().Class(class).Text(text) }

// confirm is a button that asks before it acts.
func confirm(label, question string, yes app.HTMLButton) app.UI {
	return app.Details().Class("menu", "confirm").Body(
		app.Summary().Class("button").Text(label),
		app.Div().Class("panel").Body(app.P().Text(question), yes.Class("danger")),
	)
}

// only returns value if the condition holds. go-app leaves out a nil element.
func only[T any](condition bool, value T) (none T) {
	if condition {
		return value
	}
	return none
}

func header(title, about string, actions ...app.UI) app.UI {
	return app.Div().Class("head").Body(
		app.Div().Class("titles").Body(app.H1().TabIndex(-1).Text(title), app.P().Text(about)),
		app.Div().Class("actions").Body(actions...),
	)
}

// blank fills a view that has nothing to show.
func blank(title, why string, onward app.UI) app.UI {
	return app.Div().Class("blank", "card").Body(app.H1().TabIndex(-1).Text(title), app.P().Text(why), onward)
}

func card(class, title string, body ...app.UI) app.HTMLSection {
	return app.Section().Class("card", class).Body(append([]app.UI{app.H2().Text(title)}, body...)...)
}

func pill(status digest.Status) app.HTMLSpan { return span("pill", status.Text).Class(status.Tone) }

func tile(key string, fact words.Fact) app.UI {
	return app.Div().ID("%s", "tile-"+key).Class("card", "tile", only(fact.Value == digest.Dash, "unknown")).Body(
		span("label", fact.Label), app.Strong().Text(fact.Value), span("note", fact.Note))
}

// plot shows a figure, or until it has marks says when it will. Its SVG is the
// only markup on the page that go-app does not build, and package chart escapes it.
func plot(key, title string, f figure.Figure, awaited string) app.UI {
	if len(f.Marks) == 0 {
		return only(awaited != "", card("plate", title, app.P().Class("awaited").Text(awaited)))
	}
	save := &saveButton{Name: key + ".svg", Title: title, Figure: f}
	return card("plate", title, save, app.Figure().ID("%s", "plot-"+key).Body(&drawing{Figure: f}, app.FigCaption().Text(f.Caption)))
}

// drawing is a component so that a figure is drawn again only when it has changed.
type drawing struct {
	app.Compo
	Figure figure.Figure
}

func (d *drawing) Render() app.UI { return app.Div().Body(app.Raw(d.Figure.SVG())) }

type saveButton struct {
	app.Compo
	Name, Title string
	Figure      figure.Figure
}

func (b *saveButton) Render() app.UI {
	return button("SVG", func() { browser.Save(b.Name, "image/svg+xml", b.Figure.File()) }).Class("plain", "save").Aria("label", "Save as SVG: "+b.Title)
}

// scroller lets a wide table scroll, by keyboard too.
func scroller(label string, table app.HTMLTable) app.UI {
	return app.Div().Class("scroller").Role("group").Aria("label", label).TabIndex(0).Body(table)
}

// column heads a table's column. Its class is that of the column's cells.
func column(class, title string) app.UI { return app.Th().Scope("col").Class(class).Text(title) }

func cell(class, text string) app.UI { return app.Td().Class(class).Text(text) }

func tableRows(rows []digest.Row) (trs []app.UI) {
	for _, row := range rows {
		cells := []app.UI{app.Th().Scope("row").Text(row.Label)}
		for _, value := range row.Values {
			cells = append(cells, cell("", value))
		}
		trs = append(trs, app.Tr().Body(cells...))
	}
	return trs
}

// facts lists labels, each with one value.
func facts(rows []digest.Row) app.UI {
	return app.Table().Class("pairs").Body(app.TBody().Body(tableRows(rows)...))
}

func fact(label string, values ...string) digest.Row { return digest.Row{Label: label, Values: values} }

func fold(title string, body ...app.UI) app.HTMLDetails {
	return app.Details().Class("fold").Body(slices.Insert(body, 0, app.UI(app.Summary().Text(title)))...)
}

func each(root app.Value, selector string, do func(app.Value)) {
	found := root.Call("querySelectorAll", selector)
	for i := range found.Length() {
		do(found.Index(i))
	}
}

// holding is the attribute for a field's value, which syncFields puts in place.
// go-app's own trims the text under the typist, and may come before a menu's options.
func holding(value string) (attribute, marked string) { return "data-holds", "[" + value + "]" }

func syncFields(root app.Value) {
	each(root, "[data-holds]", func(field app.Value) {
		marked := field.Get("dataset").Get("holds").String()
		value := marked[1 : len(marked)-1]
		state := marked + field.Get("textContent").String()
		// A render may come between a click and its change event, and must not undo it.
		if field.Get("synced").String() == state {
			return
		}
		field.Set("synced", state)
		if kind := field.Get("type").String(); kind == "checkbox" || kind == "radio" {
			field.Set("checked", value != "")
		} else if field.Get("value").String() != value {
			field.Set("value", value)
		}
	})
}

// onValue makes a handler that is given its field's text.
func onValue(take func(text string)) app.EventHandler {
	return func(ctx app.Context, _ app.Event) { take(ctx.JSSrc().Get("value").String()) }
}
