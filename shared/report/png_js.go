package report

import (
	"image"

	"poisonlab/shared/internal/plainpng"
)

// encodePNG does not compress, since in a browser the program's size matters more.
func encodePNG(picture image.Image) []byte { return plainpng.Encode(picture) }
