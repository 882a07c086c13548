package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/tensor"
)

// layerCases put each layer between others with parameters, so that it is crossed
// by all four passes. Expected values are central differences of the loss alone.
var layerCases = map[string]func(*builder){
	"dense":           func(b *builder) { b.dense("a.", 4, true) },
	"leaky ReLU":      func(b *builder) { b.dense("a.", 6, false); b.rectify(0.2) },
	"ReLU, dropout":   func(b *builder) { b.dense("a.", 8, true); b.rectify(0); b.dropout(0.4) },
	"tanh":            func(b *builder) { b.dense("a.", 6, true); b.smooth(tanh) },
	"sigmoid":         func(b *builder) { b.dense("a.", 6, true); b.smooth(sigmoid) },
	"GELU, twice":     func(b *builder) { b.dense("a.", 6, true); b.smooth(gelu); b.dense("b.", 5, true); b.smooth(gelu) },
	"convolution":     func(b *builder) { stem(b); b.convolution("b.", 2, 3, 2, 1).withBias(b, "b."); b.channelsFirst() },
	"max-pool":        func(b *builder) { stem(b); b.maxPool(2, 2, 0) },
	"overlapped pool": func(b *builder) { stem(b); b.maxPool(3, 2, 1) },
	"average pool":    func(b *builder) { stem(b); b.averagePool() },
	"batch norm":      func(b *builder) { stem(b); b.batchNorm("n.") },
	"identity block":  func(b *builder) { stem(b); residualBlock(b, "r.", 3, 1) },
	"narrowing block": func(b *builder) { stem(b); residualBlock(b, "r.", 4, 2) },
}

func stem(b *builder) {
	b.channelsLast()
	b.convolution("a.", 3, 3, 1, 1)
}

// rig runs a small net on the float64 reference device.
type rig struct {
	net      *Net
	dev      tensor.Device
	mode     Mode
	headOnly bool
}

const rigRows = 3

func (r rig) alloc(kind tensor.Kind, n int) tensor.Buffer {
	b, _ := r.dev.Alloc(kind, n)
	return b
}

func (r rig) put(values []float64) tensor.Buffer {
	b := r.alloc(tensor.Real, len(values))
	r.dev.Write(b, values)
	return b
}

func (r rig) get(b tensor.Buffer) []float64 {
	values := make([]float64, b.Len)
	r.dev.Read(values, b)
	return values
}

type derivatives struct {
	loss                     float64
	gradient, mixed, product []float64
}

// run returns the loss and its gradient, and with a direction the tangent passes too.
func (r rig) run(theta, x, direction []float64, training bool) derivatives {
	p := r.net.NewPass(r.dev, r.alloc, rigRows+1, r.mode)
	p.HeadOnly = r.headOnly
	s := tensor.Scoring{Loss: tensor.CrossEntropy, Labels: r.put([]float64{0, 2, 1}), Scale: 1}
	if training {
		s.Logits = p.ForwardTraining(r.put(theta), r.put(x), 7)
	} else {
		s.Logits = p.Forward(r.put(theta), r.put(x))
	}
	values, gradient := r.alloc(tensor.Real, rigRows), r.alloc(tensor.Real, r.net.Params)
	r.dev.Score(values, p.Delta(), s)
	p.Backward(gradient)
	d := derivatives{loss: floats.Sum(r.get(values)), gradient: r.get(gradient)}
	if direction == nil {
		return d
	}
	mixed, product := r.alloc(tensor.Real, len(x)), tensor.Buffer{}
	if r.mode == Curvature {
		product = r.alloc(tensor.Real, r.net.Params)
	}
	tangent := p.Tangent(r.put(direction))
	r.dev.ScoreTangent(p.DeltaDot(), tangent, s)
	p.TangentBackward(mixed, product)
	d.mixed = r.get(mixed)
	if r.mode == Curvature {
		d.product = r.get(product)
	}
	return d
}

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func checkSlope(t *testing.T, what string, derivative, at, along []float64, f func(moved []float64) float64) {
	t.Helper()
	const step = 1e-6
	value := func(by float64) float64 {
		moved := slices.Clone(at)
		floats.AddScaled(moved[:len(along)], by, along)
		return f(moved)
	}
	got, want := floats.Dot(derivative, along), (value(step)-value(-step))/(2*step)
	if !(math.Abs(got-want) <= 1e-6*math.Abs(want)+1e-8) {
		t.Errorf("%s: %.10g, but finite differences give %.10g", what, got, want)
	}
}

func TestLayersMatchFiniteDifferences(t *testing.T) {
	for name, build := range layerCases {
		t.Run(name, func(t *testing.T) {
			b := newBuilder([]int{2, 5, 4})
			build(b)
			b.dense("head.", 3, true)
			r := rig{net: b.finish(), dev: tensor.NewReference64(), mode: Curvature}
			random := rand.New(rand.NewPCG(1, 2))
			theta := r.net.Initial(3)
			for i := range theta {
				theta[i] += 0.3 * (random.Float64() - 0.5) // so that γ, β and the statistics all matter
			}
			x, v := normals(random, rigRows*r.net.Width()), normals(random, r.net.Params)
			exact, inTraining := r.run(theta, x, v, false), r.run(theta, x, nil, true)

			for _, part := range r.net.Tensors {
				if !part.Trained() {
					continue
				}
				along := make([]float64, r.net.Params)
				copy(part.Of(along), normals(random, part.Len))
				checkSlope(t, "gradient in "+part.Name, exact.gradient, theta, along, func(moved []float64) float64 { return r.run(moved, x, nil, false).loss })
				checkSlope(t, "training gradient in "+part.Name, inTraining.gradient, theta, along, func(moved []float64) float64 { return r.run(moved, x, nil, true).loss })
				checkSlope(t, "Hv in "+part.Name, exact.product, theta, along, func(moved []float64) float64 { return floats.Dot(r.run(moved, x, nil, false).gradient, v) })
			}
			// Tangents mode shares buffers that Curvature mode keeps apart.
			for _, variant := range []rig{r, {r.net, r.dev, Tangents, false}, {r.net, r.dev, Tangents, true}} {
				checkSlope(t, "M(x; v)", variant.run(theta, x, v, false).mixed, x, normals(random, len(x)), func(moved []float64) float64 {
					return floats.Dot(variant.run(theta, moved, nil, false).gradient, v)
				})
			}
		})
	}
}
