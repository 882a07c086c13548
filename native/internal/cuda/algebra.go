//go:build nvidia

package cuda

import (
	"poisonlab/native/internal/cuda/cublas"
	"poisonlab/native/internal/cuda/kernels"
	"poisonlab/shared/tensor"
)

// The sizes of reductions depend on the shapes alone, never on the card, so
// that their order is fixed.
const (
	// termsPerThread is the least work that is worth another block.
	termsPerThread = 16
	// sumBlocks is enough blocks to keep a large card's memory busy.
	sumBlocks = 1024
)

// Combine sets dst = αx + βy, in float64.
func (d *Device) Combine(dst tensor.Buffer, alpha float64, x tensor.Buffer, beta float64, y tensor.Buffer) {
	d.sizedOrAbsent("Combine", dst.Len, x, y)
	d.each("combine", dst.Len, dst, d.wide(dst), alpha, x, d.wide(x), beta, y, d.wide(y))
}

// Dot returns Σ xᵢyᵢ. It waits for the card, and copies back eight bytes.
func (d *Device) Dot(x, y tensor.Buffer) float64 {
	if !d.sized("Dot", x.Len, y) && d.err == nil {
		return 0
	}
	blocks := min(blocksOf(x.Len, termsPerThread*kernels.Threads), sumBlocks)
	sums := d.scratch(tensor.Wide, blocks+1)
	total := sums.Slice(0, 1)
	if blocks > 1 {
		partial := sums.Slice(1, blocks)
		d.launch("dot", tiles(blocks, 1), partial, x, d.wide(x), y, d.wide(y), x.Len)
		x, y = partial, tensor.Buffer{}
	}
	d.launch("dot", tiles(1, 1), total, x, d.wide(x), y, d.wide(y), x.Len)
	var result [1]float64
	d.Read(result[:], total)
	return result[0]
}

// MatMul sets c = op(a)·op(b) + bias, in the precision that AllowTF32 chose.
func (d *Device) MatMul(c, a, b tensor.Buffer, p tensor.Product) {
	const method = "MatMul"
	d.sized(method, p.M*p.K, a)
	d.sized(method, p.K*p.N, b)
	d.sizedOrAbsent(method, p.N, p.Bias)
	switch {
	case !d.sized(method, p.M*p.N, c):
		return
	case p.K > 0:
		d.multiply(c, a, b, p)
	case !p.Accumulate:
		d.Combine(c, 0, tensor.Buffer{}, 0, tensor.Buffer{})
	}
	if !p.Bias.Empty() {
		d.each("addBias", c.Len, c, p.Bias, p.N)
	}
}

// multiply calls cuBLAS, which is column-major. To it a row-major matrix is the
// transpose, so it is asked for cᵀ = op(b)ᵀ·op(a)ᵀ.
func (d *Device) multiply(c, a, b tensor.Buffer, p tensor.Product) {
	left := d.operand(b, p.K, p.N, p.TransB)
	right := d.operand(a, p.M, p.K, p.TransA)
	product := d.operand(c, p.M, p.N, false)
	var beta float32
	if p.Accumulate {
		beta = 1
	}
	d.do("a matrix product", func() error { return d.blas.Sgemm(p.N, p.M, p.K, left, right, beta, product) })
}

// operand describes a row-major buffer whose op is rows×cols.
func (d *Device) operand(b tensor.Buffer, rows, cols int, transposed bool) cublas.Matrix {
	stride := cols
	if transposed {
		stride = rows
	}
	return cublas.Matrix{Address: d.address(b, tensor.Real), Stride: stride, Transposed: transposed}
}

// Transpose transposes each of the consecutive rows×cols matrices in src.
func (d *Device) Transpose(dst, src tensor.Buffer, rows, cols int) {
	matrices := d.rows("Transpose", src, rows*cols)
	switch {
	case !d.sized("Transpose", src.Len, dst):
	case min(rows, cols) < kernels.Lanes/2:
		d.each("transposeNarrow", src.Len, dst, src, rows, cols, false)
	default:
		squares := matrices * blocksOf(rows, kernels.Lanes) * blocksOf(cols, kernels.Lanes)
		d.launch("transposeTiled", tiles(squares, 1), dst, src, rows, cols)
	}
}

// columnSum plans the two launches that sum the columns of a matrix.
type columnSum struct {
	rows, cols, bands int
	start, finish     grid
	// first and second each have room for a row of sums from every band.
	first, second tensor.Buffer
}

func (d *Device) planColumns(method string, x tensor.Buffer, cols int) columnSum {
	s := columnSum{rows: d.rows(method, x, cols), cols: cols}
	across := blocksOf(cols, kernels.Lanes)
	s.bands = max(min(s.rows/(termsPerThread*kernels.Depth), sumBlocks/max(across, 2)), 1)
	s.start, s.finish = tiles(across, s.bands), tiles(across, 1)
	n := s.bands * cols
	sums := d.scratch(tensor.Wide, 2*n)
	s.first, s.second = sums.Slice(0, n), sums.Slice(n, n)
	return s
}

// AddColumnSums accumulates the sums of x's columns.
func (d *Device) AddColumnSums(dst, x tensor.Buffer) {
	s := d.planColumns("AddColumnSums", x, dst.Len)
	d.launch("bandSums", s.start, s.first, x, s.rows, s.cols)
	d.launch("finishColumnSums", s.finish, dst, s.first, s.bands, s.cols)
}

// RowDots sets dstᵣ to the product of row r of x with row r of y.
func (d *Device) RowDots(dst, x, y tensor.Buffer) {
	d.sized("RowDots", x.Len, y)
	d.launch("rowDots", tiles(blocksOf(dst.Len, kernels.Depth), 1), dst, x, y, dst.Len, d.rows("RowDots", x, dst.Len))
}

// Clamp limits each column of x to its bounds.
func (d *Device) Clamp(x, lower, upper tensor.Buffer) {
	d.rows("Clamp", x, lower.Len)
	d.sized("Clamp", lower.Len, upper)
	d.each("clampToBox", x.Len, x, lower, upper, lower.Len)
}

// ZeroBlocked clears g where a step along −g would leave the bounds.
func (d *Device) ZeroBlocked(g, x, lower, upper tensor.Buffer) {
	d.rows("ZeroBlocked", x, lower.Len)
	d.sized("ZeroBlocked", lower.Len, upper)
	d.sized("ZeroBlocked", x.Len, g)
	d.each("zeroBlocked", x.Len, g, x, lower, upper, lower.Len)
}
