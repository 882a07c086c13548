package verify

import (
	"fmt"
	"math"
	"slices"

	g "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"poisonlab/shared/weights"
)

// network builds a model's graph from its tensors' names and shapes, in
// PyTorch's layouts, as it runs at inference. Its methods panic as g.Must does.
type network struct {
	graph  *g.ExprGraph
	state  weights.Set
	victim victim
	// parameters has a node for each trained tensor, and names their names.
	parameters g.Nodes
	names      []string
	constants  int
}

// architectures maps a batch of inputs to its logits.
var architectures = map[string]func(*network, *g.Node) *g.Node{
	"linear": func(n *network, x *g.Node) *g.Node { return n.dense(x, "") },
	"mlp":    (*network).mlp,
	"cnn": func(n *network, x *g.Node) *g.Node {
		x = relu(n.convolution(relu(n.convolution(x, "conv1.", 1, 0)), "conv2.", 1, 0))
		return n.dense(relu(n.dense(maxPool(x, 2, 0), "fc1.")), "fc2.")
	},
	"resnet18": (*network).resnet,
	"resnet34": (*network).resnet,
}

var activations = map[string]func(*g.Node) *g.Node{
	"relu":       relu,
	"leaky-relu": func(x *g.Node) *g.Node { return g.Must(g.LeakyRelu(x, 0.2)) },
	"tanh":       tanh,
	"sigmoid":    func(x *g.Node) *g.Node { return line(0.5, tanh(line(0.5, x, 0)), 0.5) },
	// ½x·(1 + tanh(√(2/π)·x·(1 + 0.044715·x²)))
	"gelu": func(x *g.Node) *g.Node {
		inner := times(line(math.Sqrt(2/math.Pi), x, 0), line(0.044715, g.Must(g.Square(x)), 1))
		return times(x, line(0.5, tanh(inner), 0.5))
	},
}

func tanh(x *g.Node) *g.Node { return g.Must(g.Tanh(x)) }

func (n *network) mlp(x *g.Node) *g.Node {
	for layer := range n.victim.hidden {
		x = activations[n.victim.activation](n.dense(x, denseLayer(layer)))
	}
	return n.dense(x, n.victim.lastLayer())
}

func (n *network) resnet(x *g.Node) *g.Node {
	if n.tensor("conv1.weight").Shape[3] == 7 { // torchvision's stem
		x = maxPool(relu(n.batchNorm(n.convolution(x, "conv1.", 2, 3), "bn1.")), 3, 1)
	} else {
		x = relu(n.batchNorm(n.convolution(x, "conv1.", 1, 1), "bn1."))
	}
	for stage := 1; stage <= 4; stage++ {
		for block := 0; n.has(fmt.Sprintf("layer%d.%d.conv1.weight", stage, block)); block++ {
			x = n.residual(x, fmt.Sprintf("layer%d.%d.", stage, block))
		}
	}
	batch, channels, pixels := x.Shape()[0], x.Shape()[1], x.Shape()[2]*x.Shape()[3]
	mean := g.Must(g.Mul(reshape(x, batch*channels, pixels), n.filled(1/float64(pixels), pixels, 1)))
	return n.dense(reshape(mean, batch, channels), "fc.")
}

func (n *network) residual(x *g.Node, block string) *g.Node {
	shortcut, stride := x, 1
	if n.has(block + "downsample.0.weight") {
		stride = 2
		shortcut = n.batchNorm(n.convolution(x, block+"downsample.0.", stride, 0), block+"downsample.1.")
	}
	x = relu(n.batchNorm(n.convolution(x, block+"conv1.", stride, 1), block+"bn1."))
	x = n.batchNorm(n.convolution(x, block+"conv2.", 1, 1), block+"bn2.")
	return relu(g.Must(g.Add(x, shortcut)))
}

