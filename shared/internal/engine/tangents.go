package engine

import "poisonlab/shared/tensor"

// The methods here differentiate along a direction v in parameter space. Each
// needs an earlier AddGradient at the same Theta and features, and reuses what
// it can of that call's work.

// revisit restores the forward and backward state of a chunk.
func (e *Evaluator) revisit(s span) {
	if e.Net.Linear() {
		e.pass.Bind(e.Theta, e.input(s))
	} else {
		e.forward(s)
	}
	e.Device.Score(tensor.Buffer{}, e.pass.Delta(), e.scoring(s))
	e.pass.Backward(tensor.Buffer{})
}

// Mixed sets each row of dx to wᵢ·M(xᵢ; v) = wᵢ·∇ₓ⟨∇ℓᵢ, v⟩. If logitsDot is
// present, it gets the logits' tangents. It must come straight after
// AddGradient: it begins with the last chunk, whose state is still there. It is
// for poison: a set of stored points that are mostly zeros leaves dx as it was.
func (e *Evaluator) Mixed(dx, logitsDot, v tensor.Buffer) {
	last := (e.Set.Len() - 1) / e.chunk * e.chunk
	for first := last; first >= 0 && e.interrupted() == nil; first -= e.chunk {
		s := span{first, min(e.chunk, e.Set.Len()-first)}
		if first != last {
			e.revisit(s)
		}
		tangent := e.pass.Tangent(v)
		if !logitsDot.Empty() {
			Assign(e.Device, s.of(logitsDot, e.Net.Outputs), 1, tangent)
		}
		e.Device.ScoreTangent(e.pass.DeltaDot(), tangent, e.scoring(s))
		e.pass.TangentBackward(s.of(dx, e.Set.Width), tensor.Buffer{})
	}
}

// AddCurvature adds scale·Σ∇²ℓ·v to sum.
func (e *Evaluator) AddCurvature(sum tensor.Buffer, scale float64, v tensor.Buffer) {
	for s := range e.chunks {
		if e.Net.Linear() {
			e.pass.Bind(e.Theta, e.input(s))
		} else {
			e.revisit(s)
		}
		tangent := e.pass.Tangent(v)
		e.Device.ScoreTangent(e.pass.DeltaDot(), tangent, e.scoring(s))
		e.pass.TangentBackward(tensor.Buffer{}, e.part)
		Add(e.Device, sum, scale, e.part)
	}
}

// AddResidual adds Σ deltasᵢ·x̃ᵢ − scale·Σ∇²ℓ·v to sum, in one pass over a linear model's
// points. deltas has a row of derivatives in the logits for each point.
func (e *Evaluator) AddResidual(sum tensor.Buffer, deltas []float64, scale float64, v tensor.Buffer) {
	outputs := e.Net.Outputs
	for s := range e.chunks {
		e.pass.Bind(e.Theta, e.input(s))
		tangent := e.pass.Tangent(v)
		e.Device.ScoreTangent(e.pass.DeltaDot(), tangent, e.scoring(s))
		e.Device.Write(e.pass.Delta(), deltas[s.first*outputs:(s.first+s.count)*outputs])
		Add(e.Device, e.pass.Delta(), -scale, e.pass.DeltaDot())
		e.pass.Backward(e.part)
		Add(e.Device, sum, 1, e.part)
	}
}

// Alignments returns wᵢ·⟨∇ℓᵢ, v⟩ for every point, as ⟨δᵢ, ḣᵢ⟩, so that no
// point's gradient is ever formed. It overwrites the losses.
func (e *Evaluator) Alignments(v tensor.Buffer) []float64 {
	for s := range e.chunks {
		e.revisit(s)
		e.Device.RowDots(s.of(e.values, 1), e.pass.Delta(), e.pass.Tangent(v))
	}
	return Download(e.Device, e.values)
}
