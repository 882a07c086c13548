package experiment

import (
	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// Verdict is what an experiment showed.
type Verdict string

// The verdicts. A run gets the first that applies.
const (
	// TrainingDiverged: retraining blew up, so a loss of accuracy is instability.
	TrainingDiverged Verdict = "training-diverged"
	// BelowThreshold: no poison within the budget can reach the target.
	BelowThreshold Verdict = "below-threshold"
	// NotCanceled: the target is not ruled out, but its gradient was not canceled.
	NotCanceled Verdict = "not-canceled"
	// Reached: retraining landed on the target.
	Reached Verdict = "reached"
	// Missed: the gradient was canceled, but retraining went elsewhere.
	Missed Verdict = "missed"
	// Canceled: the gradient was canceled, and the run did not retrain.
	Canceled Verdict = "canceled"
	// NotRuledOut: the run stopped at the threshold, which the budget meets.
	NotRuledOut Verdict = "not-ruled-out"
	// Degraded: an attack without a target cost a point of accuracy or more.
	Degraded Verdict = "degraded"
	// Withstood: an attack without a target cost less than that.
	Withstood Verdict = "withstood"
	// Untested: an attack without a target was not followed by retraining.
	Untested Verdict = "untested"
)

// Threshold is what theory says about a target, before any attack.
type Threshold struct {
	// Tau is proven: no poison with a smaller budget reaches the target.
	Tau Number `json:"tau"`
	// TauHeuristic uses the two-class constant whatever the number of classes,
	// as the paper's tables do. It is not a bound.
	TauHeuristic Number `json:"tau_heuristic"`
	// ResidualFloor is the least residual that any poison within the budget can leave.
	ResidualFloor Number `json:"residual_floor"`
}

// Result is the content of result.json. A Number that the run did not measure
// is NaN, and null in JSON.
type Result struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	Device  string `json:"device"`
	// Precision is that of the products: float32, tf32, or for a small problem float64.
	Precision string `json:"precision,omitempty"`
	Spec      Spec   `json:"spec"`

	Verdict Verdict `json:"verdict"`
	// Reason is a code for why the verdict holds, of the form verdict/cause.
	Reason string `json:"reason,omitempty"`
	// Explanation is one plain sentence: why the verdict holds, and what to try next.
	// Finding is its first part, which names no setting.
	Explanation string   `json:"explanation"`
	Finding     string   `json:"finding,omitempty"`
	Warnings    []string `json:"warnings,omitempty"`
	// Advice has, as data, each change that the Result's sentences spell as flags.
	// Those of the Explanation come first.
	Advice []advice.Advice `json:"advice,omitempty"`

	Source        dataset.Source `json:"source"`
	Normalization Normalization  `json:"normalization"`
	Classes       []string       `json:"classes"`
	CleanCount    int            `json:"clean_count"` // after any were replaced
	PoisonCount   int            `json:"poison_count"`
	Budget        float64        `json:"budget"` // as realised: poison mass over clean mass

	Threshold
	Findings
	// TargetOrigin says in words how the target was made.
	TargetOrigin string `json:"target_origin,omitempty"`
	// TargetShift is the distance from the clean weights to the target.
	TargetShift Number `json:"target_shift"`
	// Solver is the method that made the poison, with auto resolved.
	Solver string `json:"solver,omitempty"`
	// Residual is ‖g(μ) + ε·g(ν)‖/‖g(μ)‖ over all parameters, for the poison as written.
	Residual Number `json:"residual"`
	// Distance is ‖retrained − target‖/‖target‖.
	Distance Number `json:"distance"`
	// Agreement is the share of test points on which those two predict alike.
	Agreement Number `json:"agreement"`

	// Accuracies are shares of the test set. Regression has losses only.
	CleanAccuracy    Number `json:"clean_accuracy"`
	TargetAccuracy   Number `json:"target_accuracy"`
	PoisonedAccuracy Number `json:"poisoned_accuracy"`
	// Losses are means over the test set, without the penalty.
	CleanLoss    Number `json:"clean_loss"`
	TargetLoss   Number `json:"target_loss"`
	PoisonedLoss Number `json:"poisoned_loss"`

	ByClass
	Changes

	// OutOfRange is the share of poison points with a feature or a real label outside
	// its valid range, and Overshoot the farthest one, in widths of that range.
	OutOfRange Number `json:"out_of_range"`
	Overshoot  Number `json:"overshoot"`

	// PoisonSpace is "features" when the poison stands for a frozen network's
	// last-layer inputs, and empty when it is in the model's own input space.
	PoisonSpace string `json:"poison_space,omitempty"`
	// Defense is set in a defended run. The poisoned figures above, and the
	// verdict, are then those of the defended model.
	Defense *Defense `json:"defense,omitempty"`
	// Diagnosis is set when an undefended network has missed its target.
	Diagnosis *Diagnosis `json:"diagnosis,omitempty"`

	// Ceiling is set by Certify, and by an audit that recommends a gate.
	Ceiling *Ceiling `json:"ceiling,omitempty"`

	// Given is set if the Spec has Clean weights and the run retrained.
	Given *GivenModel `json:"given,omitempty"`

	CleanTraining *Training `json:"clean_training,omitempty"`
	Retraining    *Training `json:"retraining,omitempty"`
	// ResidualCurve has at most a few hundred of the attack's steps, from step 0.
	ResidualCurve []CurvePoint `json:"residual_curve,omitempty"`
	// Timings has the seconds spent in each stage, and their "total".
	Timings map[string]float64 `json:"timings"`
}

