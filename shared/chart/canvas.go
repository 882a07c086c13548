package chart

import (
	"html"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const fontSize = 13

// canvas collects SVG text.
type canvas struct {
	Frame
	buffer     []byte
	standalone bool
	notes      []label // drawn last, over every mark
}

func (c *canvas) raw(parts ...string) {
	for _, part := range parts {
		c.buffer = append(c.buffer, part...)
	}
}

// number writes tenths by integer arithmetic, which WebAssembly does much faster
// than it formats floats.
func (c *canvas) number(x float64) {
	tenths := int64(math.Round(x * 10))
	if tenths < 0 {
		c.buffer, tenths = append(c.buffer, '-'), -tenths
	}
	c.buffer = strconv.AppendInt(c.buffer, tenths/10, 10)
	if tenths%10 != 0 {
		c.buffer = append(c.buffer, '.', "0123456789"[tenths%10])
	}
}

func (c *canvas) pair(x, y float64) {
	c.number(x)
	c.raw(" ")
	c.number(y)
}

func (c *canvas) attribute(name string, value float64) {
	c.raw(` `, name, `="`)
	c.number(value)
	c.raw(`"`)
}

// trace adds a polyline to the path being written.
func (c *canvas) trace(points ...point) {
	for i, p := range points {
		if i == 0 {
			c.raw("M")
		} else {
			c.raw(" ")
		}
		c.pair(p.x, p.y)
	}
}

func (c *canvas) rectangle(a, b point) {
	c.trace(a, point{b.x, a.y}, b, point{a.x, b.y})
	c.raw("z")
}

// pen is how a line is drawn.
type pen struct {
	color  Color
	width  float64
	dashed bool
}

func (c *canvas) stroke(p pen, lines ...[]point) {
	c.raw(`<path fill="none" stroke-linejoin="round"`)
	c.paint("stroke", p.color)
	c.attribute("stroke-width", p.width)
	if p.dashed {
		c.raw(` stroke-dasharray="6 4"`)
	}
	c.raw(` d="`)
	for _, line := range lines {
		c.trace(line...)
	}
	c.raw(`"/>`)
}

// fill paints the path that outline writes.
func (c *canvas) fill(color Color, opacity float64, outline func()) {
	c.raw(`<path fill-rule="evenodd" fill-opacity="`, strconv.FormatFloat(opacity, 'f', 2, 64), `"`)
	c.paint("fill", color)
	c.raw(` d="`)
	outline()
	c.raw(`"/>`)
}

// anchor is the share of a label's width that lies left of its place.
type anchor float64

const (
	start  anchor = 0
	middle anchor = 0.5
	end    anchor = 1
)

// label is text whose vertical centre is at y.
type label struct {
	x, y         float64
	text         string
	anchor       anchor
	color        Color
	halo, turned bool
	strong       bool
}

func (c *canvas) text(l label) {
	if l.text == "" {
		return
	}
	c.raw(`<text transform="translate(`)
	c.pair(l.x, l.y)
	if l.turned {
		c.raw(`) rotate(-90`)
	}
	c.raw(`)" y="4.5" text-anchor="`, [...]string{"start", "middle", "end"}[int(2*l.anchor)], `"`)
	c.paint("fill", l.color)
	if l.strong {
		c.raw(` font-weight="650"`)
	}
	if l.halo {
		c.paint("stroke", paper)
		c.raw(` stroke-width="3" stroke-opacity=".8" stroke-linejoin="round" paint-order="stroke"`)
	}
	c.raw(`>`, html.EscapeString(printable(l.text)), `</text>`)
}

// printable replaces what XML cannot hold.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, text)
}

// textWidth errs on the wide side, since the reader's font is unknown.
func textWidth(text string) float64 {
	ems := 0.0
	for _, r := range text {
		switch {
		case strings.ContainsRune(" .,:;()'′·filjtr⁻⁰¹²³⁴⁵⁶⁷⁸⁹₁₂", r):
			ems += 0.37
		case strings.ContainsRune("mwMW%−×=≥≤<>+∞", r) || r >= 0x2e80:
			ems += 0.92
		default:
			ems += 0.62
		}
	}
	return ems * fontSize
}

// shorten cuts text to a width, with an ellipsis.
func shorten(text string, width float64) string {
	if textWidth(text) <= width {
		return text
	}
	used := textWidth("…")
	for i, r := range text {
		used += textWidth(string(r))
		if used > width {
			return text[:i] + "…"
		}
	}
	return text
}
