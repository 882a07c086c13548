package cpu

// Winograd's F(4×4, 3×3) makes a 4×4 tile of a 3×3 convolution's output with 36
// multiplications for each channel and filter, in place of 144. Tiles and filters
// are spread over 36 planes, each plane is a matrix product, and the 36 results
// are folded back into a tile. For a 6×6 square d and a filter g, that is
//
//	y = Aᵀ·[(G·g·Gᵀ) ⊙ (Bᵀ·d·B)]·A
//
// (Lavin and Gray, "Fast algorithms for convolutional neural networks", 2016).
const (
	tileSide   = 4
	spreadSide = 6
	planeCount = spreadSide * spreadSide
	taps       = 9
)

// suitsWinograd reports whether there are enough whole tiles to pay for spreading the filters.
func (c *convolution) suitsWinograd() bool {
	const leastPixels = 96
	if c.Size != 3 || c.Stride != 1 || c.Pad > 2 || c.Channels%maxLanes != 0 || c.Filters%maxLanes != 0 {
		return false
	}
	pixels := c.Batch * outputPixels(c.Window)
	// Tiles overhang a small image. Over a third of their pixels should be real.
	return pixels >= leastPixels && 3*pixels > tileSide*tileSide*c.output().tiling().count
}

// images is a batch of them.
type images struct {
	at                             address
	count, height, width, channels int
}

func (c *convolution) input() images { return images{c.x, c.Batch, c.Height, c.Width, c.Channels} }

func (c *convolution) output() images {
	height, width := c.Output()
	return images{c.y, c.Batch, height, width, c.Filters}
}

// tiling covers a batch with tiles, row by row and image by image.
type tiling struct{ count, down, across int }

func (m images) tiling() tiling {
	down, across := ceilDiv(m.height, tileSide), ceilDiv(m.width, tileSide)
	return tiling{m.count * down * across, down, across}
}

// corner returns the pixel that is pad above and left of a tile, which may be outside its image.
func (t tiling) corner(m *images, tile, pad int) (at address, top, left int) {
	line, column := tile/t.across, tile%t.across
	image, top, left := line/t.down, line%t.down*tileSide-pad, column*tileSide-pad
	return m.at.plus(((image*m.height+top)*m.width + left) * m.channels), top, left
}

// locate lists the pixels of a square that begins at a tile's corner, and returns
// the bytes from there to the next tile's. It gives outside for those that are not in the image.
func (t tiling) locate(table *[planeCount]address, m *images, tile, side, pad int, outside address) (toNext int) {
	start, top, left := t.corner(m, tile, pad)
	for i := range side {
		pixel, inside := start.plus(i*m.width*m.channels), uint(top+i) < uint(m.height)
		for j := range table[i*side:][:side] {
			table[i*side+j] = outside
			if inside && uint(left+j) < uint(m.width) {
				table[i*side+j] = pixel
			}
			pixel = pixel.plus(m.channels)
		}
	}
	next, _, _ := t.corner(m, tile+1, pad)
	return int(next - start)
}

// planes is 36 matrices with a row for each tile, or for each channel of the
// filters. Their columns are stored in groups of width.
type planes struct {
	at    address
	width int
	// The distances between groups and between planes.
	group, plane int
}

// planesOf lays out planes of rows × cols, and returns their size too.
func planesOf(rows, cols, width int) (p planes, size int) {
	// An odd number of cache lines keeps the planes in different cache sets.
	p = planes{width: width, plane: (ceilDiv(rows*width, maxLanes) | 1) * maxLanes}
	p.group = planeCount * p.plane
	return p, ceilDiv(cols, width) * p.group
}

// matrix returns one group of one plane.
func (p planes) matrix(plane, group int) matrix {
	return matrix{p.at.plus(plane*p.plane + group*p.group), p.width, 1}
}

func (p planes) panels(plane, group int) panels {
	return panels{p.matrix(plane, group).at, p.width, p.group}
}

// spaced fills table with offsets that are the given number of values apart.
func spaced(table *[planeCount]address, distance int) {
	for i := range table {
		table[i] = address(4 * i * distance)
	}
}

// transform runs one of Winograd's kernels on rows × cols squares.
func (w *worker) transform(kernel op, dst address, dstStride int, src address, srcStride, rows, cols int) {
	w.set(0, dst, dstStride)
	w.set(1, src, srcStride)
	w.ptr[2], w.rows, w.cols = w.small, rows, cols
	w.run(kernel)
}

// spreader turns the tiles of some images into rows of planes.
type spreader struct {
	tiling
	images    images
	kernel    op
	side, pad int
	zeros     address
}

// spread fills count rows of dst from row on, with the tiles from first on.
func (s *spreader) spread(w *worker, dst planes, row, first, count int) {
	spaced(&w.to, dst.plane)
	groups, rest := s.images.channels/dst.width, s.images.channels%dst.width
	for i := range count {
		w.step[2] = s.locate(&w.from, &s.images, first+i, s.side, s.pad, s.zeros)
		at := dst.at.plus((row + i) * dst.width)
		w.transform(s.kernel, at, dst.group, 0, dst.width, groups, dst.width)
		if rest > 0 {
			w.transform(s.kernel, at.plus(groups*dst.group), 0, address(4*groups*dst.width), 0, 1, rest)
		}
	}
}
