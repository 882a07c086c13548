package chart

import (
	"bytes"
	"encoding/base64"
	"image"
	"image/png"
	"sync"
)

// Picture fills a rectangle with an image, each pixel a sharp square. A picture that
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
	if m.Image == nil || !cornerShown || !oppositeShown || !c.contains(corner) || !c.contains(opposite) {
		return
	}
	var file bytes.Buffer
	if err := encoder.Encode(&file, m.Image); err != nil {
		return // only an image with no pixels fails
	}
	c.raw(`<image preserveAspectRatio="none" style="image-rendering:pixelated"`)
	c.attribute("x", corner.x)
	c.attribute("y", corner.y)
	c.attribute("width", opposite.x-corner.x)
	c.attribute("height", opposite.y-corner.y)
	c.raw(` href="data:image/png;base64,`, base64.StdEncoding.EncodeToString(file.Bytes()), `"/>`)
}

// A chart holds dozens of tiny images. Making a compressor for each, or even
// clearing one, would cost more than all the rest of the drawing.
var encoder = png.Encoder{CompressionLevel: png.NoCompression, BufferPool: &encoderPool{}}

type encoderPool struct{ pool sync.Pool }

func (p *encoderPool) Put(b *png.EncoderBuffer) { p.pool.Put(b) }

func (p *encoderPool) Get() *png.EncoderBuffer {
	b, _ := p.pool.Get().(*png.EncoderBuffer) // the encoder makes one in place of nil
	return b
}
