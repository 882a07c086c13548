//go:build !js

package model_test

import (
	_ "embed"
	"encoding/json"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/cpu"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// pytorchJSON is written by testdata/make_pytorch.py, which has twins of
// hashNoise, drawState and sketch.
//
//go:embed testdata/pytorch.json
var pytorchJSON []byte

type pytorchCase struct {
	Name, Model string
	Input       []int
	Outputs     int
	WideStem    bool `json:"wide_stem"`
	Training    bool

	Shapes                map[string][]int
	Labels, Logits, Mixed []float64
	Gradients, Statistics map[string][]float64 // a sketch of each tensor
}

func TestModelsMatchPyTorch(t *testing.T) {
	var fixture struct{ Cases []pytorchCase }
	if err := json.Unmarshal(pytorchJSON, &fixture); err != nil {
		t.Fatal(err)
	}
	for _, name := range model.Names() {
		if !slices.ContainsFunc(fixture.Cases, func(c pytorchCase) bool { return c.Model == name }) {
			t.Errorf("make_pytorch.py has no case for %s", name)
		}
	}
	tuned := cpu.New(0)
	defer tuned.Close()
	for _, c := range fixture.Cases {
		net, err := model.New(model.Config{Name: c.Model, Input: c.Input, Outputs: c.Outputs, WideStem: c.WideStem})
		if err != nil {
			t.Fatal(err)
		}
		theta, direction := drawState(net, "theta "), drawState(net, "v ")[:net.Params]
		state := net.Export(theta)
		for name, shape := range c.Shapes {
			if got, found := state.Find(name); !found || !slices.Equal(got.Shape, shape) || len(state) != len(c.Shapes) {
				t.Fatalf("%s: PyTorch has %d tensors with %s %v, and we have %d with %v", c.Name, len(c.Shapes), name, shape, len(state), got.Shape)
			}
		}
		t.Run(c.Name+"/float64", func(t *testing.T) { c.check(t, tensor.NewReference64(), net, theta, direction, 1e-7) })
		t.Run(c.Name+"/cpu", func(t *testing.T) { c.check(t, tuned, net, theta, direction, 1e-4) })
	}
}

func (c pytorchCase) check(t *testing.T, dev tensor.Device, net *model.Net, state, direction []float64, tolerance float64) {
	alloc := func(kind tensor.Kind, n int) tensor.Buffer {
		b, err := dev.Alloc(kind, n)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { dev.Free(b) })
		return b
	}
	upload := func(values []float64) tensor.Buffer {
		b := alloc(tensor.Real, len(values))
		dev.Write(b, values)
		return b
	}
	download := func(b tensor.Buffer) []float64 {
		values := make([]float64, b.Len)
		dev.Read(values, b)
		return values
	}
	worst := 0.0
	compare := func(what string, got, want []float64) {
		gap := floats.Distance(got, want, 2) / floats.Norm(want, 2)
		worst = max(worst, gap)
		if !(gap <= tolerance) {
			t.Errorf("%s: off by %.1e, relative", what, gap)
		}
	}

	x := make([]float64, len(c.Labels)*net.Width())
	for i := range x {
		x[i] = hashNoise(crc32.ChecksumIEEE([]byte("x")), i)
	}
	theta, gradient := upload(state), alloc(tensor.Real, net.Params)
	pass := net.NewPass(dev, alloc, len(c.Labels), model.Tangents)
	scoring := tensor.Scoring{Loss: tensor.CrossEntropy, Labels: upload(c.Labels), Scale: 1}
	if c.Outputs == 1 {
		scoring.Loss = tensor.Logistic
	}
	if c.Training {
		scoring.Logits = pass.ForwardTraining(theta, upload(x), 0)
	} else {
		scoring.Logits = pass.Forward(theta, upload(x))
	}
	compare("logits", download(scoring.Logits), c.Logits)

	dev.Score(tensor.Buffer{}, pass.Delta(), scoring)
	pass.Backward(gradient)
	for _, part := range net.Tensors {
		if part.Trained() {
			compare("gradient of "+part.Name, sketch(download(part.In(gradient))), c.Gradients[part.Name])
		} else if c.Training {
			compare(part.Name, sketch(download(part.In(theta))), c.Statistics[part.Name])
		}
	}

	if !c.Training {
		tangent, mixed := pass.Tangent(upload(direction)), alloc(tensor.Real, len(x))
		dev.ScoreTangent(pass.DeltaDot(), tangent, scoring)
		pass.TangentBackward(mixed, tensor.Buffer{})
		compare("M(x; v)", download(mixed), c.Mixed)
	}
	t.Logf("largest relative gap: %.1e", worst)
}

func hashNoise(seed uint32, i int) float64 {
	x := uint32(i) + seed
	x = (x ^ x>>16) * 0x45d9f3b
	x = (x ^ x>>16) * 0x45d9f3b
	return float64(x>>16)/32768 - 1
}

func drawState(net *model.Net, use string) []float64 {
	state := make([]float64, net.Size)
	for _, part := range net.Tensors {
		centre, scale := 0.0, 0.25
		if len(part.Shape) > 1 {
			scale = math.Sqrt(3 / float64(part.Len/part.Shape[0]))
		} else if strings.HasSuffix(part.Name, "weight") || strings.HasSuffix(part.Name, "running_var") {
			centre, scale = 1, 0.5
		}
		seed, values := crc32.ChecksumIEEE([]byte(use+part.Name)), part.Of(state)
		for i := range values {
			values[i] = float64(float32(centre + scale*hashNoise(seed, i)))
		}
	}
	return state
}

func sketch(values []float64) []float64 {
	var buckets [7]float64
	seed := crc32.ChecksumIEEE([]byte("sketch"))
	for i, x := range values {
		buckets[i%len(buckets)] += x * math.Copysign(1, hashNoise(seed, i))
	}
	return buckets[:]
}
