package cpu

// A skinny product reads its large operand once and in place, since packing it
// would cost as much as the arithmetic.

const (
	// skinnySide is the most rows or columns that a skinny product's result has.
	skinnySide = 16
	// skinnyDepth is the least k for which it pays.
	skinnyDepth = 48
	// tallRatio is how many times k must exceed m and n for a product of twice
	// skinnySide to be cut along k as well.
	tallRatio = 16
	// Reading b costs as much as this many rows of a, however few there are.
	leastRows = 8
	// A sweep takes sweptValues of b at a time, which fill half of a first-level
	// cache, but at least sweptRows rows.
	sweptValues, sweptRows = 4096, 16
)

// skinnyJob is a product whose a has few rows. Its c may be transposed, and so
// its bias is a matrix too.
type skinnyJob struct {
	product
	biases matrix
	// A task takes cols columns of b, and depth of its rows.
	cols, depth int
	// partial holds, if b is swept by rows, a result for each depth rows of it.
	partial stack
	phase   skinnyPhase
}

type skinnyPhase uint8

const (
	takeDots skinnyPhase = iota
	sweepRows
	addPartials
)

// multiplySkinny reports whether p was skinny, and so has been computed.
func (d *Device) multiplySkinny(p product) bool {
	// A tall product with a small result has too few blocks to share out, unless k is cut.
	tall := min(p.m, p.n) <= 2*skinnySide && p.k >= tallRatio*max(p.m, p.n)
	if p.k < skinnyDepth || min(p.m, p.n) > skinnySide && !tall {
		return false
	}
	j := &d.jobs.skinny
	j.biases = matrix{p.bias, 0, 1}
	if p.n < p.m {
		p.c, p.a, p.b, p.m, p.n = p.c.transposed(), p.b.transposed(), p.a.transposed(), p.n, p.m
		j.biases = j.biases.transposed()
	}
	j.product = p
	if p.b.row == 1 {
		d.multiplyByDots(j)
	} else {
		d.multiplyBySweeps(j)
	}
	return true
}

// multiplyByDots suits a b whose columns are contiguous.
func (d *Device) multiplyByDots(j *skinnyJob) {
	if j.a.col != 1 {
		rows := d.reserve(&d.areas.sums, j.m*j.k)
		if d.err != nil {
			return
		}
		d.workers[0].transpose(stack{at: rows, row: j.k}, stack{at: j.a.at, row: j.a.col}, 1, j.k, j.m)
		j.a = matrix{rows, j.k, 1}
	}
	j.phase, j.cols = takeDots, roundUp(ceilDiv(leastWork, j.k*max(j.m, leastRows)), dotRows)
	d.run(j, ceilDiv(j.n, j.cols))
}

// multiplyBySweeps suits a b whose rows are contiguous.
func (d *Device) multiplyBySweeps(j *skinnyJob) {
	// A partial result should stay in the cache, and there should be few to add up.
	const widest, mostParts, leastDepth = 1024, 32, 128
	j.cols = evenSize(j.n, widest, d.kernels.panel)
	across := ceilDiv(j.n, j.cols)
	j.depth = evenSize(j.k, max(leastDepth, leastWork/(j.m*j.cols), j.k*across/mostParts), 1)
	parts, stride := ceilDiv(j.k, j.depth), roundUp(j.n, maxLanes)
	j.partial = stack{d.reserve(&d.areas.sums, parts*j.m*stride), stride, j.m * stride}
	j.phase = sweepRows
	d.run(j, parts*across)
	j.phase = addPartials
	d.run(j, ceilDiv(j.m, j.rowsToAdd()))
}

func (j *skinnyJob) rowsToAdd() int { return rowsPerTask(j.n * ceilDiv(j.k, j.depth) / 2) }

func (j *skinnyJob) do(w *worker, task int) {
	switch j.phase {
	case takeDots:
		first, cols := piece(task, j.cols, j.n)
		for i := range j.m {
			j.begin(i, first, cols)
		}
		for col := first; col < first+cols; col += dotRows {
			w.dots(j.c.from(0, col).transposed(), j.b.from(0, col).transposed(), j.a, min(dotRows, first+cols-col), j.m, j.k)
		}
	case sweepRows:
		j.sweep(w, task)
	case addPartials:
		first, rows := piece(task, j.rowsToAdd(), j.m)
		for i := first; i < first+rows; i++ {
			j.total(w, i)
		}
	}
}

// begin readies part of row i of c for sums.
func (j *skinnyJob) begin(i, first, cols int) {
	if j.accumulate && j.bias == 0 {
		return
	}
	c, bias := j.c.from(i, first).at, j.biases.from(i, first).at
	for range cols {
		var v float32
		if j.accumulate {
			v = *(*float32)(c.pointer())
		}
		if j.bias != 0 {
			v += *(*float32)(bias.pointer())
		}
		*(*float32)(c.pointer()) = v
		c, bias = c.plus(j.c.col), bias.plus(j.biases.col)
	}
}

// dots adds a·bᵀ to c, where a is m×k, b is n×k, and the rows of both are contiguous.
func (w *worker) dots(c, a, b matrix, m, n, k int) {
	whole, groups := k&^(w.lanes-1), ceilDiv(n, dotCols)
	w.step[0], w.step[2] = 4*c.row, 4*c.col
	w.step[1], w.step[3] = 4*a.row, 4*b.row
	w.rows = m
	for first := 0; groups > 0; groups-- {
		cols := ceilDiv(n-first, groups)
		kernel := opDots + op(either(m%dotRows == 0, dotCols, 0)+cols-1)
		w.ptr[0], w.ptr[1], w.ptr[2], w.depth = c.from(0, first).at, a.at, b.from(first, 0).at, whole
		w.run(kernel)
		if whole < k {
			w.ptr[1], w.ptr[2], w.depth = w.ptr[1].plus(whole), w.ptr[2].plus(whole), k-whole
			portableKernels.ops[kernel](&w.args)
		}
		first += cols
	}
}

// sweep computes one partial result, from a few rows of b at a time.
func (j *skinnyJob) sweep(w *worker, task int) {
	across := ceilDiv(j.n, j.cols)
	top, depth := piece(task/across, j.depth, j.k)
	left, cols := piece(task%across, j.cols, j.n)
	block := product{c: matrix{j.partial.at.plus(task/across*j.partial.next + left), j.partial.row, 1}, m: j.m, n: roundUp(cols, w.lanes)}
	rows := max(sweptRows, sweptValues/j.b.row)
	for l := top; l < top+depth; l += rows {
		block.a, block.k, block.accumulate = j.a.from(0, l), min(rows, top+depth-l), l > top
		w.tiles(&block, panels{j.b.from(l, left).at, j.b.row, w.panel})
	}
}

// total sets row i of c from the partial results.
func (j *skinnyJob) total(w *worker, i int) {
	sum, parts := j.partial.at.plus(i*j.partial.row), ceilDiv(j.k, j.depth)
	w.copyRows(opAdd, sum, 0, sum.plus(j.partial.next), j.partial.next, parts-1, j.partial.row)
	if j.c.col == 1 && j.bias == 0 {
		w.copyRows(either(j.accumulate, opAdd, opCopy), j.c.from(i, 0).at, 0, sum, 0, 1, j.n)
		return
	}
	j.begin(i, 0, j.n)
	for col, v := range sum.floats(j.n) {
		*(*float32)(j.c.from(i, col).at.pointer()) += v
	}
}
