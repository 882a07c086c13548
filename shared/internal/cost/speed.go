package cost

import (
	"math"
	"time"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

const (
	// plainLoops is the operations per second of the float64 reference device.
	plainLoops = 1e9
	// efficiency is a real run's speed, as a share of a square product's.
	efficiency = 0.7
	// A product that takes this many seconds is long enough to time.
	longEnough = 0.002
)

// Seconds estimates the run's time.
func (p Plan) Seconds() float64 { return p.Work() / p.speed() }

// speed is the device's operations per second, judged from ever larger products.
func (p Plan) speed() float64 {
	if p.Float64 {
		return plainLoops
	}
	arena := engine.Arena{Device: p.Device}
	defer arena.Release()
	speed := plainLoops
	for size := 96; size <= 3072; size *= 2 {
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
