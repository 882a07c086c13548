package cpu

import (
	"math"

	"poisonlab/shared/tensor"
)

// maxParts limits the parts that one sum is cut into.
const maxParts = 64

// dot returns Σ xᵢyᵢ over n elements from first on.
func (w *worker) dot(kernel op, x, y address, first, n int) float64 {
	w.ptr[0], w.ptr[1], w.wide[0] = x, y, 0
	w.apply(kernel, 1, first, n)
	return w.wide[0]
}

// dotJob keeps each part's sum, so that they are added in one order whoever made them.
type dotJob struct {
	kernel  op
	x, y    address
	n, part int
	sums    [maxParts]float64
}

func (j *dotJob) do(w *worker, task int) {
	first, n := piece(task, j.part, j.n)
	j.sums[task] = w.dot(j.kernel, j.x, j.y, first, n)
}

// Dot implements tensor.Algebra.
func (d *Device) Dot(x, y tensor.Buffer) float64 {
	if d.err != nil {
		return math.NaN()
	}
	xs, xWide := numbers(x, x.Len)
	ys, yWide := numbers(y, x.Len)
	j := &d.jobs.dot
	j.kernel, j.x, j.y, j.n = opDot+xWide+2*yWide, xs, ys, x.Len
	j.part = roundUp(ceilDiv(x.Len+1, maxParts), taskSize)
	parts := ceilDiv(j.n, j.part)
	d.run(j, parts)
	var total float64
	for _, sum := range j.sums[:parts] {
		total += sum
	}
	return total
}

type rowDotsJob struct {
	dst   []float32
	x, y  address
	width int
}

func (j *rowDotsJob) do(w *worker, task int) {
	first, rows := piece(task, rowsPerTask(j.width), len(j.dst))
	for r := first; r < first+rows; r++ {
		j.dst[r] = float32(w.dot(opDot, j.x, j.y, r*j.width, j.width))
	}
}

// RowDots implements tensor.Algebra.
func (d *Device) RowDots(dst, x, y tensor.Buffer) {
	j := &d.jobs.rowDots
	*j = rowDotsJob{reals(dst, dst.Len).floats(dst.Len), reals(x, x.Len), reals(y, x.Len), rowsOf(x, dst.Len)}
	d.run(j, ceilDiv(dst.Len, rowsPerTask(j.width)))
}
