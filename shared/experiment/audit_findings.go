package experiment

import "poisonlab/shared/advice"

// Findings are the part of a Result that allows for the valid range of the features.
type Findings struct {
	// Lower is proven: no poison inside the valid range reaches the target with a
	// smaller budget. It is infinite if no budget suffices. An audit of a target has
	// it, and so has a clipped linear run that did not cancel the gradient.
	Lower *Number `json:"lower,omitempty"`
	// Upper is the budget of the Outcome's Poison, which cancels the target's
	// gradient from inside the range. It is infinite if the audit found none.
	Upper *Number `json:"upper,omitempty"`
	// Bracket is set by an audit of a target, and Survey by an audit without one.
	Bracket *Bracket `json:"bracket,omitempty"`
	Survey  *Survey  `json:"survey,omitempty"`
}

// The ways to find a lower bound.
const (
	// BoundExact is for one output. It rises to the true least budget.
	BoundExact = "exact"
	// BoundRelaxed is for more than two classes. It is valid, and may stay far below.
	BoundRelaxed = "relaxed"
	// BoundTau is for a network. It is τ, which is only a necessary condition.
	BoundTau = "tau"
)

// Bracket says how an audit came by Lower and Upper.
type Bracket struct {
	Options AuditOptions `json:"options"`
	// Method is BoundExact, BoundRelaxed or BoundTau.
	Method string `json:"method"`
	// Stopped is closed (within the gap), unreachable (no budget suffices), stationary
	// (no poison is needed), stalled (more time would not help) or halted (it ran out).
	Stopped string `json:"stopped"`
	Rounds  int    `json:"rounds"`
	// Range names the valid range in words.
	Range string `json:"range"`

	// Points counts the weighted poison behind Upper, and Residual is what it leaves
	// of the gradient. Distance is from the model retrained with it to the target,
	// as a share of the target's length.
	Points   int    `json:"points"`
	Residual Number `json:"residual"`
	Distance Number `json:"distance"`
}

// CertificateFormat is the version of the Certificate that this build writes.
const CertificateFormat = 1

// Certificate lets another program prove Lower again, from the clean data and the
// target. With v the Direction, g(μ) the target's mean gradient on the clean data
// and g(z) its gradient at any one point of the box, it claims that
//
//	−⟨v, g(μ)⟩ ≥ Push  and  ⟨v, g(z)⟩ ≤ Support
//
// so that g(μ) + ε·g(ν) = 0 needs ε ≥ Push/Support, or is impossible if Support ≤ 0 < Push.
type Certificate struct {
	Format  int    `json:"format"`
	Lower   Number `json:"lower"`
	Push    Number `json:"push"`
	Support Number `json:"support"`
	// Direction has the weights row by row, and then any biases. Without one, Lower
	// is at most τ, which holds in any box.
	Direction []float64 `json:"direction,omitempty"`
	// BoxLower and BoxUpper are the valid range, in input units. A real-valued label
	// keeps to the range of the clean labels.
	BoxLower []float64 `json:"box_lower"`
	BoxUpper []float64 `json:"box_upper"`
}

// Survey is what an audit without a target found. Its attacks bound the harm from
// below, and its ceilings from above. Each worst attack is chosen on the training rows.
type Survey struct {
	// Spec and Options repeat the audit.
	Spec    Spec         `json:"spec"`
	Options AuditOptions `json:"options"`
	// Verdict is Degraded if a worst attack did harm beyond the test set's noise,
	// and otherwise Withstood.
	Verdict Verdict `json:"verdict"`
	// Conclusion is a few plain sentences.
	Conclusion []string `json:"conclusion"`
	// Range names the valid range in words.
	Range     string `json:"range"`
	TestCount int    `json:"test_count"`
	// BaselineAccuracy is that of always answering the commonest training class.
	BaselineAccuracy Number `json:"baseline_accuracy"`
	// Guess is the training error, or loss, of the best constant prediction, in the
	// Result's Metric. A ceiling above it says nothing useful.
	Guess *Number `json:"guess,omitempty"`

	// Damage has an entry for each budget, in rising order, and Trials every attack.
	Damage []Damage `json:"damage"`
	Trials []Trial  `json:"trials"`
	// Defended holds the attacks that the Defenses were tried against.
	Defended Damage     `json:"defended"`
	Defenses []Recovery `json:"defenses,omitempty"`
	// Adaptive says that each defense's attacker inside the range knew of it. That
	// needs a linear model or a frozen network.
	Adaptive bool `json:"adaptive"`
	// Recommendation is nil if no gate was among the Defenses.
	Recommendation *Recommendation `json:"recommendation,omitempty"`
	Seconds        float64         `json:"seconds"`
}

