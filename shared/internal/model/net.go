// Package model describes networks and runs passes through them on a Device.
//
// A Net is an immutable list of layers. Its state θ is one flat vector: the
// weights, which decay; then the biases; then the batch-norm statistics, which
// are not trained. Gradients and directions cover the first two parts.
//
// Each layer has four passes: forward, backward, and the tangent of each along
// a direction v in parameter space. The last gives both the Hessian product Hv
// and the attack gradient M(x; v) = ∇ₓ⟨∇ℓ(x; θ), v⟩.
package model

import (
	"math"
	"math/rand/v2"

	"poisonlab/shared/tensor"
)

// Net is an architecture, fitted to an input shape and a number of outputs.
type Net struct {
	Input   []int
	Outputs int
	Tensors []*Tensor // in the order of the layers

	// Weights, Params and Size are where the three parts of θ end.
	Weights, Params, Size int
	// Flops counts the arithmetic of one point's forward pass.
	Flops float64

	layers        []layer
	buffers       []bufferPlan
	input, output flow
	head          *dense
}

// Tensor is a named part of θ.
type Tensor struct {
	Name        string
	Shape       []int
	Offset, Len int

	role  role
	fanIn int     // if positive, the tensor starts uniform in ±1/√fanIn
	fill  float64 // and otherwise, at this value
}

type role uint8

const (
	weightRole role = iota
	biasRole
	statisticRole
)

// Of returns t's part of a host vector. A nil tensor has none.
func (t *Tensor) Of(theta []float64) []float64 {
	if t == nil {
		return nil
	}
	return theta[t.Offset : t.Offset+t.Len]
}

// In returns t's part of a device vector. A nil tensor has none.
func (t *Tensor) In(theta tensor.Buffer) tensor.Buffer {
	if t == nil {
		return tensor.Buffer{}
	}
	return theta.Slice(t.Offset, t.Len)
}

// Trained reports whether t has a gradient.
func (t *Tensor) Trained() bool { return t.role != statisticRole }

// Linear reports whether the net is a single dense layer.
func (n *Net) Linear() bool { return len(n.layers) == 1 }

// Convolutional reports whether the net has a convolution.
func (n *Net) Convolutional() bool {
	for _, l := range n.layers {
		if _, ok := l.(*convolution); ok {
			return true
		}
	}
	return false
}

// Width is the number of input features.
func (n *Net) Width() int { return n.input.width }

// Head returns the last layer's tensors. The bias is nil without an intercept.
func (n *Net) Head() (weight, bias *Tensor) { return n.head.weight, n.head.bias }

// HeadWidth is the number of features that the last layer sees.
func (n *Net) HeadWidth() int { return n.head.in.width }

// Initial draws a starting θ, with PyTorch's default scales.
func (n *Net) Initial(seed uint64) []float64 {
	const stream = 0x1417 // arbitrary, and fixed because saved results depend on it
	random := rand.New(rand.NewPCG(seed, stream))
	theta := make([]float64, n.Size)
	for _, t := range n.Tensors {
		values := t.Of(theta)
		for i := range values {
			values[i] = t.fill
			if t.fanIn > 0 {
				values[i] = float64(float32((2*random.Float64() - 1) / math.Sqrt(float64(t.fanIn))))
			}
		}
	}
	return theta
}

// ScaleHead multiplies the last layer by s, which changes the net's confidence
// and none of its predictions.
func (n *Net) ScaleHead(theta []float64, s float64) {
	for _, t := range []*Tensor{n.head.weight, n.head.bias} {
		for i := range t.Of(theta) {
			theta[t.Offset+i] *= s
		}
	}
}

// CentreHead removes the part of the last layer that all classes share. Softmax
// ignores that part, and with weight decay no stationary point has any.
func (n *Net) CentreHead(theta []float64) {
	if n.Outputs == 1 {
		return
	}
	for _, t := range []*Tensor{n.head.weight, n.head.bias} {
		values := t.Of(theta)
		width := len(values) / n.Outputs
		for j := range width {
			mean := 0.0
			for c := range n.Outputs {
				mean += values[c*width+j] / float64(n.Outputs)
			}
			for c := range n.Outputs {
				values[c*width+j] -= mean
			}
		}
	}
}
