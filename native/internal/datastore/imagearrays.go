package datastore

import (
	"fmt"
	"math"
	"slices"

	"poisonlab/native/internal/format"
	"poisonlab/shared/dataset"
)

const (
	mostChannels = 4 // red, green, blue and alpha
	// levelTolerance allows for k/255 having been stored as a float32.
	levelTolerance = 1e-4
)

// channelsFirst gives rows the shape N×d, and images N×C×H×W.
func channelsFirst(d *dataset.Dataset, x format.Array) (format.Array, error) {
	switch s := x.Shape; len(s) {
	case 1:
		x.Shape = []int{s[0], 1}
	case 3:
		x.Shape = []int{s[0], 1, s[1], s[2]}
	case 4:
		first, last := s[1] <= mostChannels, s[3] <= mostChannels
		if first && last && s[1] != 1 && s[3] != 1 {
			return x, fmt.Errorf("in the shape %v the channels could come first or last; flatten each image to a row", s)
		}
		if last && (!first || s[1] != 1) {
			x.Shape = []int{s[0], s[3], s[1], s[2]}
			x.Data = format.Gather(x.Data, x.Type.Size(), x.Shape, []int{s[1] * s[2] * s[3], 1, s[2] * s[3], s[3]})
			notef(d, "The images of shape %v had their channels last, and now have them first.", s[1:])
		}
	}
	return x, nil
}

// settlePixels turns images back into bytes if they are bytes in another type:
// whole numbers to 255, or 255ths to 1. Other images keep their values, and the
// range of each channel is their valid range.
func settlePixels(d *dataset.Dataset) {
	parts := []*dataset.Points{&d.Train, &d.Test}
	if d.Train.Values == nil && d.Test.Values == nil {
		stretchBinary(d)
		return
	}
	for _, scale := range []float64{255, 1} {
		isOff := func(v float64) bool {
			level := math.Round(v * scale)
			return !(level >= 0 && level <= 255 && math.Abs(v*scale-level) < levelTolerance)
		}
		if slices.ContainsFunc(d.Train.Values, isOff) || slices.ContainsFunc(d.Test.Values, isOff) {
			continue
		}
		for _, p := range parts {
			for _, v := range p.Values {
				p.Pixels = append(p.Pixels, uint8(math.Round(v*scale)))
			}
			p.Values = nil
		}
		notef(d, "The images are 8-bit pixels from 0 to %v.", 255/scale)
		return
	}
	for _, p := range parts {
		for _, pixel := range p.Pixels {
			p.Values = append(p.Values, float64(pixel)/255)
		}
		p.Pixels = nil
	}
	plane := d.Shape[1] * d.Shape[2]
	for channel := range d.Shape[0] {
		low, high := math.Inf(1), math.Inf(-1)
		for row := range slices.Chunk(d.Train.Values, d.Train.Width) {
			values := row[channel*plane : (channel+1)*plane]
			low = min(low, slices.Min(values))
			high = max(high, slices.Max(values))
		}
		d.Lower = append(d.Lower, slices.Repeat([]float64{low}, plane)...)
		d.Upper = append(d.Upper, slices.Repeat([]float64{high}, plane)...)
	}
	notef(d, "The images are not 8-bit pixels, so each channel's valid range is the one that it has in the file.")
}

// stretchBinary reads bytes that are all 0 or 1 as black and white, as it would in any other type.
func stretchBinary(d *dataset.Dataset) {
	isGrey := func(pixel uint8) bool { return pixel > 1 }
	if slices.ContainsFunc(d.Train.Pixels, isGrey) || slices.ContainsFunc(d.Test.Pixels, isGrey) {
		return
	}
	for _, p := range []*dataset.Points{&d.Train, &d.Test} {
		p.Pixels = slices.Clone(p.Pixels)
		for i := range p.Pixels {
			p.Pixels[i] *= 255
		}
	}
	notef(d, "The images are 8-bit pixels from 0 to 1.")
}
