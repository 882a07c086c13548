package model

import "poisonlab/shared/tensor"

// linearMap is a layer with no parameters. Once the forward pass has fixed its
// masks it is linear, so tangents go through the same maps as values and deltas.
type linearMap interface {
	push(p *Pass, y, x tensor.Buffer)
	pull(p *Pass, dx, dy tensor.Buffer)
}

// fixed turns a linearMap into a layer.
type fixed struct {
	ends
	op linearMap
}

func (f *fixed) forward(p *Pass) { f.op.push(p, p.value(f.out), p.value(f.in)) }

func (f *fixed) backward(p *Pass) {
	if p.moves(f.in) {
		f.op.pull(p, p.delta(f.in), p.delta(f.out))
	}
}

func (f *fixed) tangent(p *Pass) {
	if p.moves(f.in) {
		f.op.push(p, p.tangent(f.out), p.tangent(f.in))
	}
}

func (f *fixed) tangentBackward(p *Pass) {
	if p.wants(f.in) {
		f.op.pull(p, p.deltaDot(f.in), p.deltaDot(f.out))
	}
}

// rectifier is ReLU, or leaky ReLU. It works in place: its output has the signs
// of its input, and so serves as the mask.
type rectifier struct {
	gate  flow
	slope float64
}

func (b *builder) rectify(slope float64) { b.add(&fixed{ends{b.at, b.at}, &rectifier{b.at, slope}}) }

func (r *rectifier) push(p *Pass, y, x tensor.Buffer)   { p.dev.Rectify(y, x, p.value(r.gate), r.slope) }
func (r *rectifier) pull(p *Pass, dx, dy tensor.Buffer) { r.push(p, dx, dy) }

// dropout works in place, and draws its mask again on the way back.
type dropout struct {
	rate   float64
	stream uint32
}

// streamSpacing is odd and has mixed bits, so each layer's stream is far from the others'.
const streamSpacing = 0x632be5ab

func (b *builder) dropout(rate float64) {
	b.add(&fixed{ends{b.at, b.at}, &dropout{rate, uint32(len(b.net.layers)) * streamSpacing}})
}

func (d *dropout) push(p *Pass, y, x tensor.Buffer) {
	if p.training {
		p.dev.Dropout(y, x, d.rate, p.seed^d.stream)
	}
}

func (d *dropout) pull(p *Pass, dx, dy tensor.Buffer) { d.push(p, dx, dy) }

type maxPool struct {
	fixed
	window tensor.Window
	winner int
}

func (b *builder) maxPool(size, stride, pad int) {
	m := &maxPool{window: b.window(size, stride, pad)}
	height, across := m.window.Output()
	m.fixed = fixed{b.advance(height, across, b.at.channels), m}
	m.winner = b.plan(bufferPlan{kind: tensor.Byte, perRow: m.out.width})
	b.add(m)
}

func (m *maxPool) describe(p *Pass) (winner tensor.Buffer, w tensor.Window) {
	w = m.window
	w.Batch = p.rows
	return p.batch(m.winner, m.out.width), w
}

func (m *maxPool) forward(p *Pass) {
	winner, w := m.describe(p)
	p.dev.MaxPool(p.value(m.out), winner, p.value(m.in), w)
}

func (m *maxPool) push(p *Pass, y, x tensor.Buffer) {
	winner, w := m.describe(p)
	p.dev.Pick(y, winner, x, w)
}

func (m *maxPool) pull(p *Pass, dx, dy tensor.Buffer) {
	winner, w := m.describe(p)
	p.dev.Unpick(dx, winner, dy, w)
}

type averagePool struct{ pixels, channels int }

func (b *builder) averagePool() {
	pool := &averagePool{b.at.height * b.at.across, b.at.channels}
	b.add(&fixed{b.advance(1, 1, pool.channels), pool})
}

func (a *averagePool) push(p *Pass, y, x tensor.Buffer) { p.dev.Average(y, x, a.pixels, a.channels) }

func (a *averagePool) pull(p *Pass, dx, dy tensor.Buffer) { p.dev.Spread(dx, dy, a.pixels, a.channels) }

// reorder moves between PyTorch's channels-first layout, which inputs and
// flattened features have, and the channels-last layout of Device.
type reorder struct{ rows, cols int }

func (b *builder) channelsLast()  { b.reorder(b.at.channels, b.at.height*b.at.across) }
func (b *builder) channelsFirst() { b.reorder(b.at.height*b.at.across, b.at.channels) }

func (b *builder) reorder(rows, cols int) {
	if rows == 1 || cols == 1 {
		return
	}
	in := b.at
	b.at = b.newFlow(in.height, in.across, in.channels, in.constant)
	b.add(&fixed{ends{in, b.at}, &reorder{rows, cols}})
}

func (r *reorder) push(p *Pass, y, x tensor.Buffer)   { p.dev.Transpose(y, x, r.rows, r.cols) }
func (r *reorder) pull(p *Pass, dx, dy tensor.Buffer) { p.dev.Transpose(dx, dy, r.cols, r.rows) }

// skip is the identity shortcut of a residual block.
type skip struct{}

func (skip) push(p *Pass, y, x tensor.Buffer)   { p.dev.Combine(y, 1, y, 1, x) }
func (skip) pull(p *Pass, dx, dy tensor.Buffer) { p.dev.Combine(dx, 1, dy, 0, tensor.Buffer{}) }
