package cpu

import "poisonlab/shared/tensor"

// convolution is y = x ⋆ filter. Any one of the three is the result.
type convolution struct {
	tensor.Convolution
	x, y, filter address
}

func newConvolution(x, y, filter tensor.Buffer, c tensor.Convolution) convolution {
	return convolution{c, reals(x, c.Batch*inputPixels(c.Window)*c.Channels),
		reals(y, c.Batch*outputPixels(c.Window)*c.Filters), reals(filter, c.Filters*c.Channels*c.Size*c.Size)}
}

// Convolve implements tensor.Layers.
func (d *Device) Convolve(y, x, filter tensor.Buffer, shape tensor.Convolution) {
	c, bias := newConvolution(x, y, filter, shape), optional(shape.Bias, shape.Filters)
	if c.suitsWinograd() {
		d.winograd(winogradJob{src: c.input(), dst: c.output(), pad: c.Pad, filter: c.filter, bias: bias, accumulate: c.Accumulate})
		return
	}
	u := d.unroll(c)
	u.arrangeFilters(d)
	for first := 0; first < c.Batch; first += u.images {
		patches, outputs := u.block(first, takePatches)
		d.slide(patches)
		d.multiply(product{
			c: outputs, a: u.patches, b: u.filters.transposed(),
			m: patches.Batch * u.pixels, n: c.Filters, k: u.length, bias: bias, accumulate: c.Accumulate,
		})
	}
}

// ConvolveInput implements tensor.Layers.
func (d *Device) ConvolveInput(dx, dy, filter tensor.Buffer, shape tensor.Convolution) {
	c := newConvolution(dx, dy, filter, shape)
	if c.suitsWinograd() {
		d.winograd(winogradJob{src: c.output(), dst: c.input(), pad: 2 - c.Pad, filter: c.filter, backward: true, accumulate: c.Accumulate})
		return
	}
	u := d.unroll(c)
	u.arrangeFilters(d)
	for first := 0; first < c.Batch; first += u.images {
		patches, outputs := u.block(first, foldPatches)
		// Whole vectors are quicker, and the columns past length are never used.
		d.multiplyPacked(product{
			c: u.patches, a: outputs, b: u.filters, m: patches.Batch * u.pixels, n: roundUp(u.length, d.kernels.lanes), k: c.Filters,
		})
		d.slide(patches)
	}
}

// ConvolveFilter implements tensor.Layers.
func (d *Device) ConvolveFilter(dfilter, x, dy tensor.Buffer, shape tensor.Convolution) {
	c := newConvolution(x, dy, dfilter, shape)
	if c.suitsWinograd() {
		d.winogradGradient(c)
		return
	}
	u := d.unroll(c)
	area := c.Size * c.Size
	if c.Accumulate {
		u.arrangeFilters(d)
	}
	for first := 0; first == 0 || first < c.Batch; first += u.images {
		patches, outputs := u.block(first, takePatches)
		d.slide(patches)
		d.multiply(product{
			c: u.filters, a: outputs.transposed(), b: u.patches,
			m: c.Filters, n: u.length, k: patches.Batch * u.pixels, accumulate: c.Accumulate || first > 0,
		})
	}
	if u.filters.at != c.filter {
		d.transposeAll(c.filter, u.filters.at, c.Filters, area, c.Channels)
	}
}

// unrolled is a convolution as a product of the filters with patches, the
// windows laid out as rows. They are made for a few images at a time, so that
// they stay in the cache.
type unrolled struct {
	convolution
	patches, filters matrix
	length           int // of a patch
	pixels           int // of one output image
	images           int // in a block
}

func (d *Device) unroll(c convolution) unrolled {
	// A block of patches should fit the second-level cache, and still make a tall product.
	const cachedSize, leastPatches = 1 << 17, 512
	// Rows that are a multiple of this apart would share cache sets.
	const aliasing = 256
	u := unrolled{convolution: c, length: c.Size * c.Size * c.Channels, pixels: outputPixels(c.Window)}
	pitch := roundUp(u.length, d.kernels.lanes)
	if pitch%aliasing == 0 {
		pitch += maxLanes
	}
	u.images = evenSize(c.Batch, ceilDiv(max(cachedSize/pitch, leastPatches), max(u.pixels, 1)), 2)
	u.patches = matrix{d.reserve(&d.areas.patches, u.images*u.pixels*pitch), pitch, 1}
	u.filters = matrix{c.filter, u.length, 1}
	if c.Size > 1 && c.Channels > 1 {
		u.filters.at = d.reserve(&d.areas.filters, c.Filters*u.length)
	}
	return u
}

// arrangeFilters puts the filters' values in the order of a patch.
func (u *unrolled) arrangeFilters(d *Device) {
	if u.filters.at != u.filter {
		d.transposeAll(u.filters.at, u.filter, u.Filters, u.Channels, u.Size*u.Size)
	}
}

// block returns the job that relates the images from first on to the patches, and their outputs.
func (u *unrolled) block(first int, kind windowKind) (patches windowJob, outputs matrix) {
	patches = windowJob{
		Window: u.Window, kind: kind, accumulate: u.Accumulate,
		input: u.x.plus(first * inputPixels(u.Window) * u.Channels), output: u.patches.at, pitch: u.patches.row,
	}
	patches.Batch = min(u.images, u.Batch-first)
	return patches, matrix{u.y.plus(first * u.pixels * u.Filters), u.Filters, 1}
}
