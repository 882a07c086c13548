package tensor

import "errors"

// ErrOutOfMemory is wrapped by the error of an allocation that does not fit.
var ErrOutOfMemory = errors.New("the device is out of memory")

// Device is a place to keep numbers and compute with them. New abilities are
// added as optional interfaces, such as Sized, so that this one never grows.
type Device interface {
	Storage
	Algebra
	Layers
	Learning
}

// Sized is a Device that knows how much more it can allocate.
type Sized interface {
	FreeBytes() int64
}

// TensorCores is a Device that may be able to speed up MatMul and the convolutions by
// rounding each factor to TensorFloat-32, which has 10 bits of mantissa. Sums stay in float32.
type TensorCores interface {
	// AllowTF32 allows or forbids that from now on. A device starts with it forbidden.
	AllowTF32(allowed bool)
	// TF32 reports whether it is allowed, and the hardware can do it.
	TF32() bool
}

// Storage owns device memory and moves data in and out of it.
type Storage interface {
	// Name is the device as a Result records it, such as "cpu" or "cuda:0".
	Name() string
	// Err returns the first failure of any method but Alloc. After a failure,
	// methods do nothing and Dot returns NaN.
	Err() error
	// Alloc returns n zeroed elements. A failed Alloc leaves the device usable.
	Alloc(kind Kind, n int) (Buffer, error)
	// Free releases a buffer as Alloc returned it.
	Free(b Buffer)
	// Write copies src to a Real or Wide buffer.
	Write(dst Buffer, src []float64)
	// WriteBytes copies src to a Byte buffer.
	WriteBytes(dst Buffer, src []byte)
	// Read copies a Real or Wide buffer to dst.
	Read(dst []float64, src Buffer)
	// Gather assembles a batch of dst.Len/from.Width rows.
	Gather(dst Buffer, from Rows)
}

// Algebra is arithmetic on vectors and matrices.
type Algebra interface {
	// Combine sets dst = αx + βy. Each buffer may be Real or Wide, dst may be x
	// or y, and an absent x or y counts as zero.
	Combine(dst Buffer, alpha float64, x Buffer, beta float64, y Buffer)
	// Dot returns Σ xᵢyᵢ, summed in float64. Each buffer may be Real or Wide.
	Dot(x, y Buffer) float64
	// MatMul sets c = op(a)·op(b) + bias.
	MatMul(c, a, b Buffer, p Product)
	// Transpose transposes each of the consecutive rows×cols matrices in src.
	Transpose(dst, src Buffer, rows, cols int)
	// AddColumnSums accumulates the sums of x's dst.Len columns.
	AddColumnSums(dst, x Buffer)
	// RowDots sets dstᵣ to the product of row r of x with row r of y.
	RowDots(dst, x, y Buffer)
	// Clamp limits xᵢ to [lowerⱼ, upperⱼ], j = i mod lower.Len.
	Clamp(x, lower, upper Buffer)
	// ZeroBlocked sets gᵢ = 0 where a step along −g would leave the box of
	// Clamp: xᵢ ≤ lowerⱼ and gᵢ > 0, or xᵢ ≥ upperⱼ and gᵢ < 0.
	ZeroBlocked(g, x, lower, upper Buffer)
}

// Layers holds the pieces of neural networks.
type Layers interface {
	// Convolve sets y = x ⋆ filter + bias, as PyTorch's conv2d does.
	Convolve(y, x, filter Buffer, c Convolution)
	// ConvolveInput sets dx to the gradient of ⟨dy, x ⋆ filter⟩ in x.
	ConvolveInput(dx, dy, filter Buffer, c Convolution)
	// ConvolveFilter sets dfilter to the gradient of ⟨dy, x ⋆ filter⟩ in filter.
	ConvolveFilter(dfilter, x, dy Buffer, c Convolution)

	// Rectify sets dstᵢ = xᵢ where gateᵢ > 0, and slope·xᵢ elsewhere. Any of
	// the three may be the same buffer.
	Rectify(dst, x, gate Buffer, slope float64)
	// Dropout sets dstᵢ = 0·xᵢ where Uniform(seed, i) < float32(rate), and
	// xᵢ/(1 − rate) elsewhere. dst may be x.
	Dropout(dst, x Buffer, rate float64, seed uint32)

	// MaxPool sets y to the largest value under each window, and the Byte buffer
	// winner to its row-major position there. The first of equals wins.
	MaxPool(y, winner, x Buffer, w Window)
	// Pick sets y to the values of x at the winning positions.
	Pick(y, winner, x Buffer, w Window)
	// Unpick is the transpose of Pick.
	Unpick(dx, winner, dy Buffer, w Window)
	// Average sets y to the mean over each image's pixels, channel by channel.
	Average(y, x Buffer, pixels, channels int)
	// Spread is the transpose of Average.
	Spread(dx, dy Buffer, pixels, channels int)

	// Moments sets the mean and the biased variance of each of x's columns.
	Moments(mean, variance, x Buffer)
	// Normalize sets y = γ·x̂ + β in each column. y may be x.
	Normalize(y, x Buffer, n Norm)
	// NormGradient sets dgamma = Σ dy·x̂ and dbeta = Σ dy in each column. It
	// uses n's Mean and Variance only.
	NormGradient(dgamma, dbeta, x, dy Buffer, n Norm)
	// NormBackward is the input gradient when the moments come from the batch
	// of R rows: dx = γ·(dy − dbeta/R − x̂·dgamma/R)/√(variance + NormEpsilon).
	// dx may be dy.
	NormBackward(dx, x, dy, dgamma, dbeta Buffer, n Norm)
}

// Learning holds losses and the steps that descend them.
type Learning interface {
	// Score sets values to each row's weighted loss wᵣ·ℓᵣ, and delta to
	// s.Scale·wᵣ·∂ℓᵣ/∂h. Either may be absent.
	Score(values, delta Buffer, s Scoring)
	// ScoreTangent sets deltaDot = s.Scale·wᵣ·(∂²ℓᵣ/∂h²)·logitsDot. The two may
	// be the same buffer.
	ScoreTangent(deltaDot, logitsDot Buffer, s Scoring)
	// Step moves params by one optimiser step. It leaves gradient as it is.
	Step(params, gradient Buffer, u Update)
	// AddNoise sets dstᵢ = xᵢ + sigmaⱼ·Normal(seed, i), j = i mod sigma.Len.
	AddNoise(dst, x, sigma Buffer, seed uint32)
	// KeepWorst copies row r of x to worst, and lossᵣ to worstLossᵣ, wherever
	// lossᵣ > worstLossᵣ.
	KeepWorst(worst, worstLoss, x, loss Buffer)
}
