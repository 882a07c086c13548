package chart

import "math"

// Arrow points to (X, Y), from the origin unless FromX and FromY say otherwise.
type Arrow struct {
	X, Y         float64
	Text         string // written by the tip
	Label        string
	Color        Color
	FromX, FromY float64
	Width        float64 // default 2.4
}

func (m Arrow) pen() pen {
	if m.Width > 0 {
		return pen{color: m.Color, width: m.Width}
	}
	return pen{color: m.Color, width: arrowWidth}
}

func (m Arrow) keys() []key { return lineKey(m.Label, m.pen()) }

func (m Arrow) extend(x, y *scale) {
	x.include(m.FromX, m.X)
	y.include(m.FromY, m.Y)
}

func (m Arrow) draw(c *canvas) {
	const clearance = 12 // from the tip to the middle of its text
	for _, line := range c.polylines([]float64{m.FromX, m.X}, []float64{m.FromY, m.Y}) {
		tail, tip := line[0], line[1]
		note := label{x: tip.x, y: tip.y - clearance, text: m.Text, anchor: middle, color: m.Color}
		if c.arrow(m.pen(), tail, tip) && tip.y > tail.y {
			note.y = tip.y + clearance
		}
		c.notes = append(c.notes, note)
	}
}

// An arrow of the usual width has a head of headLength, whose sides spread by
// headSpread of that.
const (
	arrowWidth = 2.4
	headLength = 11
	headSpread = 0.45
)

// arrow reports whether there was length enough to draw one.
func (c *canvas) arrow(p pen, tail, tip point) bool {
	length := math.Hypot(tip.x-tail.x, tip.y-tail.y)
	if length <= 0.5 {
		return false
	}
	neck := tip.toward(tail, min(1, headLength*math.Sqrt(p.width/arrowWidth)/length))
	wingX, wingY := headSpread*(tip.y-neck.y), headSpread*(neck.x-tip.x)
	c.stroke(p, []point{tail, neck})
	c.fill(p.color, 1, func() {
		c.trace(tip, point{neck.x + wingX, neck.y + wingY}, point{neck.x - wingX, neck.y - wingY})
	})
	return true
}

// Facing is a straight Line that shows which way it faces: arrows stand on it, and
// point to the left of its way from its first point to its second. It does not
// widen the axes.
type Facing struct {
	Line Line
	// At places the two arrows, as a share of the visible line from each end. Lines
	// that may coincide need different shares.
	At float64
}

func (Facing) extend(_, _ *scale) {}
func (m Facing) keys() []key      { return m.Line.keys() }

func (m Facing) draw(c *canvas) {
	const length, width = 17, 1.4
	m.Line.draw(c)
	for _, line := range c.polylines(m.Line.X, m.Line.Y) {
		from, to := line[0], line[1]
		span := math.Hypot(to.x-from.x, to.y-from.y)
		if span < 2*length {
			continue
		}
		// SVG's y runs down, so this is the left hand in the data's coordinates.
		leftX, leftY := (to.y-from.y)/span, (from.x-to.x)/span
		for _, share := range []float64{m.At, 1 - m.At} {
			tail := from.toward(to, share)
			c.arrow(pen{color: m.Line.Color, width: width}, tail, point{tail.x + length*leftX, tail.y + length*leftY})
		}
	}
}
