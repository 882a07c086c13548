package stage

import (
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/weights"
)

// Victim is what gets retrained on the poison.
//
// With frozen features that is a linear head on the clean network's embeddings. The
// poison is still made of real inputs, and the attack reaches the head through the
// frozen layers. Only the exact solver works on the embeddings themselves, and so
// shows what an attacker who chose them freely could do.
type Victim struct {
	// Learner is Whole itself, or the head.
	Learner
	// Whole is the model as the Spec names it.
	Whole Learner
	// Body has the clean weights of a frozen network, and is otherwise nil.
	Body []float64
	// InFeatures says that the poison is made of embeddings.
	InFeatures bool
}

// Unfrozen returns the Victim that retrains all of a model.
func Unfrozen(whole Learner) Victim { return Victim{Learner: whole, Whole: whole} }

// Frozen reports whether only the last layer is retrained.
func (v Victim) Frozen() bool { return v.Body != nil }

// ThroughBody reports whether the attack works through frozen layers.
func (v Victim) ThroughBody() bool { return v.Frozen() && !v.InFeatures }

// Attacked is the Learner whose inputs the poison is made of.
func (v Victim) Attacked() Learner {
	if v.ThroughBody() {
		return v.Whole
	}
	return v.Learner
}

// WithBody returns the whole model's weights, given the victim's.
func (v Victim) WithBody(theta []float64) []float64 {
	if !v.Frozen() || theta == nil {
		return theta
	}
	return v.overHead(slices.Clone(v.Body), theta)
}

// overHead writes a vector over the head's parameters into one over the whole model's.
func (v Victim) overHead(whole, head []float64) []float64 {
	weight, bias := v.Whole.Net.Head()
	copy(weight.Of(whole), head)
	copy(bias.Of(whole), head[weight.Len:])
	return whole
}

// HeadOf returns a copy of the victim's part of the whole model's weights.
func (v Victim) HeadOf(whole []float64) []float64 {
	if !v.Frozen() {
		return slices.Clone(whole)
	}
	weight, bias := v.Whole.Net.Head()
	return slices.Concat(weight.Of(whole), bias.Of(whole))
}

// Export returns the whole model's named tensors, given the victim's weights.
func (v Victim) Export(theta []float64) weights.Set {
	if theta == nil {
		return nil
	}
	return v.Whole.Net.Export(v.WithBody(theta))
}

// Embed returns the frozen network's features of a set of inputs, row by row.
func (v Victim) Embed(m progress.Monitor, set engine.Set) ([]float64, error) {
	features, err := v.Features(m, set)
	if err == nil && !engine.Finite(features...) {
		return nil, Refuse("the frozen network's features overflow: check %v, or lower %v", advice.Key("clean"), advice.Key("learning_rate"))
	}
	return features, err
}

// Features is Embed for inputs that are not trusted, whose features may overflow.
func (v Victim) Features(m progress.Monitor, set engine.Set) ([]float64, error) {
	e, err := v.Whole.Open(set, model.Inference)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	e.AfterChunk = func(done int) { m.Report(progress.At(done, set.Len())) }
	e.Load(v.Body)
	features := e.Embed()
	return features, e.Err()
}
