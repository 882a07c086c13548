// Package picture decodes JPEG, PNG and GIF files into planes of bytes.
package picture

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	_ "image/gif" // each registers its decoder
	_ "image/jpeg"
	_ "image/png"

	"poisonlab/native/internal/format"
)

// A decoder allocates for the size in the header, so that size must be in
// proportion to the file: deflate packs at most about a thousand bytes into one.
const (
	maxPixels     = 100_000_000
	freePixels    = 1 << 20
	pixelsPerByte = 1000
)

// Size reads a picture's width and height from its header.
func Size(data []byte) (image.Point, error) {
	config, _, err := image.DecodeConfig(bytes.NewReader(data))
	size := image.Pt(config.Width, config.Height)
	switch pixels := float64(size.X) * float64(size.Y); {
	case errors.Is(err, image.ErrFormat):
		return size, format.Unsupported("this is not a JPEG, PNG or GIF picture; convert or remove it")
	case err != nil || pixels == 0:
		return size, format.Corrupt("the picture's header cannot be read; replace or remove it")
	case pixels > maxPixels:
		return size, format.TooLarge("a picture may have %d pixels, and this has %d×%d", maxPixels, size.X, size.Y)
	case pixels > max(freePixels, pixelsPerByte*float64(len(data))):
		return size, format.TooLarge("a file of %d bytes claims %d×%d pixels; shrink or remove it", len(data), size.X, size.Y)
	}
	return size, nil
}

// Decode fills planes with the red, green and blue planes of a picture at the
// given size. One of another size is cropped about its centre to the same
// proportions, and then each pixel is the mean of those that it covers.
// Transparency is dropped, as PIL's convert("RGB") does.
func Decode(planes []uint8, size image.Point, data []byte) error {
	if _, err := Size(data); err != nil {
		return err
	}
	source, _, err := image.Decode(bytes.NewReader(data))
	if err != nil || source.Bounds().Empty() {
		return format.Corrupt("the picture is cut short or damaged; replace or remove it")
	}
	crop, at := centre(source.Bounds(), size), sampler(source)
	for y := range size.Y {
		top, bottom := span(y, size.Y, crop.Min.Y, crop.Dy())
		for x := range size.X {
			left, right := span(x, size.X, crop.Min.X, crop.Dx())
			var sums [3]int
			for v := top; v < bottom; v++ {
				for u := left; u < right; u++ {
					r, g, b := at(u, v)
					sums[0] += int(r)
					sums[1] += int(g)
					sums[2] += int(b)
				}
			}
			count := (bottom - top) * (right - left)
			for channel, sum := range sums {
				planes[(channel*size.Y+y)*size.X+x] = uint8((sum + count/2) / count)
			}
		}
	}
	return nil
}

func centre(whole image.Rectangle, shape image.Point) image.Rectangle {
	size := image.Pt(
		max(min(whole.Dx(), whole.Dy()*shape.X/shape.Y), 1),
		max(min(whole.Dy(), whole.Dx()*shape.Y/shape.X), 1))
	corner := whole.Min.Add(whole.Size().Sub(size).Div(2))
	return image.Rectangle{corner, corner.Add(size)}
}

// span returns the source pixels under pixel i of n, and at least one.
func span(i, n, start, length int) (from, to int) {
	from = start + i*length/n
	return from, max(start+(i+1)*length/n, from+1)
}

// sampler avoids an allocation for each pixel of the common kinds of picture.
func sampler(source image.Image) func(x, y int) (r, g, b uint8) {
	switch p := source.(type) {
	case *image.YCbCr:
		return blendedChroma(p)
	case *image.Gray:
		return func(x, y int) (r, g, b uint8) {
			c := p.GrayAt(x, y)
			return c.Y, c.Y, c.Y
		}
	case *image.RGBA: // the decoders use it only for opaque pictures
		return func(x, y int) (r, g, b uint8) {
			c := p.RGBAAt(x, y)
			return c.R, c.G, c.B
		}
	case *image.NRGBA:
		return func(x, y int) (r, g, b uint8) {
			c := p.NRGBAAt(x, y)
			return c.R, c.G, c.B
		}
	}
	return func(x, y int) (r, g, b uint8) {
		c := color.NRGBAModel.Convert(source.At(x, y)).(color.NRGBA)
		return c.R, c.G, c.B
	}
}

// blendedChroma takes a quarter of the colour from the neighbouring sample along
// each axis that has half the resolution. So does libjpeg, which decodes the
// pictures that PyTorch models are trained on; Go alone would repeat samples.
func blendedChroma(p *image.YCbCr) func(x, y int) (r, g, b uint8) {
	var halfX, halfY int
	switch p.SubsampleRatio {
	case image.YCbCrSubsampleRatio420:
		halfX, halfY = 1, 1
	case image.YCbCrSubsampleRatio422:
		halfX = 1
	case image.YCbCrSubsampleRatio440:
		halfY = 1
	}
	return func(x, y int) (r, g, b uint8) {
		u := min(max(x+halfX*(2*(x&1)-1), p.Rect.Min.X), p.Rect.Max.X-1)
		v := min(max(y+halfY*(2*(y&1)-1), p.Rect.Min.Y), p.Rect.Max.Y-1)
		own, beside, above, across := p.COffset(x, y), p.COffset(u, y), p.COffset(x, v), p.COffset(u, v)
		// Bilinear weights (¾, ¼) ⊗ (¾, ¼) = (9, 3, 3, 1)/16, rounded to the nearest.
		blend := func(c []uint8) uint8 {
			return uint8((9*int(c[own]) + 3*(int(c[beside])+int(c[above])) + int(c[across]) + 8) / 16)
		}
		return color.YCbCrToRGB(p.Y[p.YOffset(x, y)], blend(p.Cb), blend(p.Cr))
	}
}
