package cpu

import (
	"math"

	"poisonlab/shared/tensor"
)

// taskSize is about how many elements make a task worth handing to another thread.
const taskSize = 1 << 14

// rowsPerTask returns how many rows of the given width make one task.
func rowsPerTask(width int) int { return ceilDiv(taskSize, max(width, 1)) }

// elementJob applies one element-wise kernel. A single row is cut by columns.
type elementJob struct {
	ptr    [7]address
	step   [7]int
	wide   [2]float64
	number [8]float32

	kernel     op
	rows, cols int
}

func (j *elementJob) do(w *worker, task int) {
	w.ptr, w.step, w.wide, w.number = j.ptr, j.step, j.wide, j.number
	if j.rows == 1 {
		first, cols := piece(task, taskSize, j.cols)
		w.apply(j.kernel, 1, first, cols)
		return
	}
	first, rows := piece(task, rowsPerTask(j.cols), j.rows)
	for i, step := range j.step {
		w.ptr[i] += address(first * step)
	}
	w.apply(j.kernel, rows, 0, j.cols)
}

// elements applies j.kernel to rows × cols elements. The first few operands are
// matrices, and the rest have one value for each column.
func (d *Device) elements(j elementJob, rows, cols, matrices int) {
	j.rows, j.cols = rows, cols
	for i := range matrices {
		j.step[i] = 4 * cols
	}
	d.jobs.elements = j
	d.run(&d.jobs.elements, either(rows == 1, ceilDiv(cols, taskSize), ceilDiv(rows, rowsPerTask(cols))))
}

// flat applies j.kernel to vectors of n elements.
func (d *Device) flat(j elementJob, n int) { d.elements(j, 1, n, 0) }

func (d *Device) zero(dst address, n int) {
	d.flat(elementJob{kernel: opFill, ptr: [7]address{dst}}, n)
}

// Combine implements tensor.Algebra.
func (d *Device) Combine(dst tensor.Buffer, alpha float64, x tensor.Buffer, beta float64, y tensor.Buffer) {
	if x.Empty() {
		alpha, x, y = beta, y, x
	}
	n := dst.Len
	to, toWide := numbers(dst, n)
	if x.Empty() {
		d.zero(to, n<<toWide)
		return
	}
	xs, xWide := numbers(x, n)
	j := elementJob{kernel: opScale + toWide + 2*xWide, ptr: [7]address{to, xs}, wide: [2]float64{alpha, beta}}
	if !y.Empty() {
		ys, yWide := numbers(y, n)
		j.kernel, j.ptr[2] = opCombine+toWide+2*xWide+4*yWide, ys
	}
	d.flat(j, n)
}

// Clamp implements tensor.Algebra.
func (d *Device) Clamp(x, lower, upper tensor.Buffer) {
	cols := lower.Len
	d.elements(elementJob{kernel: opClamp, ptr: [7]address{reals(x, x.Len), reals(lower, cols), reals(upper, cols)}}, rowsOf(x, cols), cols, 1)
}

// ZeroBlocked implements tensor.Algebra.
func (d *Device) ZeroBlocked(g, x, lower, upper tensor.Buffer) {
	cols := lower.Len
	operands := [7]address{reals(g, x.Len), reals(x, x.Len), reals(lower, cols), reals(upper, cols)}
	d.elements(elementJob{kernel: opZeroBlocked, ptr: operands}, rowsOf(x, cols), cols, 2)
}

// Rectify implements tensor.Layers.
func (d *Device) Rectify(dst, x, gate tensor.Buffer, slope float64) {
	n := x.Len
	d.flat(elementJob{kernel: opRectify, ptr: [7]address{reals(dst, n), reals(x, n), reals(gate, n)}, number: [8]float32{float32(slope)}}, n)
}

// Step implements tensor.Learning.
func (d *Device) Step(params, gradient tensor.Buffer, u tensor.Update) {
	n := params.Len
	state := [4]address{reals(params, n), reals(gradient, n), reals(u.First, n)}
	rate, fresh, epsilon := u.Rate, 1.0, u.Epsilon
	if u.Rule != tensor.Momentum {
		state[3] = reals(u.Second, n)
	}
	if u.Rule == tensor.Adam {
		// Both bias corrections fold into the rate and ε: with c = √(1 − β₂ᵗ),
		// m̂/(√ŝ + ε) = c/(1 − β₁ᵗ) · m/(√s + cε).
		correction := math.Sqrt(1 - math.Pow(u.Beta2, float64(u.Count)))
		rate *= correction / (1 - math.Pow(u.Beta1, float64(u.Count)))
		fresh, epsilon = 1-u.Beta1, epsilon*correction
	}
	// The weights decay and the biases do not, so each gets a pass of its own.
	decayed := min(max(u.Decayed, 0), n)
	for _, part := range [2]struct {
		first, end int
		decay      float64
	}{{0, decayed, u.Decay}, {decayed, n, 0}} {
		j := elementJob{kernel: opStep + op(min(u.Rule, tensor.Adadelta))}
		for i, v := range [8]float64{u.Scale, part.decay, rate, u.Beta1, fresh, u.Beta2, 1 - u.Beta2, epsilon} {
			j.number[i] = float32(v)
		}
		for first := part.first; first < part.end; {
			count := part.end - first
			for i, at := range state {
				j.ptr[i] = at.plus(first)
			}
			if u.Signed {
				count = min(count, signBlock)
				d.flat(d.signed(j, count), count)
			} else {
				d.flat(j, count)
			}
			first += count
		}
	}
}

// signBlock is how many signs of a gradient are held at a time.
const signBlock = 1 << 18

// signed returns a step that follows the signs of what the given step would follow.
func (d *Device) signed(step elementJob, n int) elementJob {
	signs := d.reserve(&d.areas.sums, n)
	d.flat(elementJob{kernel: opSign, ptr: [7]address{signs, step.ptr[1], step.ptr[0]}, number: step.number}, n)
	step.ptr[1], step.number[0], step.number[1] = signs, 1, 0
	return step
}

// KeepWorst implements tensor.Learning.
func (d *Device) KeepWorst(worst, worstLoss, x, loss tensor.Buffer) {
	if d.err != nil {
		return
	}
	kept, xs, width := reals(worst, x.Len), reals(x, x.Len), rowsOf(x, loss.Len)
	keptLosses := reals(worstLoss, loss.Len).floats(loss.Len)
	for r, v := range reals(loss, loss.Len).floats(loss.Len) {
		if v > keptLosses[r] {
			keptLosses[r] = v
			copy(kept.plus(r*width).floats(width), xs.plus(r*width).floats(width))
		}
	}
}
