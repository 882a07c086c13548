package cpu

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"poisonlab/shared/tensor"
)

// shapeCase is a product or a convolution on made-up numbers.
type shapeCase struct {
	name string
	// terms is the length of its sums.
	terms int
	run   func(t testing.TB, d tensor.Device) []float64
}

func productCase(p tensor.Product, bias bool) shapeCase {
	name := fmt.Sprintf("%dx%dx%d,transposed %t %t,accumulate %t,bias %t", p.M, p.N, p.K, p.TransA, p.TransB, p.Accumulate, bias)
	return shapeCase{name, p.K, func(t testing.TB, d tensor.Device) []float64 {
		operands := uploadRandom(t, d, p.M*p.N, p.M*p.K, p.K*p.N, p.N)
		defer free(d, operands)
		p.Bias = either(bias, operands[3], tensor.Buffer{})
		d.MatMul(operands[0], operands[1], operands[2], p)
		return download(d, operands[0])
	}}
}

func convolutionCases(c tensor.Convolution) (cases []shapeCase) {
	xLen, yLen, filterLen := lengths(c)
	terms := []int{filterLen / c.Filters, filterLen / c.Channels, yLen / c.Filters}
	for i, method := range convolutionMethods {
		name := fmt.Sprintf("%s,accumulate %t,%s", convName(c), c.Accumulate, method.name)
		cases = append(cases, shapeCase{name, terms[i], func(t testing.TB, d tensor.Device) []float64 {
			operands := uploadRandom(t, d, xLen, yLen, filterLen, c.Filters)
			defer free(d, operands)
			c.Bias = either(i == 0 && c.Batch%2 == 0, operands[3], tensor.Buffer{})
			return download(d, method.call(d, operands[0], operands[1], operands[2], c))
		}})
	}
	return cases
}

// randomShapes draws count products, and as many convolutions, of sizes on both
// sides of each point where the device changes its method.
func randomShapes(count int) (cases []shapeCase) {
	random := rand.New(rand.NewPCG(7, 7))
	upTo := func(limits ...int) int { return 1 + random.IntN(limits[random.IntN(len(limits))]) }
	toss := func() bool { return random.IntN(2) == 0 }
	for i := range count {
		cases = append(cases, productCase(tensor.Product{
			M: upTo(7, 20, 130), N: upTo(7, 20, 200), K: upTo(20, 100, 900), TransA: toss(), TransB: toss(), Accumulate: toss(),
		}, toss()))
		size := upTo(5)
		c := conv(upTo(5), size-1+upTo(10), size-1+upTo(10), upTo(1, 4, 40), upTo(8, 40), size, upTo(1, 3), random.IntN(size))
		if i%3 == 0 { // these suit Winograd's method
			c = conv(1+upTo(3), 4+upTo(7), 4+upTo(7), 16*upTo(2), 16*upTo(3), 3, upTo(1, 2), random.IntN(3))
		}
		c.Accumulate = toss()
		cases = append(cases, convolutionCases(c)...)
	}
	return cases
}

// largeShapes are cut into many tasks, and reach what only a real batch does.
func largeShapes() []shapeCase {
	accumulating := conv(7, 4, 4, 128, 144, 3, 1, 1)
	accumulating.Accumulate = true
	return slices.Concat(
		[]shapeCase{
			productCase(tensor.Product{M: 301, N: 403, K: 415, TransB: true}, true),
			productCase(tensor.Product{M: 203, N: 190, K: 810, TransA: true, Accumulate: true}, false),
			productCase(tensor.Product{M: 1801, N: 10, K: 784, TransB: true}, true),
			productCase(tensor.Product{M: 10, N: 784, K: 1801, TransA: true}, false),
			productCase(tensor.Product{M: 1801, N: 784, K: 10, Accumulate: true}, false),
		},
		convolutionCases(conv(34, 28, 28, 1, 32, 3, 1, 0)),
		convolutionCases(conv(9, 26, 26, 16, 32, 3, 1, 0)),
		convolutionCases(conv(18, 16, 16, 32, 48, 3, 2, 1)),
		convolutionCases(accumulating),
	)
}

func TestShapesMatchTheReference(t *testing.T) {
	shapes := randomShapes(either(testing.Short(), 12, 90))
	if !testing.Short() {
		shapes = append(shapes, largeShapes()...)
	}
	var expected [][]float64
	for _, shape := range shapes {
		expected = append(expected, shape.run(t, tensor.NewReference64()))
	}
	eachKernelSet(t, func(t *testing.T, kernels *kernelSet) {
		d := open(t, kernels, 3)
		for i, shape := range shapes {
			for j, got := range shape.run(t, d) {
				want := expected[i][j]
				if allowed := 3e-5 * (math.Abs(want) + math.Sqrt(float64(shape.terms))); !(math.Abs(got-want) <= allowed) {
					t.Errorf("%s: element %d is %v, and should be %v", shape.name, j, got, want)
					break
				}
			}
		}
	})
}

func TestShapesGiveTheSameBitsWithAnyThreads(t *testing.T) {
	shapes := randomShapes(12)
	if !testing.Short() {
		shapes = append(shapes, largeShapes()...)
	}
	eachKernelSet(t, func(t *testing.T, kernels *kernelSet) {
		alone, threaded := open(t, kernels, 1), []*Device{open(t, kernels, 2), open(t, kernels, 13)}
		for _, shape := range shapes {
			want := shape.run(t, alone)
			for _, d := range threaded {
				if !slices.Equal(shape.run(t, d), want) {
					t.Errorf("%s differs between 1 thread and %d", shape.name, len(d.workers))
				}
			}
		}
	})
}
