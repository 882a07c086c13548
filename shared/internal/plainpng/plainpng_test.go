package plainpng

import (
	"bytes"
	"image"
	"image/png"
	"testing"
)

func TestAPictureOfSeveralBlocksDecodes(t *testing.T) {
	source := image.NewRGBA(image.Rect(3, 5, 303, 205))
	for i := range source.Pix {
		source.Pix[i] = byte(i * 7)
		if i%4 == 3 {
			source.Pix[i] = 255
		}
	}
	if decoded, err := png.Decode(bytes.NewReader(Encode(source))); err != nil || !bytes.Equal(decoded.(*image.RGBA).Pix, source.Pix) {
		t.Error("package png reads other pixels:", err)
	}
}
