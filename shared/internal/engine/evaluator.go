package engine

import (
	"errors"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// Evaluator computes a Problem's sums over one Set. Every sum is weighted by the
// points' mass and class weight, and leaves out the penalty.
type Evaluator struct {
	Problem
	*Feed
	Set Set
	// Theta is the model's state, which the caller sets.
	Theta tensor.Buffer
	// Smoothing rounds the hinge loss.
	Smoothing float64
	// AfterChunk, if set, is told how many points are done.
	AfterChunk func(done int)

	arena Arena
	pass  pass
	chunk int
	// part is one chunk's share of a sum over the parameters.
	part tensor.Buffer
	// logits, values and ones have a row for every point.
	logits, values, ones tensor.Buffer
}

// Open prepares to evaluate set, with chunks halved until they fit the device.
func (p Problem) Open(set Set, mode model.Mode) (*Evaluator, error) {
	e := &Evaluator{Problem: p, Set: set, arena: Arena{Device: p.Device}}
	e.chunk = p.ChunkRows(set.Len(), mode)
	if _, onCard := p.Device.(tensor.Sized); !onCard && p.Net.Linear() && set.stored != nil && set.stored.points.Pixels != nil {
		e.chunk = min(e.chunk, gatheredChunk)
	}
	for {
		e.allocate(mode)
		err := e.arena.Err()
		if err == nil {
			return e, nil
		}
		e.arena.Release()
		if !errors.Is(err, tensor.ErrOutOfMemory) || e.chunk == 1 || p.sparseLinear(set) {
			return nil, advice.Errorf("%w, even for one point at a time: lower %v or %v, or choose a smaller model",
				err, advice.Key("limit"), advice.Key("budget"))
		}
		e.chunk /= 2
	}
}

func (e *Evaluator) allocate(mode model.Mode) {
	count := e.Set.Len()
	e.Theta = e.arena.Real(e.Net.Size)
	e.logits, e.values = e.arena.Real(count*e.Net.Outputs), e.arena.Real(count)
	e.ones = e.arena.Upload(slices.Repeat([]float64{1}, count))
	if mode >= model.Gradients {
		e.part = e.arena.Real(e.Net.Params)
	}
	if e.sparseLinear(e.Set) {
		// The host sums in float64 and needs no working memory, so one chunk will do.
		e.chunk = max(count, 1)
		e.Feed = newLabelFeed(&e.arena, e.Set, e.chunk, e.ClassWeights)
		e.pass = newSparsePass(&e.arena, e.Problem, e.Set, e.Extra)
		return
	}
	e.Feed = NewFeed(&e.arena, e.Set, e.chunk, e.ClassWeights)
	layers := e.Net.NewPass(e.Device, e.arena.Alloc, e.chunk, mode)
	layers.HeadOnly = e.HeadOnly
	e.pass = layers
}

// Close frees the evaluator's device memory.
func (e *Evaluator) Close() { e.arena.Release() }

// Err returns why the latest sums cannot be trusted, if they cannot.
func (e *Evaluator) Err() error { return e.interrupted() }

// Load sets Theta.
func (e *Evaluator) Load(theta []float64) { e.Device.Write(e.Theta, theta) }

// span is a chunk of points.
type span struct{ first, count int }

func (s span) of(all tensor.Buffer, width int) tensor.Buffer {
	return all.Slice(s.first*width, s.count*width)
}

// chunks yields every chunk in order, until the work is interrupted.
func (e *Evaluator) chunks(yield func(span) bool) {
	for first := 0; first < e.Set.Len() && e.interrupted() == nil; first += e.chunk {
		s := span{first, min(e.chunk, e.Set.Len()-first)}
		if !yield(s) {
			return
		}
		if e.AfterChunk != nil {
			e.AfterChunk(s.first + s.count)
		}
	}
}

// input returns a chunk's features, which a sparsePass does without.
func (e *Evaluator) input(s span) tensor.Buffer {
	if e.sparseLinear(e.Set) {
		return tensor.Buffer{}
	}
	return e.Features(s.first, s.count, tensor.Jitter{})
}

// forward sends a chunk through the net, and keeps its logits.
func (e *Evaluator) forward(s span) {
	logits := e.pass.Forward(e.Theta, e.input(s))
	Assign(e.Device, s.of(e.logits, e.Net.Outputs), 1, logits)
}

func (e *Evaluator) scoring(s span) tensor.Scoring {
	scoring := e.Scoring(e.Loss, s.of(e.logits, e.Net.Outputs), s.first, s.count)
	scoring.Smoothing = e.Smoothing
	return scoring
}

// Forward computes every point's logits and loss.
func (e *Evaluator) Forward() {
	for s := range e.chunks {
		e.forward(s)
		e.Device.Score(s.of(e.values, 1), tensor.Buffer{}, e.scoring(s))
	}
}

// Infer computes and returns every point's logits, row by row, and no loss.
func (e *Evaluator) Infer() []float64 {
	for s := range e.chunks {
		e.forward(s)
	}
	return e.Logits()
}

// Logits returns the logits of the latest Forward or AddGradient, row by row.
func (e *Evaluator) Logits() []float64 { return Download(e.Device, e.logits) }

// LossSum returns the loss of the latest Forward or AddGradient.
func (e *Evaluator) LossSum() float64 { return e.Device.Dot(e.values, e.ones) }

// AddGradient adds scale·Σ∇ℓ to sum.
func (e *Evaluator) AddGradient(sum tensor.Buffer, scale float64) {
	for s := range e.chunks {
		e.forward(s)
		e.Device.Score(s.of(e.values, 1), e.pass.Delta(), e.scoring(s))
		e.pass.Backward(e.part)
		Add(e.Device, sum, scale, e.part)
	}
}

// AddPullback adds to sum the gradient of any function of the logits. For each
// point, derive is given its logits and sets the function's derivative in them.
func (e *Evaluator) AddPullback(sum tensor.Buffer, derive func(point int, delta, logits []float64)) {
	outputs := e.Net.Outputs
	logits, deltas := make([]float64, e.chunk*outputs), make([]float64, e.chunk*outputs)
	for s := range e.chunks {
		e.forward(s)
		e.Device.Read(logits[:s.count*outputs], s.of(e.logits, outputs))
		for r := range s.count {
			derive(s.first+r, deltas[r*outputs:(r+1)*outputs], logits[r*outputs:(r+1)*outputs])
		}
		e.Device.Write(e.pass.Delta(), deltas[:s.count*outputs])
		e.pass.Backward(e.part)
		Add(e.Device, sum, 1, e.part)
	}
}

// Embed returns what the last layer sees of every point.
func (e *Evaluator) Embed() []float64 {
	layers, dense := e.pass.(*model.Pass)
	if !dense {
		return e.Set.Points().Values
	}
	width := e.Net.HeadWidth()
	features := make([]float64, e.Set.Len()*width)
	for s := range e.chunks {
		e.forward(s)
		e.Device.Read(features[s.first*width:(s.first+s.count)*width], layers.Features())
	}
	return features
}

// SquaredNorms returns ‖xᵢ‖² for every point. It overwrites the losses.
func (e *Evaluator) SquaredNorms() []float64 {
	if e.sparseLinear(e.Set) {
		return e.Set.Rows().SquaredNorms()
	}
	for s := range e.chunks {
		x := e.Features(s.first, s.count, tensor.Jitter{})
		e.Device.RowDots(s.of(e.values, 1), x, x)
	}
	return Download(e.Device, e.values)
}
