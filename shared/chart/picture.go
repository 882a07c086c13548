package chart

import (
	"encoding/base64"
	"image"

	"poisonlab/shared/internal/plainpng"
)

// Picture fills a rectangle with an opaque image, each pixel a sharp square. A picture that
// is not wholly inside the plot is left out.
type Picture struct {
	Left, Right, Bottom, Top float64
	Image                    image.Image
}

func (Picture) keys() []key { return nil }

func (m Picture) extend(x, y *scale) {
	x.include(m.Left, m.Right)
	y.include(m.Bottom, m.Top)
}

func (m Picture) draw(c *canvas) {
	corner, cornerShown := c.place(m.Left, m.Top)
	opposite, oppositeShown := c.place(m.Right, m.Bottom)
	if m.Image == nil || m.Image.Bounds().Empty() || !cornerShown || !oppositeShown || !c.contains(corner) || !c.contains(opposite) {
		return
	}
	c.raw(`<image preserveAspectRatio="none" style="image-rendering:pixelated"`)
	c.attribute("x", corner.x)
	c.attribute("y", corner.y)
	c.attribute("width", opposite.x-corner.x)
	c.attribute("height", opposite.y-corner.y)
	c.raw(` href="data:image/png;base64,`, base64.StdEncoding.EncodeToString(plainpng.Encode(m.Image)), `"/>`)
}
