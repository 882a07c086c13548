package lab

import (
	"slices"
	"strconv"

	"github.com/maxence-charriere/go-app/v9/pkg/app"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/ui/internal/lab/internal/digest"
	"poisonlab/ui/internal/lab/internal/session"
)

// poisonCard shows the poison as it stands, or as it stood at an earlier step.
func poisonCard(p *Page, job protocol.Job, log *session.Log, r *experiment.Result) app.UI {
	count := len(log.Pictures)
	if count == 0 {
		expected := !job.State.Final() && !log.Stage(experiment.StageAttack).Done && !r.Spec.Frozen
		return only(expected, card("plate broad", "Poison", app.P().Class("awaited").Text("Appears when the attack starts, for images and small tables.")))
	}
	at := count
	if p.picture > 0 {
		at = min(p.picture, count)
	}
	shown := log.Pictures[at-1]
	var content app.UI
	if columns := gallery(log.Pictures[0], shown, r.Classes); columns != nil {
		caption := "The first poison points"
		if log.Pictures[0].Step == 0 {
			caption += ", each below the image that the attack began with"
		}
		content = app.Figure().Body(app.Ul().Class("gallery").Body(columns...),
			app.FigCaption().Text(caption+". An image that leaves the valid range is stretched to be visible."))
	} else if f := digest.Scatter(shown.Snapshot, r.Classes); f.Marks != nil {
		content = app.Figure().Body(&drawing{Figure: f}, app.FigCaption().Text(f.Caption))
	} else {
		return nil
	}
	step := "step " + figure.Count(shown.Step)
	slider := app.Input().ID("scrubber").Type("range").Min(1).Max(count).Step(1).Attr(holding(strconv.Itoa(at))).
		Aria("label", "Step of the attack").Aria("valuetext", step).OnInput(p.onScrub)
	return card("plate", "Poison", content, app.Div().Class("scrubber").Hidden(count == 1).Body(slider, span("", step))).
		ID("poison").DataSet("step", shown.Step).Class(only(shown.Pixels != nil, "broad"))
}

// onScrub follows the latest picture again once the slider is back at its end.
func (p *Page) onScrub(ctx app.Context, _ app.Event) {
	slider := ctx.JSSrc()
	p.picture = only(slider.Get("value").String() != slider.Get("max").String(), slider.Get("valueAsNumber").Int())
}

// gallery has a column for each image, with what it was at step 0 if that is known.
func gallery(first, shown session.Picture, classes []string) (columns []app.UI) {
	before := only(first.Step == 0, images(first.Snapshot, "The starting image of poison point "))
	for i, image := range images(shown.Snapshot, "Poison point ") {
		var origin app.UI
		if i < len(before) {
			origin = before[i]
		}
		columns = append(columns, app.Li().Body(origin, image, span("", digest.Label(shown.Labels[i], classes))))
	}
	return columns
}

func images(poison *experiment.Snapshot, name string) (all []app.UI) {
	shape := poison.Shape
	if len(shape) != 3 || slices.Min(shape) < 1 || len(poison.Pixels) != len(poison.Labels)*shape[0]*shape[1]*shape[2] {
		return nil
	}
	for pixels := range slices.Chunk(poison.Pixels, shape[0]*shape[1]*shape[2]) {
		all = append(all, &canvas{Shape: [3]int(shape), Pixels: string(pixels), Name: name + strconv.Itoa(len(all)+1)})
	}
	return all
}

// canvas paints one image, whose Pixels are channels × height × width.
type canvas struct {
	app.Compo
	Shape        [3]int
	Pixels, Name string
}

func (c *canvas) Render() app.UI {
	return app.Canvas().Width(c.Shape[2]).Height(c.Shape[1]).Role("img").Aria("label", c.Name)
}

func (c *canvas) OnMount(ctx app.Context) { c.OnUpdate(ctx) }

func (c *canvas) OnUpdate(app.Context) {
	const opaque = 255
	area := c.Shape[1] * c.Shape[2]
	plane := only(c.Shape[0] == 3, area) // anything but colour shows its first channel in grey
	colors := make([]byte, 0, 4*area)
	for i := range area {
		colors = append(colors, c.Pixels[i], c.Pixels[i+plane], c.Pixels[i+2*plane], opaque)
	}
	context := c.JSValue().Call("getContext", "2d")
	image := context.Call("createImageData", c.Shape[2], c.Shape[1])
	app.CopyBytesToJS(image.Get("data"), colors)
	context.Call("putImageData", image, 0, 0)
}
