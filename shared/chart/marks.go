package chart

import (
	"cmp"
	"slices"
)

// Line joins points.
type Line struct {
	X, Y   []float64
	Label  string
	Color  Color
	Dashed bool
	Width  float64 // default 2
}

func (m Line) pen() pen { return pen{m.Color, cmp.Or(m.Width, 2), m.Dashed} }
func (m Line) extend(x, y *scale) {
	x.include(m.X...)
	y.include(m.Y...)
}
func (m Line) draw(c *canvas) { c.stroke(m.pen(), c.polylines(m.X, m.Y)...) }
func (m Line) keys() []key    { return lineKey(m.Label, m.pen()) }

const tint = 0.16

// Band tints the space between two curves. Infinite ends reach the plot's edge.
type Band struct {
	X, Low, High []float64
	Label        string
	Color        Color
}

func (m Band) extend(x, y *scale) {
	x.include(m.X...)
	y.include(m.Low...)
	y.include(m.High...)
}
func (m Band) keys() []key { return swatchKey(m.Label, m.Color, tint) }

func (m Band) draw(c *canvas) {
	n := min(len(m.X), len(m.Low), len(m.High))
	xs, ys := slices.Concat(m.X[:n], m.X[:n]), slices.Concat(m.Low[:n], m.High[:n])
	slices.Reverse(xs[n:])
	slices.Reverse(ys[n:])
	for i, y := range ys {
		if c.y.Log && y < 0 {
			ys[i] = 0
		}
	}
	c.fill(m.Color, tint, func() { c.polygon(xs, ys) })
}

// Area tints a polygon. It does not widen the axes.
type Area struct {
	X, Y    []float64
	Label   string
	Color   Color
	Opacity float64 // default 0.16
}

func (Area) extend(_, _ *scale) {}
func (m Area) keys() []key      { return swatchKey(m.Label, m.Color, cmp.Or(m.Opacity, tint)) }

func (m Area) draw(c *canvas) {
	c.fill(m.Color, cmp.Or(m.Opacity, tint), func() { c.polygon(m.X, m.Y) })
}

// Bars rise from zero, or from the foot of a log axis.
type Bars struct {
	X, Y  []float64 // a nil X is 0, 1, 2, …, to go with Axis.Categories
	Width float64   // in units of X; default 0.7
	Text  []string  // written over each bar
	Label string
	Color Color
}

func (m Bars) each(visit func(i int, left, right float64)) {
	half := cmp.Or(m.Width, 0.7) / 2
	for i := range m.Y {
		if m.X == nil {
			visit(i, float64(i)-half, float64(i)+half)
		} else if i < len(m.X) {
			visit(i, m.X[i]-half, m.X[i]+half)
		}
	}
}

func (m Bars) keys() []key { return swatchKey(m.Label, m.Color, 0.85) }

func (m Bars) extend(x, y *scale) {
	m.each(func(i int, left, right float64) {
		x.include(left, right)
		y.include(0, m.Y[i])
		if len(m.Text) > 0 {
			y.include(1.08 * m.Y[i])
		}
	})
}

func (m Bars) draw(c *canvas) {
	c.fill(m.Color, 0.85, func() {
		m.each(func(i int, left, right float64) {
			top, shown := c.place((left+right)/2, m.Y[i])
			if !shown {
				return
			}
			c.polygon([]float64{left, right, right, left}, []float64{0, 0, m.Y[i], m.Y[i]})
			if i < len(m.Text) {
				c.notes = append(c.notes, label{x: top.x, y: top.y - 9, text: m.Text[i], anchor: middle})
			}
		})
	})
}

// Rule is a line across the plot: horizontal at y = At, or vertical at x = At.
type Rule struct {
	At       float64
	Vertical bool
	Text     string // written beside the line
	Label    string
	Color    Color
	Dashed   bool
}

func (m Rule) pen() pen    { return pen{m.Color, 1.3, m.Dashed} }
func (m Rule) keys() []key { return lineKey(m.Label, m.pen()) }

func (m Rule) extend(x, y *scale) {
	if m.Vertical {
		x.include(m.At)
	} else {
		y.include(m.At)
	}
}

func (m Rule) draw(c *canvas) {
	x, y := c.Locate(m.At, m.At)
	from, to := point{c.left, y}, point{c.right, y}
	note := label{x: c.right - 3, y: y - 9, anchor: end, text: m.Text, color: m.Color}
	if y < c.top+18 {
		note.y = y + 10
	}
	if m.Vertical {
		from, to = point{x, c.top}, point{x, c.bottom}
		note.x = x + 5
		note.y = c.top + 9
		note.anchor = start
		if note.x+textWidth(m.Text) > c.right {
			note.x, note.anchor = x-5, end
		}
	}
	if c.contains(from) {
		c.stroke(m.pen(), []point{from, to})
		c.notes = append(c.notes, note)
	}
}

// Note is text centred on a point. It does not widen the axes.
type Note struct {
	X, Y   float64
	Text   string
	Color  Color
	Strong bool // in bold type
}

func (Note) extend(_, _ *scale) {}
func (Note) keys() []key        { return nil }

func (m Note) draw(c *canvas) {
	if p, shown := c.place(m.X, m.Y); shown && c.contains(p) {
		c.notes = append(c.notes, label{x: p.x, y: p.y, text: m.Text, anchor: middle, color: m.Color, strong: m.Strong})
	}
}