// Recommendation is the gate and the weight decay that did best on the training rows,
// counting their score with no poison and under attack alike. If there is a guarantee
// for them, it is the Result's Ceiling.
type Recommendation struct {
	// Helps is false if it leaves the model no better off than having no check.
	Helps bool `json:"helps"`
	// Text says, in a few sentences, what to do, what it costs and what it achieves.
	Text []string `json:"text"`
	// Advice changes the audit's Spec into one that Certify takes.
	Advice advice.Advice `json:"advice"`
	// Recovery is the choice, and Candidates are the gates with other weight decays.
	Recovery
	Candidates []Recovery `json:"candidates,omitempty"`
}

// Score is a model's result on the test set. Regression has no accuracy, an
// ensemble has no loss, and training that blew up has neither.
type Score struct {
	Accuracy Number `json:"accuracy"`
	Loss     Number `json:"loss"`
}

// Trial is one attack, and the model that was retrained on its poison.
type Trial struct {
	Attack  string  `json:"attack"`
	InRange bool    `json:"in_range"`
	Budget  float64 `json:"budget"`
	Points  int     `json:"points"`
	Score
	Verdict Verdict `json:"verdict"`
	// Change and TrainingChange are as in a Result, and nil if training blew up.
	Change         *Change `json:"change,omitempty"`
	TrainingChange *Change `json:"training_change,omitempty"`
	// RareRecall is the poisoned model's, if a class is rare.
	RareRecall *Number `json:"rare_recall,omitempty"`
}

// Damage is the worst that was found within a budget: by any attack, and by one
// whose poison passes a range check.
type Damage struct {
	Budget    float64 `json:"budget"`
	Points    int     `json:"points"`
	Unchecked Trial   `json:"unchecked"`
	InRange   Trial   `json:"in_range"`
	// Ceiling is proven: no poison inside the range can cause more training error, or
	// loss, in the Result's Metric. Only a linear model has one.
	Ceiling *Number `json:"ceiling,omitempty"`
}

// Recovery is a defended model's score without poison, against the worst poison inside
// the range, and against poison that ignores both the range and the defense.
type Recovery struct {
	Name      string `json:"name"`
	Clean     Score  `json:"clean"`
	Unchecked Score  `json:"unchecked"`
	InRange   Score  `json:"in_range"`
	// CertifiedAccuracy is DPA's: no poison of as many points as the attack inside
	// the range can bring it lower.
	CertifiedAccuracy Number `json:"certified_accuracy"`

	// Keep is the defense's own, if it takes one, and WeightDecay the model's.
	Keep        float64 `json:"keep,omitempty"`
	WeightDecay float64 `json:"weight_decay"`
	// TurnedAway is the share of honest test rows that a gate rejects.
	TurnedAway *Number `json:"turned_away,omitempty"`
	// These run from the undefended clean model with that WeightDecay, in the Result's
	// Metric: Cost to the score of Clean, Change to that of InRange, and UncheckedChange
	// to that of Unchecked. TrainingChange is Change on the training rows.
	Cost            *Change `json:"cost,omitempty"`
	Change          *Change `json:"change,omitempty"`
	UncheckedChange *Change `json:"unchecked_change,omitempty"`
	TrainingChange  *Change `json:"training_change,omitempty"`
}
