package cpu

import "poisonlab/shared/tensor"

// sampleRun is a run of calls on made-up numbers, and everything that they wrote.
type sampleRun struct {
	*Device
	x, results []float64
	buffers    []tensor.Buffer
}

// exercise calls every kernel of a set, in a few milliseconds, and returns the results.
func exercise(kernels *kernelSet) []float64 {
	const size = 1 << 13
	d := sampleRun{Device: newDevice(kernels, 1), x: make([]float64, size)}
	defer d.Close()
	for i := range d.x {
		d.x[i] = float64(tensor.Uniform(1, i)) - 0.5
	}
	for _, kind := range []tensor.Kind{tensor.Real, tensor.Real, tensor.Wide, tensor.Wide, tensor.Byte} {
		b, err := d.Alloc(kind, size)
		if err != nil {
			return nil
		}
		d.buffers = append(d.buffers, b)
	}
	d.Write(d.buffers[0], d.x)
	d.Write(d.buffers[2], d.x)
	d.products()
	d.vectors()
	d.layers()
	return d.results
}

// in returns n numbers in [−½, ½). Each value of which gives others.
func (d *sampleRun) in(which, n int) tensor.Buffer { return d.buffers[0].Slice(7*which, n) }

// out calls write on n positive numbers, and records what it leaves there.
func (d *sampleRun) out(kind tensor.Kind, n int, write func(dst tensor.Buffer)) {
	dst, values := d.buffers[1+2*int(kind)].Slice(0, n), make([]float64, n)
	for i := range values {
		values[i] = 1 + d.x[i]
	}
	d.Write(dst, values)
	write(dst)
	d.Read(values, dst)
	d.results = append(d.results, values...)
}

func (d *sampleRun) products() {
	multiply := func(p tensor.Product) {
		d.out(tensor.Real, p.M*p.N, func(c tensor.Buffer) { d.MatMul(c, d.in(0, p.M*p.K), d.in(1, p.K*p.N), p) })
	}
	for m := 1; m <= tileRows; m++ {
		// Between them, these widths leave every size of tile in every set.
		for _, n := range []int{21, 40, 61, 83} {
			multiply(tensor.Product{M: m, N: n, K: 5, TransB: m%2 == 0, Accumulate: n == 21, Bias: d.in(2, n)})
		}
		multiply(tensor.Product{M: m, N: 7, K: skinnyDepth + 1, TransB: true})
	}
}

func (d *sampleRun) vectors() {
	const n = 2*maxLanes + 3
	inputs := []tensor.Buffer{d.in(3, n), d.buffers[2].Slice(0, n)}
	for _, x := range inputs {
		for _, y := range append(inputs, tensor.Buffer{}) {
			for _, kind := range []tensor.Kind{tensor.Real, tensor.Wide} {
				d.out(kind, n, func(dst tensor.Buffer) { d.Combine(dst, 2, x, -3, y) })
			}
			if !y.Empty() {
				d.results = append(d.results, d.Dot(x, y))
			}
		}
	}
	d.out(tensor.Real, 3*n, func(all tensor.Buffer) {
		for rule := range tensor.Adadelta + 1 {
			d.Step(all.Slice(0, n), inputs[0], tensor.Update{
				Rule: rule, First: all.Slice(n, n), Second: all.Slice(2*n, n), Signed: rule == tensor.Momentum,
				Rate: 1, Beta1: 0.9, Beta2: 0.8, Epsilon: 1, Count: 1, Scale: 0.1,
			})
		}
	})
	d.out(tensor.Real, n, func(dst tensor.Buffer) { d.AddNoise(dst, d.in(0, n), d.in(1, n), 1) })
	d.out(tensor.Real, n, func(g tensor.Buffer) { d.ZeroBlocked(g, d.in(0, n), d.in(1, n), d.in(2, n)) })
	d.out(tensor.Real, n, func(x tensor.Buffer) {
		d.Rectify(x, d.in(3, n), d.in(4, n), 0.2)
		d.Clamp(x, d.in(1, n), d.in(2, n))
	})
	d.out(tensor.Real, n, func(dst tensor.Buffer) {
		d.ScoreTangent(dst, d.in(0, n), tensor.Scoring{Logits: d.in(1, n), Labels: d.in(2, 5), Scale: 9})
	})
}

func (d *sampleRun) layers() {
	const side, channels = 4, maxLanes
	const n = side * side * channels
	pool := tensor.Window{Batch: 1, Height: side, Width: side, Channels: channels, Size: 2, Stride: 2}
	winner := d.buffers[4].Slice(0, n/4)
	d.out(tensor.Real, n/4, func(y tensor.Buffer) { d.MaxPool(y, winner, d.in(0, n), pool) })
	d.out(tensor.Real, n/4, func(y tensor.Buffer) { d.Pick(y, winner, d.in(1, n), pool) })
	d.out(tensor.Real, n, func(dx tensor.Buffer) { d.Unpick(dx, winner, d.in(2, n/4), pool) })
	for _, base := range []tensor.Buffer{winner, d.in(0, n/4)} {
		d.out(tensor.Real, n/4, func(dst tensor.Buffer) {
			d.Gather(dst, tensor.Rows{Width: channels, Base: base, Scale: d.in(1, channels), Shift: d.in(2, channels)})
		})
	}

	d.out(tensor.Real, 4*channels+2*n, func(all tensor.Buffer) {
		column := func(i int) tensor.Buffer { return all.Slice(i*channels, channels) }
		x, y, dx := d.in(0, n), all.Slice(4*channels, n), all.Slice(4*channels+n, n)
		norm := tensor.Norm{Mean: column(0), Variance: column(1), Gamma: d.in(1, channels), Beta: d.in(2, channels)}
		d.Moments(norm.Mean, norm.Variance, x)
		d.Normalize(y, x, norm)
		norm.Accumulate = true
		d.Normalize(y, x, norm)
		d.NormGradient(column(2), column(3), x, d.in(3, n), norm)
		d.NormBackward(dx, x, d.in(3, n), column(2), column(3), norm)
	})

	const batch, filterLen = 6, taps * channels * channels
	c := tensor.Convolution{Window: tensor.Window{Batch: batch, Height: side, Width: side, Channels: channels, Size: 3, Stride: 1, Pad: 1}, Filters: channels}
	d.out(tensor.Real, batch*n, func(y tensor.Buffer) { d.Convolve(y, d.in(0, batch*n), d.in(1, filterLen), c) })
	c.Accumulate = true
	d.out(tensor.Real, batch*n, func(dx tensor.Buffer) { d.ConvolveInput(dx, d.in(0, batch*n), d.in(1, filterLen), c) })
	d.out(tensor.Real, filterLen, func(dfilter tensor.Buffer) { d.ConvolveFilter(dfilter, d.in(0, batch*n), d.in(1, batch*n), c) })
}
