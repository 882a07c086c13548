// Package chart draws the SVG charts of the page and the report.
//
// A Chart is two axes and a list of marks, drawn in order. A mark with a Label
// joins the legend. All text is escaped. A value that an axis cannot show (NaN,
// an infinity, or zero on a log axis) is left out, and breaks a line.
//
// The SVG has no size of its own and fills its container. At the default width
// its type is legible in a container of 300 to 600 pixels.
package chart

import (
	"cmp"
	"html"
)

// Chart is one figure.
type Chart struct {
	// Title and Description are for screen readers; the caption is the page's job.
	Title, Description string
	// Width and Height are in SVG units, in which type is 13 high. They default to
	// 380 and 270. The legend adds to the height.
	Width, Height float64
	X, Y          Axis
	Marks         []Mark
}

// Mark is something drawn on a Chart.
type Mark interface {
	// extend widens the axes' automatic ranges to hold the mark.
	extend(x, y *scale)
	draw(c *canvas)
	// keys returns the mark's entries in the legend.
	keys() []key
}

// SVG returns an element for an HTML page. Its colours follow the page's CSS
// variables (see DarkColors), and are those for a light page otherwise.
func (c Chart) SVG() string { return c.render(false) }

// File returns a document for other programs, with plain colours on white.
func (c Chart) File() string { return c.render(true) }

func (c Chart) render(standalone bool) string {
	frame := c.Frame()
	out := &canvas{Frame: frame, standalone: standalone}
	out.raw(`<svg xmlns="http://www.w3.org/2000/svg" class="chart" role="img" viewBox="0 0 `)
	out.pair(frame.Width, frame.Height)
	out.raw(`" aria-label="`, html.EscapeString(printable(c.Title)), `" font-family="system-ui, sans-serif"`)
	out.attribute("font-size", fontSize)
	if standalone {
		out.attribute("width", frame.Width)
		out.attribute("height", frame.Height)
		out.raw(`><title>`, html.EscapeString(printable(c.Title)), `</title><rect width="100%" height="100%" fill="#fff"/`)
	}
	out.raw(`>`)
	if c.Description != "" {
		out.raw(`<desc>`, html.EscapeString(printable(c.Description)), `</desc>`)
	}
	out.drawAxes()
	for _, mark := range c.Marks {
		mark.draw(out)
	}
	if frame.x.empty() && frame.y.empty() {
		out.text(label{x: (frame.left + frame.right) / 2, y: (frame.top + frame.bottom) / 2, text: "no data", anchor: middle, color: Grey})
	}
	out.drawNotes()
	out.drawLegend()
	out.raw(`</svg>`)
	return string(out.buffer)
}

// Frame is a Chart's layout. It maps between data and SVG units, so that a page
// can put controls over a chart.
type Frame struct {
	Width, Height float64 // of the whole SVG

	left, top, right, bottom float64 // of the plot
	x, y                     scale
	legend                   []key
}

// The room around a plot, and between its ticks, in SVG units.
const (
	topMargin      = 10 // half of the highest tick's text
	rightMargin    = 14 // half of the last tick's text
	bottomMargin   = 42 // a line of ticks and a line of label
	labelMargin    = 26 // a line of label, and the gaps beside it
	hairline       = 2  // so that a stroke on the edge is whole
	narrowestTicks = 26.0
	tickRise       = 42
	tickRun        = 60
)

// margin is the room that an axis needs, given what it would with ticks.
func (a Axis) margin(withTicks float64) float64 {
	switch {
	case !a.Bare:
		return withTicks
	case a.Label == "":
		return hairline
	default:
		return labelMargin
	}
}

// Frame lays the chart out.
func (c Chart) Frame() Frame {
	f := Frame{Width: cmp.Or(c.Width, 380), Height: cmp.Or(c.Height, 270), x: newScale(c.X), y: newScale(c.Y)}
	for _, mark := range c.Marks {
		mark.extend(&f.x, &f.y)
		f.legend = append(f.legend, mark.keys()...)
	}
	f.top, f.bottom = topMargin, f.Height-c.X.margin(bottomMargin)
	f.y.settle(f.bottom-f.top, tickRise)
	widest := narrowestTicks
	for _, t := range f.y.ticks {
		widest = max(widest, textWidth(t.text))
	}
	f.left = c.Y.margin(min(widest+labelMargin, f.Width/2))
	f.right = f.Width - rightMargin
	if c.X.Bare {
		f.right = f.Width - hairline
	}
	f.x.settle(f.right-f.left, tickRun)
	f.Height += placeKeys(f.legend, f.Width, f.Height)
	return f
}

// Locate returns where a data point is drawn.
func (f Frame) Locate(x, y float64) (px, py float64) {
	return f.left + f.x.fraction(x)*(f.right-f.left), f.bottom - f.y.fraction(y)*(f.bottom-f.top)
}

// At returns the data point drawn at a place, or the nearest one in the plot.
func (f Frame) At(px, py float64) (x, y float64) {
	p := f.clamp(point{px, py})
	return f.x.value((p.x - f.left) / (f.right - f.left)), f.y.value((f.bottom - p.y) / (f.bottom - f.top))
}
