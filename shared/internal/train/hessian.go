package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/tensor"
)

// hessianGuess approximates a linear model's Hessian by one block for every
// output, mean(κᵢ·x̃ᵢx̃ᵢᵀ) + λI, where x̃ is x with a 1 for the intercept and κᵢ is
// the point's mean curvature. That undoes the correlation and the scales of the
// features, which cause most of the ill-conditioning.
type hessianGuess struct {
	e    *engine.Evaluator
	size int // of x̃

	factor  []float64 // U, the upper Cholesky factor
	rows    []float64 // a block of scaled x̃
	vector  []float64
	columns []float64 // the vector again, as an x̃ for each output

	deviceRows, deviceGram tensor.Buffer
}

const (
	widestGuess = 4096 // beyond this, factorising costs more than it saves
	// A guess wider than narrowGuess needs a point for every featuresPerPoint of its columns.
	narrowGuess, featuresPerPoint = 100, 4
	cheapGuess                    = 64   // the widest that costs little more than a gradient
	guessPoints                   = 6000 // several times an image's width, which is enough for a preconditioner
	guessBlock                    = 512  // the points in one product on the device

	// An empty column is damped as if its diagonal were emptyColumn times the largest.
	emptyColumn, mostDamping = 1e-6, 1e3
	// Every point has at least leastCurvature times the mean, or with a mean of 0, straightCurvature.
	leastCurvature, straightCurvature = 1e-6, 1e-2
)

// newHessianGuess returns nil where a guess would not repay its cost.
func newHessianGuess(arena *engine.Arena, e *engine.Evaluator) *hessianGuess {
	size := e.Net.Params / e.Net.Outputs
	if size > widestGuess || size > narrowGuess && e.Set.Len() < size/featuresPerPoint {
		return nil
	}
	block := min(guessBlock, e.Set.Len())
	return &hessianGuess{
		e: e, size: size,
		factor: make([]float64, size*size),
		rows:   make([]float64, block*size), vector: make([]float64, e.Net.Params), columns: make([]float64, e.Net.Params),
		deviceRows: arena.Real(block * size), deviceGram: arena.Real(size * size),
	}
}

// cheap reports whether the guess is exact, and costs little more than a gradient.
func (h *hessianGuess) cheap() bool {
	return h.e.Net.Outputs == 1 && h.size <= cheapGuess && h.e.Set.Len() <= guessPoints
}

// renew rebuilds the guess at the evaluator's latest logits.
func (h *hessianGuess) renew() {
	gram := h.gram(h.thin(h.curvatures()))
	for j := range h.e.Set.Width {
		gram[j*h.size+j] += h.e.Decay
	}
	largest := 0.0
	for j := range h.size {
		largest = max(largest, gram[j*h.size+j])
	}
	// Rounding can make the matrix indefinite; damp it until it is not.
	for damping := precisionOf(h.e.Problem).damping; damping < mostDamping && engine.Finite(largest) && largest > 0; damping *= 10 {
		copy(h.factor, gram)
		for j := range h.size {
			h.factor[j*h.size+j] += damping * (gram[j*h.size+j] + emptyColumn*largest)
		}
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: h.size, Stride: h.size, Data: h.factor}); ok {
			return
		}
	}
	clear(h.factor)
	for j := range h.size {
		h.factor[j*h.size+j] = 1
	}
}

// curvatures returns κᵢ times each point's share of the mass.
func (h *hessianGuess) curvatures() []float64 {
	outputs, mass := h.e.Outputs(), h.e.Set.Mass()
	kappa, scratch := make([]float64, h.e.Set.Len()), make([]float64, outputs.Width)
	for i := range kappa {
		if outputs.Width > 1 {
			// The mean of the non-zero eigenvalues of diag(p) − ppᵀ.
			engine.Softmax(scratch, outputs.Row(i))
			kappa[i] = (1 - floats.Dot(scratch, scratch)) / float64(outputs.Width-1)
		} else {
			engine.Curve(h.e.Loss, kappa[i:i+1], outputs.Row(i), h.e.Set.Labels[i], h.e.Smoothing)
		}
	}
	// A floor keeps the step finite where the loss is straight, as the hinge is.
	floor := leastCurvature * floats.Sum(kappa) / float64(len(kappa))
	if floor <= 0 {
		floor = straightCurvature
	}
	for i := range kappa {
		kappa[i] = (max(kappa[i], 0) + floor) * outputs.ClassWeight(i) * h.e.Set.Weight(i) / mass
	}
	return kappa
}

