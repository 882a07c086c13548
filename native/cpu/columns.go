package cpu

import (
	"math"

	"poisonlab/shared/tensor"
)

// columnJob takes two sums down each column of x. Short runs of rows are added
// in float32, and the runs in float64. The kernel says which sums:
//
//	opAdd           Σ x
//	opDeviations    Σ x and Σ x²
//	opNormGradient  Σ dy and Σ dy·(x − mean)
type columnJob struct {
	kernel      op
	x, dy, mean address
	rows, cols  int
	part        int
	sums        address // 2·cols float64 values for each part
}

// longestRun is how many rows are added in float32, which then loses two of its digits at most.
const longestRun = 128

func (j *columnJob) do(w *worker, task int) {
	cols, stride := j.cols, roundUp(j.cols, maxLanes)
	totals := j.sums.plus(4 * cols * task).doubles(2 * cols)
	clear(totals)
	first, second, centre := w.private, w.private.plus(stride), w.private.plus(2*stride)
	firsts, seconds, centres := first.floats(cols), second.floats(cols), centre.floats(cols)
	start, count := piece(task, j.part, j.rows)
	for row := start; row < start+count; row += longestRun {
		rows, x := min(longestRun, start+count-row), j.x.plus(row*cols)
		clear(first.floats(3 * stride))
		if j.kernel != opNormGradient {
			w.copyRows(opAdd, first, 0, x, cols, rows, cols)
		}
		if j.kernel == opDeviations {
			// Squares are taken about the run's own mean, so that little cancels.
			for c, sum := range firsts {
				centres[c], firsts[c] = sum/float32(rows), 0
			}
		}
		if j.kernel != opAdd {
			w.ptr = [7]address{first, second, x, either(j.mean == 0, centre, j.mean), j.dy.plus(row * cols)}
			w.step = [7]int{2: 4 * cols, 4: 4 * cols}
			w.apply(j.kernel, rows, 0, cols)
		}
		// With d = x − s over r rows: Σx = Σd + rs, and Σx² = Σd² + s(2Σd + rs).
		for c, sum := range firsts {
			shift := float64(centres[c])
			totals[c] += float64(sum) + float64(rows)*shift
			totals[cols+c] += float64(seconds[c]) + shift*(2*float64(sum)+float64(rows)*shift)
		}
	}
}

// columnSums runs j on x. The sums last until the next call, and are nil if the device has failed.
func (d *Device) columnSums(j columnJob, x tensor.Buffer, cols int) (first, second []float64) {
	j.x, j.rows, j.cols = reals(x, x.Len), rowsOf(x, cols), cols
	j.part = max(ceilDiv(j.rows, maxParts), rowsPerTask(cols), longestRun)
	parts := max(ceilDiv(j.rows, j.part), 1)
	j.sums = d.reserve(&d.areas.sums, 4*cols*parts)
	d.reservePrivate(3 * roundUp(cols, maxLanes))
	if d.err != nil {
		return nil, nil
	}
	d.jobs.columns = j
	d.run(&d.jobs.columns, parts)
	totals := j.sums.doubles(2 * cols)
	for part := 1; part < parts; part++ {
		for c, sum := range j.sums.plus(4 * cols * part).doubles(2 * cols) {
			totals[c] += sum
		}
	}
	return totals[:cols], totals[cols:]
}

// AddColumnSums implements tensor.Algebra.
func (d *Device) AddColumnSums(dst, x tensor.Buffer) {
	to := reals(dst, dst.Len).floats(dst.Len)
	sums, _ := d.columnSums(columnJob{kernel: opAdd}, x, dst.Len)
	for c, sum := range sums {
		to[c] = float32(float64(to[c]) + sum)
	}
}

