package cpu

// op names a kernel. Some have variants, at op + 1 and so on.
//
// The comments call args.ptr p0, p1, …, args.number n0, n1, …, and args.wide α and β.
type op int

const (
	// Element-wise kernels visit args.rows × args.cols elements from column
	// args.first on. Operand i has args.step[i] bytes between its rows.

	opCopy         op = iota // p0 = p1
	opAdd                    // p0 += p1
	opFill                   // p0 = n0
	opClamp                  // p0 = p0 limited to [p1, p2]
	opZeroBlocked            // p0 = 0 where it would push p1 out of [p2, p3]
	opRectify                // p0 = p1 where p2 > 0, and n0·p1 elsewhere
	opKeepMax                // p0 = p1 and byte p2 = n0, where p1 ≥ p0 or p1 is NaN
	opPick                   // p0 = p1 where byte p2 = n0
	opUnpick                 // p1 += p0 where byte p2 = n0
	opDeviations             // p0 += p2 − p3; p1 += (p2 − p3)²
	opNormGradient           // p0 += p4; p1 += p4·(p2 − p3)
	opNormBackward           // p0 = p4·(p2 − p5 − (p1 − p3)·p6)
	opExp                    // p0 = exp p0, for p0 ≤ 0
	opNormal                 // p0 = tensor.Normal in one row; p1 holds each lane's first index, and p2 the seed
	opSign                   // p0 = sign(n0·p1 + n1·p2)

	opRescale   = opSign + 1      // p0 = p1·p2 + p3; in variant 1, p1 is bytes
	opNormalize = opRescale + 2   // p0 = (p1 − p2)·p3 + p4; variant 1 accumulates
	opStep      = opNormalize + 2 // see Device.Step; the variant is the tensor.Rule
	// In these three, bit i of the variant says that operand i is float64.
	opCombine = opStep + 3    // p0 = α·p1 + β·p2
	opScale   = opCombine + 8 // p0 = α·p1
	opDot     = opScale + 4   // α += Σ p0·p1, two vectors at a time

	opTranspose = opDot + 4                        // see worker.transpose
	opTile      = opTranspose + 1                  // see worker.tiles
	opDots      = opTile + tileRows*maxTileVectors // see worker.dots

	// Winograd's transforms take args.rows × args.cols small squares. Entry i is
	// read at p1 + args.from[i], and written at p0 + args.to[i]. p2 is working space,
	// and args.step[2] the distance in an image to the next tile.
	opSpreadInput  = opDots + 2*dotCols // 6×6 from 6×6
	opSpreadFilter = opSpreadInput + 1  // 6×6 from 3×3
	opSpreadDelta  = opSpreadFilter + 1 // 6×6 from 4×4
	opFoldFilter   = opSpreadDelta + 1  // 3×3 from 6×6
	opFoldOutput   = opFoldFilter + 1   // 4×4 from 6×6, plus p3; variant 1 accumulates

	opCount = opFoldOutput + 2
)

// The shapes of the product kernels.
const (
	tileRows       = 6
	maxTileVectors = 4
	dotRows        = 3
	dotCols        = 4
	// maxLanes is the widest vector of any set, and one cache line.
	maxLanes = 16
)

// kernelSet is every kernel, for one instruction set.
type kernelSet struct {
	name string
	// lanes counts the float32 values in a vector, and panel the columns of a product's tile.
	lanes, panel int
	ops          [opCount]func(*args)
}

// args is the argument of every kernel.
type args struct {
	ptr    [7]address
	step   [7]int // in bytes
	wide   [2]float64
	number [8]float32

	rows, cols, first int
	depth, accumulate int
	from, to          [36]address
}

// set makes operand i a matrix of float32 with the given distance between rows.
func (a *args) set(i int, at address, stride int) { a.ptr[i], a.step[i] = at, 4*stride }

// apply runs an element-wise kernel on columns [first, first + cols) of w.args.
// The portable kernel takes the columns that do not fill a vector.
func (w *worker) apply(kernel op, rows, first, cols int) {
	width := w.lanes
	if kernel >= opDot {
		width *= 2
	}
	whole := cols &^ (width - 1)
	w.rows = rows
	if whole > 0 {
		w.first, w.cols = first, whole
		w.run(kernel)
	}
	if whole < cols {
		w.first, w.cols = first+whole, cols-whole
		portableKernels.ops[kernel](&w.args)
	}
}

func (w *worker) run(kernel op) { w.ops[kernel](&w.args) }

// copyRows copies or, with opAdd, adds a matrix.
func (w *worker) copyRows(kernel op, dst address, dstStride int, src address, srcStride, rows, cols int) {
	w.set(0, dst, dstStride)
	w.set(1, src, srcStride)
	w.apply(kernel, rows, 0, cols)
}

func (w *worker) fill(dst address, n int, value float32) {
	w.ptr[0], w.number[0] = dst, value
	w.apply(opFill, 1, 0, n)
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func ceilDiv(n, by int) int { return (n + by - 1) / by }
func roundUp(n, to int) int { return ceilDiv(n, to) * to }

// piece returns the i-th of the pieces of the given size that n things are cut into.
func piece(i, size, n int) (first, count int) { return i * size, min(size, n-i*size) }

// portion returns the i-th of the given number of near-equal pieces of n things,
// which are cut at multiples of unit.
func portion(i, pieces, n, unit int) (first, count int) {
	units := ceilDiv(n, unit)
	first = i * units / pieces * unit
	return first, min((i+1)*units/pieces*unit, n) - first
}

// evenSize returns the size, a multiple of unit, that cuts n into the fewest
// near-equal pieces of about limit or less.
func evenSize(n, limit, unit int) int {
	return roundUp(ceilDiv(max(n, 1), ceilDiv(max(n, 1), max(limit, unit))), unit)
}