func (n *network) dense(x *g.Node, layer string) *g.Node {
	batch, outputs := x.Shape()[0], n.tensor(layer + "weight").Shape[0]
	x = reshape(x, batch, x.Shape().TotalSize()/batch)
	h := g.Must(g.Mul(x, g.Must(g.Transpose(n.parameter(layer+"weight")))))
	if !n.has(layer + "bias") {
		return h
	}
	return g.Must(g.Add(h, g.Must(g.Mul(n.filled(1, batch, 1), n.parameter(layer+"bias", 1, outputs)))))
}

func (n *network) convolution(x *g.Node, layer string, stride, pad int) *g.Node {
	filter := n.parameter(layer + "weight")
	y := g.Must(g.Conv2d(x, filter, filter.Shape()[2:], []int{pad, pad}, []int{stride, stride}, nil))
	if !n.has(layer + "bias") {
		return y
	}
	return g.Must(g.Add(y, n.spread(n.parameter(layer+"bias", 1, y.Shape()[1]), y)))
}

func (n *network) batchNorm(x *g.Node, layer string) *g.Node {
	const epsilon = 1e-5
	channels := x.Shape()[1]
	gain := slices.Clone(n.tensor(layer + "running_var").Values)
	for c, variance := range gain {
		gain[c] = 1 / math.Sqrt(variance+epsilon)
	}
	mean := n.constant(n.tensor(layer+"running_mean").Values, 1, channels)
	scale := times(n.parameter(layer+"weight", 1, channels), n.constant(gain, 1, channels))
	shift := g.Must(g.Sub(n.parameter(layer+"bias", 1, channels), times(scale, mean)))
	return g.Must(g.Add(times(x, n.spread(scale, x)), n.spread(shift, x)))
}

// spread repeats a row of channel values to the shape of a batch of images. It
// multiplies by ones, which is far quicker than gorgonia's broadcasting.
func (n *network) spread(row, images *g.Node) *g.Node {
	shape := images.Shape()
	column := reshape(g.Must(g.Mul(n.filled(1, shape[0], 1), row)), shape[0]*shape[1], 1)
	return reshape(g.Must(g.Mul(column, n.filled(1, 1, shape[2]*shape[3]))), shape...)
}

func (n *network) has(name string) bool {
	_, found := n.state.Find(name)
	return found
}

func (n *network) tensor(name string) weights.Tensor {
	t, found := n.state.Find(name)
	if !found {
		panic(fmt.Errorf("the weights have no tensor %q", name))
	}
	return t
}

// parameter returns a trained tensor's node, in its own shape or the one given.
func (n *network) parameter(name string, shape ...int) *g.Node {
	t := n.tensor(name)
	if shape == nil {
		shape = t.Shape
	}
	node := n.constant(t.Values, shape...)
	n.parameters, n.names = append(n.parameters, node), append(n.names, name)
	return node
}

// constant names each node, since gorgonia merges inputs that look alike.
func (n *network) constant(values []float64, shape ...int) *g.Node {
	n.constants++
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(slices.Clone(values)))
	return g.NewTensor(n.graph, tensor.Float64, len(shape), g.WithShape(shape...), g.WithValue(value), g.WithName(fmt.Sprint("input", n.constants)))
}

func (n *network) filled(value float64, shape ...int) *g.Node {
	return n.constant(slices.Repeat([]float64{value}, tensor.Shape(shape).TotalSize()), shape...)
}

func reshape(x *g.Node, shape ...int) *g.Node {
	if slices.Equal(x.Shape(), shape) {
		return x
	}
	return g.Must(g.Reshape(x, slices.Clone(shape)))
}

func times(a, b *g.Node) *g.Node { return g.Must(g.HadamardProd(a, b)) }

// above is 1 where x > limit and 0 elsewhere.
func above(x *g.Node, limit float64) *g.Node { return g.Must(g.Gt(x, g.NewConstant(limit), true)) }

// relu has slope 0 at 0, as PyTorch's has. That of g.Rectify is 1.
func relu(x *g.Node) *g.Node { return times(x, above(x, 0)) }

func maxPool(x *g.Node, size, pad int) *g.Node {
	return g.Must(g.MaxPool2D(x, tensor.Shape{size, size}, []int{pad, pad}, []int{2, 2}))
}
