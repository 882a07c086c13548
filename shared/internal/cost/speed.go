package cost

import (
	"math"
	"sync"
	"time"

	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

const (
	// These are a real run's speed, as a share of a square product's: that of a
	// network's wide products, and of a linear model's thin ones.
	wideEfficiency, thinEfficiency = 0.9, 0.7
	// A product that takes this many seconds is long enough to time.
	longEnough = 0.002
	// These are the sides of the products that are timed.
	smallestProduct, largestProduct = 96, 3072
)

// deviceSpeed is the device's operations per second, judged from ever larger products.
func (p Plan) deviceSpeed() float64 {
	if p.Float64 {
		return 1 / hostStep()
	}
	arena := engine.Arena{Device: p.Device}
	defer arena.Release()
	speed := 1 / hostStep()
	// A linear model's products are thin, and a CPU does them no faster than a small square one.
	largest, efficiency := largestProduct, wideEfficiency
	if _, onCard := p.Device.(tensor.Sized); !onCard && p.Net.Linear() {
		largest, efficiency = 2*smallestProduct, thinEfficiency
	}
	for size := smallestProduct; size <= largest; size *= 2 {
		a, c := arena.Real(size*size), arena.Real(size*size)
		if arena.Err() != nil {
			break
		}
		seconds := timeProduct(p.Device, c, a, size)
		speed = max(speed, efficiency*2*math.Pow(float64(size), 3)/seconds)
		if seconds > longEnough {
			break
		}
	}
	return speed
}

// timeProduct takes the best of three tries, since on a busy machine any one may
// lose the processor.
func timeProduct(device tensor.Device, c, a tensor.Buffer, size int) float64 {
	const clockResolution = 1e-6
	seconds := math.Inf(1)
	for range 3 {
		start := time.Now()
		device.MatMul(c, a, a, tensor.Product{M: size, N: size, K: size})
		device.Dot(c.Slice(0, 1), c.Slice(0, 1)) // waits for the product
		seconds = min(seconds, max(time.Since(start).Seconds(), clockResolution))
	}
	return seconds
}

// hostStep is the seconds that the host takes for one entry of a sparse product.
var hostStep = sync.OnceValue(func() float64 {
	const rows, width, stride, repeats, tries = 500, 1000, 25, 5, 20
	// A browser's clock is too coarse for this, and a busy machine may spoil every try.
	const quickest, slowest = 0.4e-9, 5e-9
	values := make([]float64, rows*width/stride)
	points := dataset.Points{Width: width, Labels: make([]float64, rows), Sparse: &dataset.Sparse{Values: values}}
	for k := range values {
		points.Sparse.Columns = append(points.Sparse.Columns, int32(k*stride%width))
	}
	for i := range rows + 1 {
		points.Sparse.Starts = append(points.Sparse.Starts, i*width/stride)
	}
	x, logits := linear.Scaled(points, nil, nil), make([]float64, rows)
	seconds := math.Inf(1)
	for range tries {
		start := time.Now()
		for range repeats {
			x.Logits(logits, values[:width])
		}
		seconds = min(seconds, time.Since(start).Seconds())
	}
	return min(max(seconds/float64(repeats*len(values)), quickest), slowest)
})
