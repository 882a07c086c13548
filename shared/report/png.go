//go:build !js

package report

import (
	"bytes"
	"image"
	"image/png"
)

func encodePNG(picture image.Image) []byte {
	var file bytes.Buffer
	_ = png.Encode(&file, picture) // it fails only on an empty image
	return file.Bytes()
}