// Moments implements tensor.Layers.
func (d *Device) Moments(mean, variance, x tensor.Buffer) {
	cols, rows := mean.Len, float64(rowsOf(x, mean.Len))
	means, variances := reals(mean, cols).floats(cols), reals(variance, cols).floats(cols)
	sums, squares := d.columnSums(columnJob{kernel: opDeviations}, x, cols)
	for c, sum := range sums {
		means[c] = float32(sum / rows)
		variances[c] = float32(max(squares[c]-sum*sum/rows, 0) / rows)
	}
}

func inverseDeviation(variance float32) float64 {
	return 1 / math.Sqrt(float64(variance)+tensor.NormEpsilon)
}

// NormGradient implements tensor.Layers.
func (d *Device) NormGradient(dgamma, dbeta, x, dy tensor.Buffer, n tensor.Norm) {
	cols := n.Variance.Len
	dgammas, dbetas := reals(dgamma, cols).floats(cols), reals(dbeta, cols).floats(cols)
	variances := reals(n.Variance, cols).floats(cols)
	plain, weighted := d.columnSums(columnJob{kernel: opNormGradient, dy: reals(dy, x.Len), mean: optional(n.Mean, cols)}, x, cols)
	for c, sum := range plain {
		dgammas[c], dbetas[c] = float32(weighted[c]*inverseDeviation(variances[c])), float32(sum)
	}
}

// orZeros returns at, or n zeros if it is absent.
func (d *Device) orZeros(at address, n int) address {
	if at == 0 {
		return d.reserve(&d.areas.zeros, n)
	}
	return at
}

// normSlopes returns γ/√(variance + ε) for each column, followed by room for two
// more rows. It returns 0 if the device has failed.
func (d *Device) normSlopes(n tensor.Norm) address {
	cols := n.Variance.Len
	at := d.reserve(&d.areas.sums, 3*cols)
	if d.err != nil {
		return 0
	}
	slopes, gammas := at.floats(cols), reals(n.Gamma, cols).floats(cols)
	for c, variance := range reals(n.Variance, cols).floats(cols) {
		slopes[c] = float32(float64(gammas[c]) * inverseDeviation(variance))
	}
	return at
}

// Normalize implements tensor.Layers.
func (d *Device) Normalize(y, x tensor.Buffer, n tensor.Norm) {
	cols := n.Variance.Len
	mean, beta := d.orZeros(optional(n.Mean, cols), cols), d.orZeros(optional(n.Beta, cols), cols)
	d.elements(elementJob{
		kernel: either(n.Accumulate, opNormalize+1, opNormalize),
		ptr:    [7]address{reals(y, x.Len), reals(x, x.Len), mean, d.normSlopes(n), beta},
	}, rowsOf(x, cols), cols, 2)
}

// NormBackward implements tensor.Layers.
func (d *Device) NormBackward(dx, x, dy, dgamma, dbeta tensor.Buffer, n tensor.Norm) {
	cols, rows, slopes := n.Variance.Len, rowsOf(x, n.Variance.Len), d.normSlopes(n)
	if d.err != nil {
		return
	}
	// dx = slope·(dy − betaTerm − (x − mean)·gammaTerm), where over R rows
	// betaTerm = dβ/R and gammaTerm = dγ/(R·√(variance + ε)).
	betaTerms, gammaTerms := slopes.plus(cols), slopes.plus(2*cols)
	dgammas, dbetas := reals(dgamma, cols).floats(cols), reals(dbeta, cols).floats(cols)
	for c, variance := range reals(n.Variance, cols).floats(cols) {
		betaTerms.floats(cols)[c] = dbetas[c] / float32(rows)
		gammaTerms.floats(cols)[c] = float32(float64(dgammas[c]) * inverseDeviation(variance) / float64(rows))
	}
	mean := d.orZeros(optional(n.Mean, cols), cols)
	operands := [7]address{reals(dx, x.Len), reals(x, x.Len), reals(dy, x.Len), mean, slopes, betaTerms, gammaTerms}
	d.elements(elementJob{kernel: opNormBackward, ptr: operands}, rows, cols, 3)
}
