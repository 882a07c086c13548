package lab

import (
	"cmp"
	"slices"
	"strings"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/form"
)

// field keeps its place while it does not apply, so that the others keep the focus.
func (e *editor) field(f form.Field, byDefault string) app.UI {
	box := app.Div().Class("field").DataSet("key", f.Key)
	if !e.draft.Applies(f.Key) {
		return box.Hidden(true)
	}
	options := e.draft.Options(f.Key, e.session.Server, e.session.Holdings.Uploads)
	if f.Key == "label" {
		options = e.labelOptions()
	}
	help := f.Help
	if i := slices.IndexFunc(options, func(o form.Option) bool { return o.Value == e.draft.Value(f.Key) }); i >= 0 {
		help = cmp.Or(options[i].About, help)
	}
	id := "field-" + f.Key
	hint := app.P().ID("%s", "help-"+f.Key).Class("hint").Text(help)
	label := app.Label().For("%s", id).Text(f.Label)
	set := onValue(func(text string) { e.set(f.Key, text) })
	input := app.Input().ID("%s", id).Aria("describedby", "help-"+f.Key).Aria("invalid", e.blamed == f.Key).Attr(holding(e.draft[f.Key]))
	switch {
	case f.Key == form.JobKind || f.Key == "attack" || f.Key == "defense":
		return box.Class("wide").Body(e.chips(f, options), hint)
	case f.Key == form.Defenses:
		return box.Class("wide").Body(e.ticks(f, options), hint)
	case options != nil:
		var items []app.UI
		for _, option := range options {
			items = append(items, app.Option().Value(option.Value).Text(option.Title))
		}
		menu := app.Select().ID("%s", id).Aria("describedby", "help-"+f.Key).Aria("invalid", e.blamed == f.Key).
			Attr(holding(e.draft.Value(f.Key))).OnChange(set, f.Key).Body(items...)
		return box.Body(label, app.Div().Class("entry").Body(menu, e.uploadButton(f)), hint, e.transfers[f.Key].view())
	case f.Kind == form.Switch:
		toggle := func(ctx app.Context, _ app.Event) { e.set(f.Key, only(ctx.JSSrc().Get("checked").Bool(), form.Yes)) }
		return box.Class("tick").Body(input.Type("checkbox").OnChange(toggle, f.Key), label, hint)
	}
	input.Type("text").Spellcheck(false).OnInput(set, f.Key)
	if f.Kind == form.Whole {
		input.Attr("inputmode", "numeric")
	}
	if f.Kind != form.Text && e.draft[f.Key] == "" && (f.Key != "budget" || e.draft.Kind() != protocol.KindAudit) {
		input.Placeholder("%s", byDefault)
	}
	percent := f.Kind == form.Percent || f.Key == form.Budgets
	return box.Body(label, app.Div().Class("entry").Body(input, only(percent, span("unit", "%"))), hint)
}

// chips shows all of a few choices at once.
func (e *editor) chips(f form.Field, options []form.Option) app.UI {
	var chips []app.UI
	for _, option := range options {
		radio := app.Input().Type("radio").ID("%s", f.Key+"-"+option.Value).Name("%s", f.Key).Attr(holding(only(option.Value == e.draft.Value(f.Key), form.Yes))).
			OnChange(func(app.Context, app.Event) { e.set(f.Key, option.Value) }, f.Key, option.Value)
		chips = append(chips, app.Label().Body(radio, span("", option.Title)))
	}
	return app.Div().Class("chips").Role("radiogroup").Aria("label", f.Label).Aria("describedby", "help-"+f.Key).Body(chips...)
}

// ticks lets any of a few choices be made.
func (e *editor) ticks(f form.Field, options []form.Option) app.UI {
	var chips []app.UI
	chosen := form.SplitList(e.draft[f.Key])
	for _, option := range options {
		toggle := func(app.Context, app.Event) { e.set(f.Key, form.Toggle(e.draft[f.Key], option.Value)) }
		box := app.Input().Type("checkbox").ID("%s", f.Key+"-"+option.Value).Attr(holding(only(slices.Contains(chosen, option.Value), form.Yes))).
			OnChange(toggle, f.Key, option.Value)
		chips = append(chips, app.Label().Body(box, span("", option.Title)))
	}
	return app.Div().Class("chips").Role("group").Aria("label", f.Label).Aria("describedby", "help-"+f.Key).Body(chips...)
}

func (e *editor) uploadButton(f form.Field) app.UI {
	if !form.TakesFile(f.Key) {
		return nil
	}
	return chooser("upload-"+f.Key, "Upload", " a file as the "+strings.ToLower(f.Label), func(input app.Value) { e.upload(f.Key, input) })
}
