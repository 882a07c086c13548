package model

import "poisonlab/shared/tensor"

// flow is what passes between layers: the numbers of its four buffers, and the
// shape of one point.
type flow struct {
	value    int // h
	delta    int // ∂ℓ/∂h
	tangent  int // ḣ
	deltaDot int // the tangent of delta

	width                    int
	height, across, channels int
	// constant marks what depends on the input alone: it has no tangent, and
	// nothing needs its delta.
	constant bool
}

// ends are a layer's input and output. They are the same for one that works in place.
type ends struct{ in, out flow }

// bufferPlan is a buffer that a Pass allocates from mode on.
type bufferPlan struct {
	kind   tensor.Kind
	perRow int
	fixed  int // its length, if that does not depend on the batch
	mode   Mode
	// substitute is the buffer to reuse in lower modes, or noBuffer.
	substitute int
}

const noBuffer = -1

// builder appends layers to a Net.
type builder struct {
	net *Net
	at  flow
}

func newBuilder(input []int) *builder {
	b := &builder{net: &Net{Input: input}}
	height, across, channels := 1, 1, input[0]
	if len(input) == 3 {
		height, across = input[1], input[2]
	}
	// The caller lends the input's buffers, so they are planned with no length.
	b.at = flow{
		value: b.plan(bufferPlan{}), deltaDot: b.plan(bufferPlan{}),
		width: height * across * channels, height: height, across: across, channels: channels, constant: true,
	}
	b.net.input = b.at
	return b
}

func (b *builder) plan(p bufferPlan) int {
	p.substitute = noBuffer
	b.net.buffers = append(b.net.buffers, p)
	return len(b.net.buffers) - 1
}

func (b *builder) newFlow(height, across, channels int, constant bool) flow {
	f := flow{width: height * across * channels, height: height, across: across, channels: channels, constant: constant}
	f.value = b.plan(bufferPlan{perRow: f.width})
	if constant {
		f.deltaDot = b.plan(bufferPlan{perRow: f.width, mode: Tangents})
		return f
	}
	f.delta = b.plan(bufferPlan{perRow: f.width, mode: Gradients})
	f.tangent = b.plan(bufferPlan{perRow: f.width, mode: Tangents})
	// Only Hessian products look at ḣ again on the way back.
	f.deltaDot = b.plan(bufferPlan{perRow: f.width, mode: Curvature})
	b.net.buffers[f.deltaDot].substitute = f.tangent
	return f
}

// advance starts a layer with an output of the given shape.
func (b *builder) advance(height, across, channels int) ends {
	in := b.at
	b.at = b.newFlow(height, across, channels, false)
	return ends{in, b.at}
}

func (b *builder) add(l layer) { b.net.layers = append(b.net.layers, l) }

func (b *builder) tensor(t Tensor) *Tensor {
	t.Len = 1
	for _, size := range t.Shape {
		t.Len *= size
	}
	b.net.Tensors = append(b.net.Tensors, &t)
	return &t
}

func (b *builder) window(size, stride, pad int) tensor.Window {
	return tensor.Window{Height: b.at.height, Width: b.at.across, Channels: b.at.channels, Size: size, Stride: stride, Pad: pad}
}

func (b *builder) finish() *Net {
	n := b.net
	n.output, n.Outputs = b.at, b.at.width
	for part, end := range []*int{&n.Weights, &n.Params, &n.Size} {
		offset := max(n.Weights, n.Params)
		for _, t := range n.Tensors {
			if t.role == role(part) {
				t.Offset = offset
				offset += t.Len
			}
		}
		*end = offset
	}
	return n
}
