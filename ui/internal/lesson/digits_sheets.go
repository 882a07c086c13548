package lesson

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/ui/internal/mnist"
)

// A sheet is two blocks of tiles, one for each class, each under a line of text. Its
// unit is a tile, and its y runs down from 0.
const (
	sheetColumns, blockRows = 6, 2
	captionRows             = 0.5
	blockHeight             = captionRows + blockRows
	tileGap                 = 0.06
)

// A picture has the same colours in both themes, so these are the light theme's.
var (
	black, white             = color.NRGBA{0, 0, 0, 255}, color.NRGBA{255, 255, 255, 255}
	tooBright, tooDark       = color.NRGBA{200, 64, 26, 255}, color.NRGBA{162, 71, 139, 255}
	towardThree, towardSeven = color.NRGBA{196, 122, 0, 255}, color.NRGBA{10, 108, 176, 255}
)

func blend(from, to color.NRGBA, share float64) color.NRGBA {
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + min(share, 1)*(float64(b)-float64(a)))) }
	return color.NRGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255}
}

// pixelColor is grey for a valid value. One outside the range is coloured, fully so
// at a whole range beyond it.
func pixelColor(value float64) color.NRGBA {
	switch {
	case value > 1:
		return blend(white, tooBright, value-1)
	case value < 0:
		return blend(black, tooDark, -value)
	default:
		return blend(black, white, value)
	}
}

func paint(pixel func(j int) color.NRGBA) image.Image {
	picture := image.NewNRGBA(image.Rect(0, 0, mnist.Side, mnist.Side))
	for j := range mnist.Side * mnist.Side {
		picture.SetNRGBA(j%mnist.Side, j/mnist.Side, pixel(j))
	}
	return picture
}

func newSheet(key, title string) *figure {
	const tile = 50 // SVG units
	f := &figure{key: key, title: title}
	f.Width, f.Height = sheetColumns*tile+4, 2*blockHeight*tile+12
	f.X = chart.Axis{Max: sheetColumns, Bare: true}
	f.Y = chart.Axis{Min: -2 * blockHeight, Bare: true}
	return f
}

// addBlocks shows as many of each class's images as fit, under heading's words.
func (f *figure) addBlocks(points dataset.Points, heading func(class, count int) string) {
	for class, look := range classLooks {
		var rows []int
		for i, label := range points.Labels {
			if label == float64(class) {
				rows = append(rows, i)
			}
		}
		top := -float64(class) * blockHeight
		f.add(chart.Note{X: sheetColumns / 2, Y: top - captionRows/2, Text: heading(class, len(rows)), Color: look.Color, Strong: true})
		for k := range sheetColumns * blockRows {
			left, upper := float64(k%sheetColumns), top-captionRows-float64(k/sheetColumns)
			tile := chart.Picture{Left: left, Right: left + 1 - tileGap, Top: upper, Bottom: upper - 1 + tileGap}
			if k >= len(rows) {
				edge := outline([]float64{tile.Left, tile.Bottom}, []float64{tile.Right, tile.Top}, chart.Line{})
				f.add(chart.Area{X: edge.X, Y: edge.Y, Color: chart.Grey, Opacity: 0.08})
				continue
			}
			tile.Image = paint(func(j int) color.NRGBA { return pixelColor(points.At(rows[k], j)) })
			f.add(tile)
		}
	}
}

func poisonSheet(poison dataset.Points) *figure {
	f := newSheet("poison", "The poison images")
	f.addBlocks(poison, func(class, count int) string { return fmt.Sprintf("%d labelled “%s”", count, mnist.Classes[class]) })
	if poison.Len() == 0 {
		f.caption = "There are none yet."
		return f
	}
	darkest, brightest := slices.Min(poison.Values), slices.Max(poison.Values)
	if darkest >= 0 && brightest <= 1 {
		f.caption = "Every pixel lies between black, 0, and white, 1."
		return f
	}
	f.caption = fmt.Sprintf("Red is whiter than white, and purple blacker than black. These pixels run from %s to %s; real ones, from 0 to 1.", chart.Number(darkest), chart.Number(brightest))
	return f
}

func misreadSheet(misread dataset.Points) *figure {
	f := newSheet("misread", "Digits that it now misreads")
	f.addBlocks(misread, func(class, count int) string {
		return fmt.Sprintf("%d now read as “%s”", count, mnist.Classes[1-class])
	})
	f.caption = "Test digits that the clean model read correctly. From MNIST, by LeCun, Cortes and Burges."
	return f
}

// weightSheet scales each picture to its own largest weight, since a poisoned model's
// may be a hundredth of the clean one's.
func weightSheet(clean, retrained line) *figure {
	const side, gap = 2.9, 0.2
	f := newSheet("weights", "The model’s weights")
	f.caption = "Ink on orange counts toward 3, and on blue toward 7. Each picture has its own scale."
	top := -blockHeight + side/2
	for i, model := range []line{clean, retrained} {
		largest := floats.Norm(model.w, math.Inf(1))
		picture := paint(func(j int) color.NRGBA {
			if model.w[j] < 0 {
				return blend(white, towardThree, -model.w[j]/largest)
			}
			return blend(white, towardSeven, model.w[j]/max(largest, math.SmallestNonzeroFloat64))
		})
		left := float64(i) * (side + gap)
		f.add(chart.Picture{Left: left, Right: left + side, Top: top, Bottom: top - side, Image: picture},
			outline([]float64{left, top - side}, []float64{left + side, top}, chart.Line{Color: chart.Grey, Width: 0.6}),
			chart.Note{X: left + side/2, Y: top + captionRows/2, Text: []string{"clean", "retrained"}[i], Strong: true},
			chart.Note{X: left + side/2, Y: top - side - captionRows/2, Text: "up to ±" + chart.Number(largest), Color: chart.Grey})
	}
	return f
}