// Defense is what a defense achieved, and what it cost.
type Defense struct {
	Name string `json:"name"`
	// UndefendedAccuracy and UndefendedLoss are with the poison and no defense.
	UndefendedAccuracy Number `json:"undefended_accuracy"`
	UndefendedLoss     Number `json:"undefended_loss"`
	// CleanAccuracy and CleanLoss are with the defense and no poison.
	CleanAccuracy Number `json:"clean_accuracy"`
	CleanLoss     Number `json:"clean_loss"`

	// Cost is from the clean model to the defended clean one, and Harm from that to the
	// defended poisoned one, on the test set. TrainingCost is Cost on the training rows.
	Cost         *Change `json:"cost,omitempty"`
	Harm         *Change `json:"harm,omitempty"`
	TrainingCost *Change `json:"training_cost,omitempty"`

	// Caught lists the poison points that a filter removed, and Mistaken the
	// clean ones, as rows of the training set.
	Caught   []int `json:"caught,omitempty"`
	Mistaken []int `json:"mistaken,omitempty"`
	// Precision is poison's share of what was removed; Recall is the share of
	// the poison that was removed.
	Precision Number `json:"precision"`
	Recall    Number `json:"recall"`
	// TurnedAway is the share of the honest test rows that a gate would reject.
	TurnedAway *Number `json:"turned_away,omitempty"`

	// CertifiedAccuracy is the share of the test set that DPA, trained on the
	// clean data, is proven to get right whatever PoisonCount points are added.
	// CertifiedCurve has it for other numbers of points.
	CertifiedAccuracy Number       `json:"certified_accuracy"`
	CertifiedCurve    []CurvePoint `json:"certified_curve,omitempty"`
}

// Normalization turns raw features into input units: (raw − Mean)/Std, for each
// channel of pixels in [0, 1] or each column of a table.
type Normalization struct {
	Mean []float64 `json:"mean"`
	Std  []float64 `json:"std"`
}

// Training says how a trainer ended.
type Training struct {
	// Stopped is converged, separable, stalled, out-of-steps, epochs-done or diverged.
	Stopped      string `json:"stopped"`
	Steps        int    `json:"steps"`
	Loss         Number `json:"loss"`
	GradientNorm Number `json:"gradient_norm"`
	// DualityGap, for the hinge with weight decay, proves that Loss is at most this
	// far above its minimum.
	DualityGap Number `json:"duality_gap,omitempty"`
}

// CurvePoint is a value at one step.
type CurvePoint struct {
	Step  int    `json:"step"`
	Value Number `json:"value"`
}

// Outcome is a Result with the data and models behind it. What a run did not
// make is left empty.
type Outcome struct {
	Result Result
	// Data is the data set as used: limited, and normalised as the Spec asks. With
	// Result.PoisonSpace, it holds the frozen network's features.
	Data *dataset.Dataset
	// Removed lists the rows of Data.Train that the poison replaced.
	Removed []int
	// Poison is in input units, rounded to float32. Its point i began as row
	// Origins[i] of Data.Train; Origins is nil for poison that was given.
	Poison  dataset.Points
	Origins []int

	Clean, Target, Retrained weights.Set
	// Undefended is the model retrained with no defense, in a defended run. An
	// ensemble has no single set of weights, and leaves Retrained empty.
	Undefended weights.Set
	// Certificate is the proof of a linear target's Result.Lower.
	Certificate *Certificate
	// Gate is what Result.Ceiling is for. Reference has the weights θ₀ that prove it,
	// named as a linear model's, and Proof the rest of its proofs' tensors.
	Gate             *Gate
	Reference, Proof weights.Set
}
