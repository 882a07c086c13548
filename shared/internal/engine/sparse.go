package engine

import (
	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/internal/linear"
	"poisonlab/shared/tensor"
)

// pass is what an Evaluator needs of a model.Pass.
type pass interface {
	Bind(theta, x tensor.Buffer)
	Forward(theta, x tensor.Buffer) tensor.Buffer
	Delta() tensor.Buffer
	Backward(gradient tensor.Buffer)
	Tangent(direction tensor.Buffer) tensor.Buffer
	DeltaDot() tensor.Buffer
	TangentBackward(mixed, product tensor.Buffer)
}

// sparsePass is a linear model's pass over a whole Set whose stored points are
// mostly zeros. The host multiplies their non-zeros, and the device the extra points,
// which are dense and which an attack may move there. It ignores the x that it is given.
type sparsePass struct {
	dev            tensor.Device
	width, outputs int

	// clean has the set's stored points, and cleanAt their places in it.
	clean   linear.Rows
	cleanAt []int
	// Row extraRow[k] of extra has the place extraAt[k].
	extra             tensor.Buffer
	extraAt, extraRow []int

	// logits also holds their tangents, and then DeltaDot.
	logits, delta, extraLogits tensor.Buffer
	// These are the host's copies, for the parameters and for the three lists of points.
	parameters, all, ofClean, ofExtra []float64
}

// sparseLinear reports whether set's products belong to a sparsePass.
func (p Problem) sparseLinear(set Set) bool {
	return p.Net.Linear() && set.stored != nil && set.stored.sparse()
}

func newSparsePass(arena *Arena, p Problem, set Set, extra tensor.Buffer) *sparsePass {
	s := &sparsePass{dev: p.Device, width: set.Width, outputs: p.Net.Outputs, clean: set.stored.onHost(), extra: extra}
	s.cleanAt = make([]int, 0, set.Len())
	cleanRows := make([]int, 0, set.Len())
	for i := range set.Len() {
		if row := set.Origin(i); row < set.storedLen() {
			s.cleanAt = append(s.cleanAt, i)
			cleanRows = append(cleanRows, row)
		} else {
			s.extraAt = append(s.extraAt, i)
			s.extraRow = append(s.extraRow, row-set.storedLen())
		}
	}
	if set.index != nil {
		s.clean = s.clean.Select(cleanRows)
	}
	s.parameters = make([]float64, p.Net.Params)
	s.all = make([]float64, set.Len()*s.outputs)
	s.ofClean = make([]float64, len(cleanRows)*s.outputs)
	s.ofExtra = make([]float64, extra.Len/s.width*s.outputs)
	s.logits, s.delta, s.extraLogits = arena.Real(len(s.all)), arena.Real(len(s.all)), arena.Real(len(s.ofExtra))
	return s
}

func (s *sparsePass) Bind(_, _ tensor.Buffer) {}
func (s *sparsePass) Delta() tensor.Buffer    { return s.delta }
func (s *sparsePass) DeltaDot() tensor.Buffer { return s.logits }

func (s *sparsePass) Forward(theta, _ tensor.Buffer) tensor.Buffer { return s.Tangent(theta) }

// Tangent is Forward, since the logits are linear in θ.
func (s *sparsePass) Tangent(direction tensor.Buffer) tensor.Buffer {
	s.dev.Read(s.parameters, direction)
	s.clean.Logits(s.ofClean, s.parameters)
	for k, i := range s.cleanAt {
		copy(s.row(s.all, i), s.row(s.ofClean, k))
	}
	if len(s.extraAt) > 0 {
		weights := s.outputs * s.width
		product := tensor.Product{M: s.extra.Len / s.width, N: s.outputs, K: s.width, TransB: true}
		if direction.Len > weights {
			product.Bias = direction.Slice(weights, s.outputs)
		}
		s.dev.MatMul(s.extraLogits, s.extra, direction.Slice(0, weights), product)
		s.dev.Read(s.ofExtra, s.extraLogits)
		for k, i := range s.extraAt {
			copy(s.row(s.all, i), s.row(s.ofExtra, s.extraRow[k]))
		}
	}
	s.dev.Write(s.logits, s.all)
	return s.logits
}

func (s *sparsePass) Backward(gradient tensor.Buffer) { s.transposed(gradient, s.delta) }

// TangentBackward has no mixed derivatives to give: they would fill in the zeros.
func (s *sparsePass) TangentBackward(_, product tensor.Buffer) { s.transposed(product, s.logits) }

// transposed sets sum, unless it is absent, to Σ deltasᵢ·x̃ᵢ.
func (s *sparsePass) transposed(sum, deltas tensor.Buffer) {
	if sum.Empty() {
		return
	}
	s.dev.Read(s.all, deltas)
	for k, i := range s.cleanAt {
		copy(s.row(s.ofClean, k), s.row(s.all, i))
	}
	clear(s.parameters)
	s.clean.AddTransposed(s.parameters, s.ofClean)
	s.dev.Write(sum, s.parameters)
	if len(s.extraAt) == 0 {
		return
	}
	clear(s.ofExtra)
	for k, i := range s.extraAt {
		floats.Add(s.row(s.ofExtra, s.extraRow[k]), s.row(s.all, i))
	}
	s.dev.Write(s.extraLogits, s.ofExtra)
	weights := s.outputs * s.width
	product := tensor.Product{M: s.outputs, N: s.width, K: s.extra.Len / s.width, TransA: true, Accumulate: true}
	s.dev.MatMul(sum.Slice(0, weights), s.extraLogits, s.extra, product)
	if sum.Len > weights {
		s.dev.AddColumnSums(sum.Slice(weights, s.outputs), s.extraLogits)
	}
}

func (s *sparsePass) row(values []float64, i int) []float64 {
	return values[i*s.outputs : (i+1)*s.outputs]
}
