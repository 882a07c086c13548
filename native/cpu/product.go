package cpu

import "poisonlab/shared/tensor"

// matrix is a view with any distances between its rows and its columns, one of which is 1.
type matrix struct {
	at       address
	row, col int
}

func (m matrix) from(i, j int) matrix { return matrix{m.at.plus(i*m.row + j*m.col), m.row, m.col} }
func (m matrix) transposed() matrix   { return matrix{m.at, m.col, m.row} }

// dense views a stored matrix as rows × cols.
func dense(at address, rows, cols int, transposed bool) matrix {
	return either(transposed, matrix{at, 1, rows}, matrix{at, cols, 1})
}

// product is c = a·b + bias, where c is m×n with contiguous rows.
type product struct {
	c, a, b    matrix
	m, n, k    int
	bias       address
	accumulate bool
}

// MatMul implements tensor.Algebra.
func (d *Device) MatMul(c, a, b tensor.Buffer, p tensor.Product) {
	d.multiply(product{
		c: dense(reals(c, p.M*p.N), p.M, p.N, false),
		a: dense(reals(a, p.M*p.K), p.M, p.K, p.TransA),
		b: dense(reals(b, p.K*p.N), p.K, p.N, p.TransB),
		m: p.M, n: p.N, k: p.K, bias: optional(p.Bias, p.N), accumulate: p.Accumulate,
	})
}

func (d *Device) multiply(p product) {
	if p.m > 0 && p.n > 0 && !d.multiplySkinny(p) {
		d.multiplyPacked(p)
	}
}

// panels is a right-hand operand in strips as wide as the kernel's tile. row and
// next are the distances between a strip's rows and between strips.
type panels = stack

// tiles computes p on this thread, with b in place of p.b.
func (w *worker) tiles(p *product, b panels) {
	// The columns are whole panels, then whole vectors, then a ragged edge.
	whole, vectors, ragged := p.n/w.panel, p.n%w.panel/w.lanes, p.n%w.lanes
	rest, edge := whole*w.panel, p.n-ragged
	accumulate := either(p.accumulate, 1, 0)
	for row := 0; row < p.m; {
		rows := min(tileRows, p.m-row)
		if left := p.m - row; left > tileRows && left < 2*tileRows-1 {
			rows = (left + 1) / 2 // a tile of few rows cannot hide the latency of its sums
		}
		kernel, c := opTile+op((rows-1)*maxTileVectors), p.c.at.plus(row*p.c.row)
		w.step[0] = 4 * p.c.row
		w.step[1], w.step[2] = 4*p.a.row, 4*p.a.col
		w.step[3], w.step[4] = 4*b.row, 4*b.next
		w.ptr[1], w.depth, w.accumulate = p.a.at.plus(row*p.a.row), p.k, accumulate
		if whole > 0 {
			w.ptr[0], w.ptr[2], w.ptr[3], w.cols = c, b.at, p.bias, whole
			w.run(kernel + op(w.panel/w.lanes-1))
		}
		last := b.at.plus(whole * b.next)
		if vectors > 0 {
			w.ptr[0], w.ptr[2], w.ptr[3], w.cols = c.plus(rest), last, p.bias.optionalPlus(rest), 1
			w.run(kernel + op(vectors-1))
		}
		if ragged > 0 {
			// A whole vector would overrun c, so it goes through working space.
			w.set(0, w.small, w.lanes)
			w.ptr[2], w.ptr[3], w.cols, w.accumulate = last.plus(edge-rest), p.bias.optionalPlus(edge), 1, 0
			w.run(kernel)
			w.copyRows(either(p.accumulate, opAdd, opCopy), c.plus(edge), p.c.row, w.small, w.lanes, rows, ragged)
		}
		row += rows
	}
}

// pack copies a k×n matrix to dst as panels, so that the kernel reads it in order.
func (w *worker) pack(dst address, b matrix, k, n int) panels {
	packed := panels{dst, w.panel, k * w.panel}
	if b.col != 1 {
		for j := 0; j < n; j += w.panel {
			w.transpose(stack{at: dst.plus(j * k), row: w.panel}, stack{at: b.from(0, j).at, row: b.col}, 1, min(w.panel, n-j), k)
		}
		return packed
	}
	const streams = 16 // about what a prefetcher follows
	for i := 0; i < k; i += streams {
		for j := 0; j < n; j += w.panel {
			w.copyRows(opCopy, dst.plus(j*k+i*w.panel), w.panel, b.from(i, j).at, b.row, min(streams, k-i), roundUp(min(w.panel, n-j), w.lanes))
		}
	}
	return packed
}

const (
	// packedDepth keeps a tile's rows of a in the first-level cache, and
	// packedSize a block of b in the second.
	packedDepth = 400
	packedSize  = 64 << 10
	// leastWork is the multiply-adds that are worth a task.
	leastWork = 1 << 18
	// storeWork is what writing an element of c costs, in multiply-adds.
	storeWork = 8
	// tasksPerThread lets a thread that is done early help a slow one.
	tasksPerThread = 4
)

// packedJob cuts c into blocks. Each task packs the part of b that it needs into
// its own cache, and sweeps its rows of a past it.
type packedJob struct {
	product
	down, across int // count the blocks
	depth        int
}

func (d *Device) multiplyPacked(p product) {
	if p.a.col != 1 && p.k >= skinnyDepth {
		p.a = d.byRows(p.a, p.m, p.k)
	}
	j, panel := &d.jobs.packed, d.kernels.panel
	j.product, j.depth = p, evenSize(p.k, packedDepth, 1)
	j.down, j.across = 1, ceilDiv(p.n, max(packedSize/j.depth/panel, 1)*panel)
	// More blocks down repeat the packing of b, and more across the reading of a.
	threads := len(d.workers)
	wanted := min(either(threads == 1, 1, tasksPerThread*threads), 1+p.m*p.n*(p.k+storeWork)/leastWork)
	uneven := func(tasks int) bool { return tasks > threads && tasks < 2*tasksPerThread*threads && tasks%threads != 0 }
	for tasks := j.across; tasks < wanted || uneven(tasks); tasks = j.down * j.across {
		if p.m/j.down > 2*p.n/j.across || p.n/j.across < 2*panel {
			j.down++
		} else {
			j.across++
		}
	}
	d.reservePrivate(j.depth * roundUp(ceilDiv(p.n, j.across), panel))
	d.run(j, j.down*j.across)
}

func (j *packedJob) do(w *worker, task int) {
	top, rows := portion(task/j.across, j.down, j.m, tileRows)
	left, cols := portion(task%j.across, j.across, j.n, w.panel)
	block := product{c: j.c.from(top, left), m: rows, n: cols, bias: j.bias.optionalPlus(left), accumulate: j.accumulate}
	for l := 0; rows > 0 && (l == 0 || l < j.k); l += j.depth {
		block.a, block.k = j.a.from(top, l), min(j.depth, j.k-l)
		w.tiles(&block, w.pack(w.private, j.b.from(l, left), block.k, cols))
		block.bias, block.accumulate = 0, true
	}
}
