package cpu

import (
	"math"

	"poisonlab/shared/tensor"
)

// windowJob does, image by image, the work that pairs each output pixel with the
// input pixels under its window: pooling, and the patches of a convolution.
type windowJob struct {
	tensor.Window
	kind                  windowKind
	input, output, winner address
	// pitch is the distance between output pixels.
	pitch int
	// accumulate keeps the input's old values under foldPatches.
	accumulate bool
}

type windowKind uint8

const (
	maxPool windowKind = iota
	pick
	unpick
	takePatches // copies each window to a row of output: position by position, then channel by channel
	foldPatches // is its transpose
)

func inputPixels(w tensor.Window) int { return w.Height * w.Width }

func outputPixels(w tensor.Window) int {
	height, width := w.Output()
	return height * width
}

func (d *Device) slide(j windowJob) {
	d.jobs.window = j
	d.run(&d.jobs.window, ceilDiv(j.Batch, j.imagesPerTask()))
}

func (j *windowJob) imagesPerTask() int {
	return rowsPerTask(outputPixels(j.Window) * j.Size * j.Size * max(j.Channels, 4))
}

func (j *windowJob) do(w *worker, task int) {
	first, images := piece(task, j.imagesPerTask(), j.Batch)
	height, width := j.Output()
	size := inputPixels(j.Window) * j.Channels
	for image := first; image < first+images; image++ {
		input := j.input.plus(image * size)
		if j.kind == unpick || j.kind == foldPatches && !j.accumulate {
			w.fill(input, size, 0)
		}
		for y := range height {
			j.line(w, input, y*j.Stride-j.Pad, (image*height+y)*width*j.pitch, width)
		}
	}
}

// line does one row of output pixels, which begins at element start and whose
// windows begin at row top of the input.
func (j *windowJob) line(w *worker, input address, top, start, width int) {
	if j.kind == maxPool {
		w.fill(j.output.plus(start), width*j.pitch, float32(math.Inf(-1)))
	} else if j.kind == takePatches && j.Pad > 0 {
		w.fill(j.output.plus(start), width*j.pitch, 0)
	}
	// Backwards, so that the first of equals wins a pool.
	for dy := min(j.Size, j.Height-top) - 1; dy >= max(-top, 0); dy-- {
		for dx := j.Size - 1; dx >= 0; dx-- {
			// At this place in the window, pixels outputs from left on see the image and not its padding.
			left := ceilDiv(max(j.Pad-dx, 0), j.Stride)
			pixels := min(ceilDiv(j.Width+j.Pad-dx, j.Stride), width) - left
			if pixels <= 0 {
				continue
			}
			position, at := dy*j.Size+dx, start+left*j.pitch
			in, stride := input.plus(((top+dy)*j.Width+left*j.Stride+dx-j.Pad)*j.Channels), j.Stride*j.Channels
			switch patch := j.output.plus(at + position*j.Channels); j.kind {
			case takePatches:
				w.copyRows(opCopy, patch, j.pitch, in, stride, pixels, j.Channels)
			case foldPatches:
				w.copyRows(opAdd, in, stride, patch, j.pitch, pixels, j.Channels)
			default:
				w.set(0, j.output.plus(at), j.pitch)
				w.set(1, in, stride)
				w.ptr[2], w.step[2], w.number[0] = j.winner+address(at), j.pitch, float32(position)
				w.apply([...]op{maxPool: opKeepMax, pick: opPick, unpick: opUnpick}[j.kind], pixels, 0, j.Channels)
			}
		}
	}
}

func (d *Device) pool(kind windowKind, y, winner, x tensor.Buffer, w tensor.Window) {
	outputs := w.Batch * outputPixels(w) * w.Channels
	d.slide(windowJob{
		Window: w, kind: kind, pitch: w.Channels,
		input: reals(x, w.Batch*inputPixels(w)*w.Channels), output: reals(y, outputs), winner: locate(winner, tensor.Byte, outputs),
	})
}

// MaxPool implements tensor.Layers.
func (d *Device) MaxPool(y, winner, x tensor.Buffer, w tensor.Window) {
	d.pool(maxPool, y, winner, x, w)
}

// Pick implements tensor.Layers.
func (d *Device) Pick(y, winner, x tensor.Buffer, w tensor.Window) { d.pool(pick, y, winner, x, w) }

// Unpick implements tensor.Layers.
func (d *Device) Unpick(dx, winner, dy tensor.Buffer, w tensor.Window) {
	d.pool(unpick, dy, winner, dx, w)
}

// averageJob is Average, or Spread.
type averageJob struct {
	means, images           address
	count, pixels, channels int
	spread                  bool
}

func (j *averageJob) do(w *worker, task int) {
	first, count := piece(task, rowsPerTask(j.pixels*j.channels), j.count)
	for i := first; i < first+count; i++ {
		mean, image := j.means.plus(i*j.channels), j.images.plus(i*j.pixels*j.channels)
		dst, rows := image, j.pixels
		if !j.spread {
			w.fill(mean, j.channels, 0)
			w.copyRows(opAdd, mean, 0, image, j.channels, j.pixels, j.channels)
			dst, rows = mean, 1
		}
		w.wide[0] = 1 / float64(j.pixels)
		w.copyRows(opScale, dst, j.channels, mean, 0, rows, j.channels)
	}
}

func (d *Device) average(means, images tensor.Buffer, pixels, channels int, spread bool) {
	j := &d.jobs.average
	*j = averageJob{reals(means, means.Len), reals(images, means.Len*pixels), rowsOf(means, channels), pixels, channels, spread}
	d.run(j, ceilDiv(j.count, rowsPerTask(pixels*channels)))
}

// Average implements tensor.Layers.
func (d *Device) Average(y, x tensor.Buffer, pixels, channels int) {
	d.average(y, x, pixels, channels, false)
}

// Spread implements tensor.Layers.
func (d *Device) Spread(dx, dy tensor.Buffer, pixels, channels int) {
	d.average(dy, dx, pixels, channels, true)
}