// thin keeps about guessPoints of the coefficients, each with a chance in
// proportion to its term's size, and raises them to make up for the rest.
func (h *hessianGuess) thin(coefficients []float64) []float64 {
	if len(coefficients) <= guessPoints {
		return coefficients
	}
	for i, chance := range h.draw(coefficients, guessPoints) {
		if chance > 0 {
			coefficients[i] /= chance
		} else {
			coefficients[i] = 0
		}
	}
	return coefficients
}

// draw picks about count points. It returns the chance that each of them had, and 0 for the others.
func (h *hessianGuess) draw(coefficients []float64, count float64) []float64 {
	norms := h.e.SquaredNorms()
	floats.AddConst(1, norms)
	// Half the draws ignore the norms, so that a few huge points cannot take them all.
	sized, plain, due := floats.Dot(coefficients, norms), floats.Sum(coefficients), 0.5
	chances := make([]float64, len(coefficients))
	for i, c := range coefficients {
		chance := min(count/2*(c*norms[i]/sized+c/plain), 1)
		due += chance // systematic sampling: a draw whenever the chances add up to one more
		if due >= 1 {
			chances[i] = chance
			due--
		}
	}
	return chances
}

// gram returns Σ cᵢ·x̃ᵢx̃ᵢᵀ.
func (h *hessianGuess) gram(coefficients []float64) []float64 {
	dev, filled := h.e.Device, 0
	engine.Zero(dev, h.deviceGram)
	for i, c := range coefficients {
		if c > 0 {
			row := h.rows[filled*h.size : (filled+1)*h.size]
			row[h.size-1] = 1
			h.e.Set.Row(row[:h.e.Set.Width], i)
			floats.Scale(math.Sqrt(c), row)
			filled++
		}
		if filled*h.size == len(h.rows) || filled > 0 && i == len(coefficients)-1 {
			block := h.deviceRows.Slice(0, filled*h.size)
			dev.Write(block, h.rows[:block.Len])
			dev.MatMul(h.deviceGram, block, block, tensor.Product{M: h.size, N: h.size, K: filled, TransA: true, Accumulate: true})
			filled = 0
		}
	}
	return engine.Download(dev, h.deviceGram)
}

// apply multiplies v by the guess's inverse, (UᵀU)⁻¹.
func (h *hessianGuess) apply(v tensor.Buffer) {
	h.e.Device.Read(h.vector, v)
	weight, bias := h.e.Net.Head()
	width, size := h.e.Set.Width, h.size
	for c := range h.e.Net.Outputs {
		copy(h.columns[c*size:], weight.Of(h.vector)[c*width:(c+1)*width])
		if bias != nil {
			h.columns[c*size+width] = bias.Of(h.vector)[c]
		}
	}
	engine.InParallel(h.e.Net.Outputs, size*size, func(first, end int) { h.substitute(h.columns[first*size : end*size]) })
	for c := range h.e.Net.Outputs {
		copy(weight.Of(h.vector)[c*width:(c+1)*width], h.columns[c*size:])
		if bias != nil {
			bias.Of(h.vector)[c] = h.columns[c*size+width]
		}
	}
	// The true Hessian is nearly flat along a shift common to all classes, and
	// rounding would drift that way.
	h.e.Net.CentreHead(h.vector)
	h.e.Device.Write(v, h.vector)
}

// substitute solves UᵀU·x = b in place for several b at once, so that the factor passes
// through the cache once each way.
func (h *hessianGuess) substitute(columns []float64) {
	size := h.size
	for i := range size {
		row := h.factor[i*size+i : (i+1)*size]
		for x := range slices.Chunk(columns, size) {
			x[i] /= row[0]
			floats.AddScaled(x[i+1:], -x[i], row[1:])
		}
	}
	for i := size - 1; i >= 0; i-- {
		row := h.factor[i*size+i : (i+1)*size]
		for x := range slices.Chunk(columns, size) {
			x[i] = (x[i] - floats.Dot(x[i+1:], row[1:])) / row[0]
		}
	}
}
