package chart

import (
	"cmp"
	"math"
	"slices"
)

// Shape tells series apart where colour cannot.
type Shape uint8

// The shapes.
const (
	Circle Shape = iota
	Triangle
	Square
	Diamond
	Cross
	Star
)

// outlines have about the area of the unit circle.
var outlines = [...][]point{
	Triangle: {{0, -1.4}, {1.25, 0.85}, {-1.25, 0.85}},
	Square:   {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}},
	Diamond:  {{0, -1.3}, {1.3, 0}, {0, 1.3}, {-1.3, 0}},
	Cross: {
		{0, -0.4}, {0.8, -1.2}, {1.2, -0.8}, {0.4, 0}, {1.2, 0.8}, {0.8, 1.2},
		{0, 0.4}, {-0.8, 1.2}, {-1.2, 0.8}, {-0.4, 0}, {-1.2, -0.8}, {-0.8, -1.2},
	},
	Star: {
		{0, -1.5}, {0.4, -0.55}, {1.43, -0.46}, {0.65, 0.21}, {0.88, 1.21},
		{0, 0.68}, {-0.88, 1.21}, {-0.65, 0.21}, {-1.43, -0.46}, {-0.4, -0.55},
	},
}

// Points marks each point with a shape.
type Points struct {
	X, Y   []float64
	Label  string
	Color  Color
	Shape  Shape
	Size   float64 // the radius; default 3.5
	Hollow bool
	// Pin shows a point that is off the plot as an arrowhead at the edge. The
	// first one has the Label beside it.
	Pin bool
}

func (m Points) extend(x, y *scale) {
	x.include(m.X...)
	y.include(m.Y...)
}

func (m Points) keys() []key {
	return keyFor(m.Label, func(c *canvas, at point) { m.stamp(c, 4.5, []point{at}) })
}

func (m Points) draw(c *canvas) {
	var inside, outside []point
	for i := range min(len(m.X), len(m.Y)) {
		switch p, shown := c.place(m.X[i], m.Y[i]); {
		case shown && c.contains(p):
			inside = append(inside, p)
		case m.Pin && !math.IsNaN(p.x+p.y):
			outside = append(outside, p)
		}
	}
	// A path's rims all lie under its fills. Several paths let a crowd show its
	// grain, at far less cost than an element for each point.
	const layers = 6
	for layer := range slices.Chunk(inside, len(inside)/layers+1) {
		m.stamp(c, cmp.Or(m.Size, 3.5), layer)
	}
	m.pin(c, outside)
}

func (m Points) pin(c *canvas, outside []point) {
	var heads [][]point
	for _, p := range outside {
		_, tip, _ := c.clipSegment(point{(c.left + c.right) / 2, (c.top + c.bottom) / 2}, p)
		sin, cos := math.Sincos(math.Atan2(p.y-tip.y, p.x-tip.x))
		if heads == nil {
			away := 12 + math.Abs(cos)*textWidth(m.Label)/2 + math.Abs(sin)*fontSize/2
			c.notes = append(c.notes, label{x: tip.x - away*cos, y: tip.y - away*sin, text: m.Label, anchor: middle, color: m.Color})
		}
		heads = append(heads, []point{{tip.x - 7*cos + 5*sin, tip.y - 7*sin - 5*cos}, tip, {tip.x - 7*cos - 5*sin, tip.y - 7*sin + 5*cos}})
	}
	if heads != nil {
		c.stroke(pen{color: m.Color, width: 2}, heads...)
	}
}

func (m Points) stamp(c *canvas, radius float64, centres []point) {
	if m.Hollow {
		c.raw(`<path fill="none" stroke-width="1.6"`)
		c.paint("stroke", m.Color)
	} else {
		c.raw(`<path stroke-width="1" paint-order="stroke"`)
		c.paint("stroke", paper)
		c.paint("fill", m.Color)
	}
	c.raw(` d="`)
	outline := relativeOutline(m.Shape, radius)
	for _, centre := range centres {
		c.trace(centre)
		c.raw(outline)
	}
	c.raw(`"/>`)
}

// relativeOutline is path text that draws a shape around the current point.
func relativeOutline(shape Shape, radius float64) string {
	var c canvas
	c.raw("m")
	corners := outlines[int(shape)%len(outlines)]
	if corners == nil {
		c.pair(-radius, 0)
		for _, across := range []float64{2 * radius, -2 * radius} {
			c.raw("a")
			c.pair(radius, radius)
			c.raw(" 0 1 0 ")
			c.pair(across, 0)
		}
	}
	var previous point
	for _, corner := range corners {
		c.pair(radius*(corner.x-previous.x), radius*(corner.y-previous.y))
		c.raw(" ")
		previous = corner
	}
	return string(c.buffer) + "z"
}
