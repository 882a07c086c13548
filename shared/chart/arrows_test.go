package chart

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"regexp"
	"strings"
	"testing"
)

func TestAFacingLinePointsToItsLeft(t *testing.T) {
	unit := Axis{Min: -1, Max: 1}
	// An arrow's head is a filled path that starts at its tip.
	heads := regexp.MustCompile(`fill-opacity="1.00"[^>]* d="M([\d.]+ [\d.]+)`)
	for _, way := range [][2]float64{{1, 0}, {-1, 0}, {0, 1}, {1, -1}} {
		c := Chart{X: unit, Y: unit, Marks: []Mark{Facing{Line{X: []float64{-9 * way[0], 9 * way[0]}, Y: []float64{-9 * way[1], 9 * way[1]}}, 0.2}}}
		tips := heads.FindAllStringSubmatch(c.SVG(), -1)
		if len(tips) != 2 {
			t.Fatalf("going %v there are %d arrows", way, len(tips))
		}
		for _, tip := range tips {
			var px, py float64
			_, err := fmt.Sscan(tip[1], &px, &py)
			if x, y := c.Frame().At(px, py); err != nil || way[0]*y-way[1]*x <= 0 {
				t.Errorf("going %v an arrow ends at (%v, %v), which is not on the left: %v", way, x, y, err)
			}
		}
	}
}

func TestAnAsinhAxisMapsBothWays(t *testing.T) {
	frame := Chart{X: Axis{Min: -3, Max: 50, Asinh: true}, Y: Axis{Max: 1}}.Frame()
	low, _ := frame.Locate(-3, 0)
	high, _ := frame.Locate(50, 0)
	for _, v := range []float64{-2, 0, 0.5, 30} {
		px, py := frame.Locate(v, 0)
		want := (math.Asinh(v) + math.Asinh(3)) / (math.Asinh(50) + math.Asinh(3))
		if back, _ := frame.At(px, py); math.Abs((px-low)/(high-low)-want) > 1e-12 || math.Abs(back-v) > 1e-9 {
			t.Errorf("%v is drawn at %v, and read back as %v", v, px, back)
		}
	}
}

func TestAPictureKeepsItsPixels(t *testing.T) {
	source := &image.Gray{Pix: []byte{0, 80, 160, 255}, Stride: 2, Rect: image.Rect(0, 0, 2, 2)}
	sheet := Axis{Max: 1, Bare: true}
	svg := Chart{X: sheet, Y: sheet, Marks: []Mark{Picture{Right: 1, Top: 1, Image: source}, Picture{Right: 2, Top: 1, Image: source}, Picture{}}}.File()
	_, encoded, _ := strings.Cut(svg, "base64,")
	encoded, _, _ = strings.Cut(encoded, `"`)
	file, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || strings.Count(svg, "<image") != 1 || strings.Contains(svg, "<text") {
		t.Fatal(err, svg)
	}
	decoded, err := png.Decode(bytes.NewReader(file))
	if err != nil || decoded.Bounds() != source.Rect {
		t.Fatal(decoded, err)
	}
	for i, want := range source.Pix {
		if got := color.GrayModel.Convert(decoded.At(i%2, i/2)); got != (color.Gray{Y: want}) {
			t.Errorf("pixel %d is %v, want %v", i, got, want)
		}
	}
}
