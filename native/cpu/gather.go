package cpu

import (
	"fmt"

	"poisonlab/shared/tensor"
)

// gatherJob fills a batch. Row numbers below stored are in base, and the rest in extra.
type gatherJob struct {
	dst, base, extra address
	scale, shift     address
	index            []float32
	rows, width      int
	first, stored    int
	pixels           bool
	jitter           tensor.Jitter
}

// Gather implements tensor.Storage.
func (d *Device) Gather(dst tensor.Buffer, from tensor.Rows) {
	width, rows := from.Width, rowsOf(dst, from.Width)
	j := &d.jobs.gather
	*j = gatherJob{
		dst: reals(dst, dst.Len), extra: reals(from.Extra, from.Extra.Len),
		scale: optional(from.Scale, width), shift: reals(from.Shift, from.Scale.Len),
		index: optional(from.Index, rows).floats(from.Index.Len),
		rows:  rows, width: width, first: from.First, stored: rowsOf(from.Base, width),
		pixels: from.Base.Kind == tensor.Byte, jitter: from.Jitter,
	}
	j.base = locate(from.Base, either(j.pixels, tensor.Byte, tensor.Real), from.Base.Len)
	available := j.stored + rowsOf(from.Extra, width)
	for r := range rows {
		if row := j.source(r); row < 0 || row >= available {
			d.fail(fmt.Errorf("cpu: row %d is not among the %d rows", row, available))
			return
		}
	}
	if j.moves() {
		rowsOf(dst.Slice(0, width), j.jitter.Height*j.jitter.Width) // checks that a row is whole images
		d.reservePrivate(width)
	}
	d.run(j, ceilDiv(rows, rowsPerTask(width)))
}

func (j *gatherJob) moves() bool { return j.jitter.Pad > 0 || j.jitter.Flip }

func (j *gatherJob) source(r int) int {
	if j.index != nil {
		return int(j.index[r])
	}
	return j.first + r
}

func (j *gatherJob) do(w *worker, task int) {
	first, rows := piece(task, rowsPerTask(j.width), j.rows)
	for r := first; r < first+rows; r++ {
		if dst := j.dst.plus(r * j.width); j.moves() {
			j.fetch(w, w.private, j.source(r))
			j.move(dst.floats(j.width), w.private.floats(j.width), r)
		} else {
			j.fetch(w, dst, j.source(r))
		}
	}
}

// fetch copies one row to dst, scaled if it is a stored one.
func (j *gatherJob) fetch(w *worker, dst address, row int) {
	src, kernel := j.base.plus(row*j.width), opRescale
	if j.pixels {
		src, kernel = j.base+address(row*j.width), opRescale+1
	}
	switch {
	case row >= j.stored:
		copy(dst.floats(j.width), j.extra.plus((row-j.stored)*j.width).floats(j.width))
	case j.scale != 0:
		w.ptr[0], w.ptr[1], w.ptr[2], w.ptr[3] = dst, src, j.scale, j.shift
		w.apply(kernel, 1, 0, j.width)
	case j.pixels:
		to := dst.floats(j.width)
		for i, v := range src.bytes(j.width) {
			to[i] = float32(v)
		}
	default:
		copy(dst.floats(j.width), src.floats(j.width))
	}
}

// move crops and flips the image that is row r of the batch.
func (j *gatherJob) move(dst, src []float32, r int) {
	if j.shift != 0 {
		copy(dst, j.shift.floats(j.width))
	} else {
		clear(dst)
	}
	height, width := j.jitter.Height, j.jitter.Width
	down, right, flipped := j.jitter.Draw(r)
	left, end := max(-right, 0), min(width, width-right)
	// A line is one row of pixels of one channel. Columns [left, end) come from inside the image.
	for line := 0; line < j.width/width && left < end; line++ {
		if y := line%height + down; y < 0 || y >= height {
			continue
		}
		to, from := dst[line*width:][:width], src[(line+down)*width:][left+right:end+right]
		if !flipped {
			copy(to[left:], from)
			continue
		}
		for x, v := range from {
			to[width-1-left-x] = v
		}
	}
}
