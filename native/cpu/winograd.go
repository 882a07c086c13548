package cpu

// winogradJob is a convolution, or its input gradient, which is the convolution
// of dy with the filters turned round.
//
// The smaller of the two operands is spread first, for all to share. Each task
// then spreads a block of the larger into its own cache, and finishes with it.
type winogradJob struct {
	src, dst             images
	pad                  int
	filter, bias         address
	backward, accumulate bool

	inputs spreader
	shared planes
	phase  winogradPhase
	// The job is at count tiles from first on, and a task takes block of them.
	first, count, block int
}

type winogradPhase uint8

const (
	shareFilters winogradPhase = iota
	finishTiles
	shareTiles
	finishFilters
)

const (
	// filterDepth is how many channels of the filters are spread at a time.
	filterDepth = 64
	// cachedTiles is the most tiles that a task spreads for itself, and
	// sharedTiles the most that are spread for all.
	cachedTiles = 24
	sharedTiles = 144
	// cachedFilters is the pairs of channels whose spread filters are too many to share.
	cachedFilters = 256 * 256
)

func (d *Device) winograd(job winogradJob) {
	j, panel := &d.jobs.winograd, d.kernels.panel
	*j = job
	ins, outs := j.src.channels, j.dst.channels
	zeros := d.orZeros(0, max(ins, outs))
	j.bias = either(j.bias == 0, zeros, j.bias)
	j.inputs = spreader{j.dst.tiling(), j.src, opSpreadInput, spreadSide, j.pad, zeros}
	tiles, strips := j.inputs.count, ceilDiv(outs, panel)
	staging := taps*filterDepth*panel + outs

	if ins%filterDepth != 0 || ins*outs < cachedFilters && tiles > outs {
		var size int
		j.shared, size = planesOf(ins, outs, panel)
		j.shared.at = d.reserve(&d.areas.filters, size)
		j.count, j.block = tiles, evenSize(tiles, min(cachedTiles, ceilDiv(tiles, tasksPerThread*len(d.workers))), tileRows)
		layout, _ := planesOf(j.block, 1, max(ins, outs))
		d.reservePrivate(staging + (planeCount+1)*layout.plane)
		j.phase = shareFilters
		d.run(j, strips)
		j.phase = finishTiles
		d.run(j, ceilDiv(tiles, j.block))
		return
	}

	most := evenSize(tiles, sharedTiles, 1)
	_, filterSize := planesOf(filterDepth, panel, panel)
	_, outputSize := planesOf(most, panel, panel)
	d.reservePrivate(staging + filterSize + outputSize)
	var size int
	j.shared, size = planesOf(most, ins, filterDepth)
	j.shared.at, j.block = d.reserve(&d.areas.patches, size), rowsPerTask(planeCount*ins/4)
	for j.first = 0; j.first < tiles; j.first += most {
		j.count, j.phase = min(most, tiles-j.first), shareTiles
		d.run(j, ceilDiv(j.count, j.block))
		j.phase = finishFilters
		d.run(j, strips)
	}
}

func (j *winogradJob) do(w *worker, task int) {
	// Private space begins with room for spreadFilters, and for pixels outside the image.
	discard := w.private.plus(taps * filterDepth * w.panel)
	free := discard.plus(j.dst.channels)
	switch j.phase {
	case shareFilters:
		strip := j.shared
		for in := 0; in < j.src.channels; in += filterDepth {
			strip.at = j.shared.matrix(0, task).from(in, 0).at
			j.spreadFilters(w, strip, in, task)
		}
	case finishTiles:
		j.finishTiles(w, task, free, discard)
	case shareTiles:
		row, count := piece(task, j.block, j.count)
		j.inputs.spread(w, j.shared, row, j.first+row, count)
	case finishFilters:
		j.finishFilters(w, task, free, discard)
	}
}

// spreadFilters fills dst with one strip of output channels, for the input channels from in on.
func (j *winogradJob) spreadFilters(w *worker, dst planes, in, strip int) {
	ins := min(filterDepth, j.src.channels-in)
	out, outs := piece(strip, w.panel, j.dst.channels)
	staged := stack{w.private, w.panel, taps * w.panel}
	if j.backward {
		length := taps * j.dst.channels
		w.transpose(staged, stack{j.filter.plus(in*length + out*taps), taps, length}, ins, outs, taps)
	} else {
		length := taps * j.src.channels
		w.transpose(staged, stack{at: j.filter.plus(out*length + in*taps), row: length}, 1, outs, ins*taps)
	}
	for tap := range taps {
		w.from[tap] = address(4 * w.panel * either(j.backward, taps-1-tap, tap))
	}
	spaced(&w.to, dst.plane)
	w.transform(opSpreadFilter, dst.at, dst.width, staged.at, staged.next, ins, outs)
}

// finishTiles computes one block of tiles for every output channel.
func (j *winogradJob) finishTiles(w *worker, task int, free, discard address) {
	first, count := piece(task, j.block, j.count)
	ins, outs := j.src.channels, j.dst.channels
	// Each plane's result overwrites the plane before it, which has been used.
	inputs, _ := planesOf(j.block, 1, max(ins, outs))
	outputs := inputs
	inputs.at, inputs.width = free.plus(inputs.plane), ins
	outputs.at, outputs.width = free, outs
	j.inputs.spread(w, inputs, 0, first, count)
	p := product{m: count, n: outs, k: ins}
	for plane := range planeCount {
		p.c, p.a = outputs.matrix(plane, 0), inputs.matrix(plane, 0)
		w.tiles(&p, j.shared.panels(plane, 0))
	}
	j.fold(w, outputs, first, count, 0, outs, discard)
}

// finishFilters computes one strip of output channels for every shared tile.
func (j *winogradJob) finishFilters(w *worker, strip int, free, discard address) {
	out, outs := piece(strip, w.panel, j.dst.channels)
	filters, size := planesOf(filterDepth, w.panel, w.panel)
	outputs, _ := planesOf(j.count, w.panel, w.panel)
	filters.at, outputs.at = free, free.plus(size)
	p := product{m: j.count, n: outs, k: filterDepth}
	for group := range j.src.channels / filterDepth {
		j.spreadFilters(w, filters, group*filterDepth, strip)
		for plane := range planeCount {
			p.c, p.a, p.accumulate = outputs.matrix(plane, 0), j.shared.matrix(plane, group), group > 0
			w.tiles(&p, filters.panels(plane, 0))
		}
	}
	j.fold(w, outputs, j.first, j.count, out, outs, discard)
}

// fold writes count tiles from first on, in outs channels from out on.
func (j *winogradJob) fold(w *worker, src planes, first, count, out, outs int, discard address) {
	spaced(&w.from, src.plane)
	w.ptr[3] = j.bias.plus(out)
	for i := range count {
		w.step[2] = j.inputs.locate(&w.to, &j.dst, first+i, tileSide, 0, discard)
		w.transform(either(j.accumulate, opFoldOutput+1, opFoldOutput), address(4*out), 0, src.at.plus(i*src.width), 0, 1, outs)
	}
}
