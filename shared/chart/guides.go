package chart

import (
	"math"
	"slices"
)

func (c *canvas) drawAxes() {
	const overlap = 2 // allowed between labels, since textWidth errs wide
	var grid [][]point
	crowded := math.Inf(-1)
	for _, t := range c.x.ticks {
		x, _ := c.Locate(t.value, 1)
		if len(c.x.Categories) == 0 {
			grid = append(grid, []point{{x, c.top}, {x, c.bottom}})
		} else {
			t.text = shorten(t.text, max(40, (c.right-c.left)/float64(len(c.x.ticks))+overlap))
		}
		half := textWidth(t.text) / 2
		x = min(x, c.Width-half)
		if x-half >= crowded-overlap {
			c.text(label{x: x, y: c.bottom + 13, text: t.text, anchor: middle, color: Grey})
			crowded = x + half
		}
	}
	for _, t := range c.y.ticks {
		_, y := c.Locate(1, t.value)
		grid = append(grid, []point{{c.left, y}, {c.right, y}})
		c.text(label{x: c.left - 6, y: y, text: shorten(t.text, c.left-20), anchor: end, color: Grey})
	}
	c.stroke(pen{color: gridLine, width: 1}, grid...)
	// With neither ticks nor labels the chart is a sheet of pictures, and needs no axes.
	if !c.x.Bare || !c.y.Bare || c.x.Label+c.y.Label != "" {
		c.stroke(pen{color: Grey, width: 1}, []point{{c.left, c.top}, {c.left, c.bottom}, {c.right, c.bottom}})
	}
	const halfLine = 11
	c.text(label{x: (c.left + c.right) / 2, y: c.bottom + c.x.margin(bottomMargin) - halfLine, text: shorten(c.x.Label, c.Width), anchor: middle})
	// A lone symbol is hard to read on its side, and has room to stand.
	c.text(label{x: 9, y: (c.top + c.bottom) / 2, text: shorten(c.y.Label, c.bottom+30), anchor: middle, turned: textWidth(c.y.Label) > 18})
}

// drawNotes writes the marks' own labels, inside the plot and clear of each other.
func (c *canvas) drawNotes() {
	const height = fontSize + 2
	type box struct{ left, right, y float64 }
	var taken []box
	for _, note := range c.notes {
		if note.text == "" {
			continue
		}
		note.text = shorten(note.text, c.right-c.left-4)
		width := textWidth(note.text)
		left := note.x - float64(note.anchor)*width
		shift := max(c.left+2, min(left, c.right-width-2)) - left
		place := box{left: left + shift, right: left + shift + width}
		for _, lines := range []float64{0, 1, -1, 2, -2, 3, -3} {
			place.y = max(c.top+height/2, min(note.y+lines*height, c.bottom-height/2))
			if !slices.ContainsFunc(taken, func(b box) bool {
				return b.left < place.right && place.left < b.right && math.Abs(b.y-place.y) < height-1
			}) {
				break
			}
		}
		taken = append(taken, place)
		note.x += shift
		note.y = place.y
		note.halo = true
		c.text(note)
	}
}

// key is an entry in the legend.
type key struct {
	text   string
	sample func(c *canvas, centre point)
	at     point
}

func keyFor(text string, sample func(c *canvas, centre point)) []key {
	if text == "" {
		return nil
	}
	return []key{{text: text, sample: sample}}
}

func lineKey(text string, p pen) []key {
	return keyFor(text, func(c *canvas, at point) { c.stroke(p, []point{{at.x - 8, at.y}, {at.x + 8, at.y}}) })
}

func swatchKey(text string, color Color, opacity float64) []key {
	return keyFor(text, func(c *canvas, at point) {
		corner, opposite := point{at.x - 7, at.y - 6}, point{at.x + 7, at.y + 6}
		c.fill(color, opacity, func() { c.rectangle(corner, opposite) })
		c.stroke(pen{color: gridLine, width: 1}, []point{corner, {opposite.x, corner.y}, opposite, {corner.x, opposite.y}, corner})
	})
}

const keyHeight, sampleWidth, keyGap = 19, 21, 9

// placeKeys flows the legend into centred rows below top, and returns their height.
// It narrows the rows until one more would be needed, so that they come out even.
func placeKeys(keys []key, width, top float64) (height float64) {
	for i := range keys {
		keys[i].text = shorten(keys[i].text, width-sampleWidth-keyGap)
	}
	height, room := flowKeys(keys, width, width, top), width
	for height > keyHeight && room > width/2 && flowKeys(keys, room-20, width, top) == height {
		room -= 20
	}
	return flowKeys(keys, room, width, top)
}

func flowKeys(keys []key, room, width, top float64) (height float64) {
	for len(keys) > 0 {
		used, count := 0.0, 0
		for ; count < len(keys); count++ {
			next := used + sampleWidth + textWidth(keys[count].text) + keyGap
			if next > room && count > 0 {
				break
			}
			keys[count].at, used = point{used + 8, top + height + keyHeight/2 + 1}, next
		}
		for i := range count {
			keys[i].at.x += (width - used + keyGap) / 2
		}
		keys, height = keys[count:], height+keyHeight
	}
	return height
}

func (c *canvas) drawLegend() {
	for _, k := range c.legend {
		k.sample(c, k.at)
		c.text(label{x: k.at.x + 12, y: k.at.y, text: k.text})
	}
}
