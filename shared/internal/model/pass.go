package model

import "poisonlab/shared/tensor"

// Mode is how much a Pass can do. Each includes those before it.
type Mode uint8

// The modes.
const (
	Inference Mode = iota // Forward
	Gradients             // Backward
	Tangents              // Tangent, and TangentBackward for M(x; v)
	Curvature             // TangentBackward for Hv
)

// layer is one step of a Net. It reads θ, v and its buffers from the Pass.
type layer interface {
	// forward sets out.value.
	forward(p *Pass)
	// backward sets in.delta, and its part of p.gradient if that is wanted.
	backward(p *Pass)
	// tangent sets out.tangent.
	tangent(p *Pass)
	// tangentBackward sets in.deltaDot, and its part of p.product if that is wanted.
	tangentBackward(p *Pass)
}

// Pass is the working memory to send a batch through a Net. Its methods follow
// one another in the order Forward, Backward, Tangent, TangentBackward.
type Pass struct {
	// HeadOnly treats every layer but the last as having no parameters.
	HeadOnly bool

	net     *Net
	dev     tensor.Device
	buffers []tensor.Buffer

	rows     int
	training bool
	seed     uint32

	theta, direction  tensor.Buffer
	gradient, product tensor.Buffer
	inputWanted       bool

	// host is scratch for the layers that compute there.
	host [4][]float64
}

// Allocator hands out device memory, and keeps any error for its owner.
type Allocator func(kind tensor.Kind, n int) tensor.Buffer

// BytesPerRow is the float32 working memory that each point of a batch takes.
func (n *Net) BytesPerRow(mode Mode) int {
	bytes := 0
	for _, b := range n.buffers {
		switch {
		case b.mode > mode:
		case b.kind == tensor.Byte:
			bytes += b.perRow
		default:
			bytes += 4 * b.perRow
		}
	}
	return bytes
}

// NewPass prepares for batches of up to rows points.
func (n *Net) NewPass(dev tensor.Device, alloc Allocator, rows int, mode Mode) *Pass {
	p := &Pass{net: n, dev: dev, buffers: make([]tensor.Buffer, len(n.buffers))}
	for i, b := range n.buffers {
		switch length := rows*b.perRow + b.fixed; {
		case b.mode <= mode && length > 0:
			p.buffers[i] = alloc(b.kind, length)
		case b.substitute != noBuffer:
			p.buffers[i] = p.buffers[b.substitute]
		}
	}
	return p
}

// Bind makes x the current batch without computing anything. That is enough for
// a linear net's later passes, which never look at its output.
func (p *Pass) Bind(theta, x tensor.Buffer) {
	p.theta, p.rows, p.training = theta, x.Len/p.net.input.width, false
	p.buffers[p.net.input.value] = x
}

// Forward returns the logits of x, with dropout off and batch norm on its
// running statistics, so that points do not affect one another.
func (p *Pass) Forward(theta, x tensor.Buffer) tensor.Buffer {
	p.Bind(theta, x)
	return p.forward()
}

// ForwardTraining drops units as seed says and normalises by the batch, whose
// moments it blends into theta's statistics. Only Backward may follow it.
func (p *Pass) ForwardTraining(theta, x tensor.Buffer, seed uint32) tensor.Buffer {
	p.Bind(theta, x)
	p.training, p.seed = true, seed
	return p.forward()
}

func (p *Pass) forward() tensor.Buffer {
	for _, l := range p.net.layers {
		l.forward(p)
	}
	return p.value(p.net.output)
}

// Features returns what the last layer saw.
func (p *Pass) Features() tensor.Buffer { return p.value(p.net.head.in) }

// Delta is where the caller puts ∂ℓ/∂logits before Backward.
func (p *Pass) Delta() tensor.Buffer { return p.delta(p.net.output) }

// Backward carries Delta down the net, and sets gradient unless that is absent.
func (p *Pass) Backward(gradient tensor.Buffer) {
	p.gradient = gradient
	p.clearSums(gradient)
	for i := len(p.net.layers) - 1; i >= p.firstMoving(); i-- {
		p.net.layers[i].backward(p)
	}
}

// Tangent returns how the logits change as θ moves along direction.
func (p *Pass) Tangent(direction tensor.Buffer) tensor.Buffer {
	p.direction = direction
	for _, l := range p.net.layers[p.firstMoving():] {
		l.tangent(p)
	}
	return p.tangent(p.net.output)
}

// DeltaDot is where the caller puts the tangent of Delta before TangentBackward.
// It may be the buffer that Tangent returned.
func (p *Pass) DeltaDot() tensor.Buffer { return p.deltaDot(p.net.output) }

// TangentBackward sets mixed to M(x; v), row by row, and product to the sum of
// the rows' Hv. Either may be absent.
func (p *Pass) TangentBackward(mixed, product tensor.Buffer) {
	p.buffers[p.net.input.deltaDot], p.inputWanted = mixed, !mixed.Empty()
	p.product = product
	p.clearSums(product)
	for i := len(p.net.layers) - 1; i >= 0; i-- {
		if i < p.firstMoving() {
			p.direction, p.product = tensor.Buffer{}, tensor.Buffer{}
		}
		p.net.layers[i].tangentBackward(p)
	}
}

func (p *Pass) firstMoving() int {
	if p.HeadOnly {
		return len(p.net.layers) - 1
	}
	return 0
}

// clearSums zeroes the biases' gradients, which layers accumulate. The rest is
// overwritten, or with HeadOnly never touched.
func (p *Pass) clearSums(gradient tensor.Buffer) {
	if biases := gradient.Slice(p.net.Weights, p.net.Params-p.net.Weights); !biases.Empty() {
		p.dev.Combine(biases, 0, tensor.Buffer{}, 0, tensor.Buffer{})
	}
}

// moves reports whether f changes with the parameters.
func (p *Pass) moves(f flow) bool {
	return !f.constant && (!p.HeadOnly || f.value == p.net.output.value)
}

// wants reports whether f's deltaDot is needed.
func (p *Pass) wants(f flow) bool { return p.inputWanted || p.moves(f) }

func (p *Pass) batch(buffer, width int) tensor.Buffer {
	return p.buffers[buffer].Slice(0, p.rows*width)
}

func (p *Pass) value(f flow) tensor.Buffer    { return p.batch(f.value, f.width) }
func (p *Pass) delta(f flow) tensor.Buffer    { return p.batch(f.delta, f.width) }
func (p *Pass) tangent(f flow) tensor.Buffer  { return p.batch(f.tangent, f.width) }
func (p *Pass) deltaDot(f flow) tensor.Buffer { return p.batch(f.deltaDot, f.width) }
