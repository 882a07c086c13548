package owner

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/internal/stage"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Model is the weights that the user brought, and what is known about them.
type Model struct {
	// Name is their file's.
	Name  string
	Given []float64
	// Config built their net. Its Activation is set for an mlp, and for no other.
	Config model.Config
	// ActivationAssumed says that neither the user nor the file named it.
	ActivationAssumed bool
	// Standard has the Mean and Std that would standardise the data.
	Standard dataset.Dataset
	// Omitted is as in their recipe.
	Omitted []string
	// Unchecked says that the user accepts whatever model the Spec describes.
	Unchecked bool
}

// Check holds the user's model against the victim that the Spec describes.
type Check struct {
	Model
	engine.Problem
	Data        *dataset.Dataset
	Train, Test engine.Set
}

// sample keeps a check's cost well below that of training.
func (c Check) sample(set engine.Set) engine.Set {
	const linearValues, fewestRows = 4 << 20, 500
	rows := fewestRows
	if c.Net.Linear() {
		rows = max(linearValues/set.Width, fewestRows)
	}
	chosen, _ := set.Split(rows, engine.Random(0, "owner", 0))
	return chosen
}

// judged is the rows on which two models are compared. A network can learn its
// training rows by heart, so only the test rows show what it has learnt.
func (c Check) judged() engine.Set {
	if c.Net.Linear() {
		return c.Train
	}
	return c.Test
}

// Training refuses a victim whose training on the clean rows gave a model far from
// the user's, and names the likely cause. It warns of a linear one that is not close.
func (c Check) Training(m progress.Monitor, retrained []float64) (warnings []advice.Text, err error) {
	if c.Unchecked {
		return nil, nil
	}
	given, err := c.Predict(c.judged(), c.Given)
	if err != nil {
		return nil, err
	}
	ours, err := c.Predict(c.judged(), retrained)
	if err != nil {
		return nil, err
	}
	how := c.disagreement(given, ours)
	if how == "" && (!c.Net.Linear() || c.close(given, ours)) {
		return nil, nil
	}
	cause, err := c.cause(m, given, ours)
	switch {
	case err != nil:
		return nil, err
	case how == "":
		return []advice.Text{advice.Sprintf("The model retrained on the clean rows is near %s, but is not the same: %s. %v.", c.Name, c.gap(given, ours), cause)}, nil
	default:
		return nil, stage.Refuse("retraining on the clean rows does not give the model in %s, so any harm would be another model's: %s. %v. To measure the retrained model all the same, add %v",
			c.Name, how, cause, advice.Set("compare", false))
	}
}

// Within these limits, two linear models are the same for any verdict.
const closeAgreement, closeSpread = 0.97, 0.1

func (c Check) close(given, ours engine.Outputs) bool {
	if c.Data.Classes == nil {
		return spread(given, ours) <= closeSpread
	}
	return given.Agreement(ours) >= closeAgreement && c.disagreement(given, ours) == ""
}

func (c Check) gap(given, ours engine.Outputs) string {
	if c.Data.Classes == nil {
		return fmt.Sprintf("their predictions lie %.2g times the labels' deviation apart", spread(given, ours))
	}
	return "they predict alike on " + percent(given.Agreement(ours)) + " of the training rows"
}

// cause names what most likely differs between the two trainings.
func (c Check) cause(m progress.Monitor, given, ours engine.Outputs) (advice.Text, error) {
	if !c.Net.Linear() {
		return c.networkCause(given, ours), nil
	}
	var helps advice.Text // the first change that does not make the two agree, but would pass
	for _, h := range c.hypotheses(given) {
		fit, err := train.Run(m.Inner(), h.Problem, c.Train, train.Recipe{Trainer: train.ToConvergence}, nil)
		if err != nil {
			return advice.Text{}, err
		}
		outputs, err := h.Predict(c.Train, fit.Theta)
		if err != nil {
			return advice.Text{}, err
		}
		if c.close(given, outputs) {
			return advice.Sprintf("The likely cause is %s: with %v the two agree", strings.Join(h.causes, " and "), h.fix), nil
		}
		if helps.Plain == "" && c.disagreement(given, ours) != "" && c.disagreement(given, outputs) == "" {
			helps = advice.Sprintf("; %v comes near enough", h.fix)
		}
	}
	causes := "other rows, scaling, class order, order of columns or loss, or a fit that did not converge"
	if c.Omitted != nil {
		causes = strings.Join(c.Omitted, ", or ")
	}
	return advice.Sprintf("No other setting that was tried explains it, so the likely cause is %s%v", causes, helps), nil
}

// hypothesis is another objective that the user's linear model may have had.
type hypothesis struct {
	engine.Problem
	causes []string
	fix    advice.Advice
}

func (h hypothesis) with(cause string, fix advice.Advice) hypothesis {
	h.causes, h.fix = append(slices.Clip(h.causes), cause), h.fix.And(fix)
	return h
}

// hypotheses lists the objectives to try, those with the fewest changes first.
func (c Check) hypotheses(given engine.Outputs) []hypothesis {
	base := hypothesis{Problem: c.Problem}
	if _, bias := c.Net.Head(); bias != nil && model.AllZero(bias.Of(c.Given)) {
		config := c.Config
		config.NoIntercept = true
		if net, err := model.New(config); err == nil {
			base = base.with("the intercept", advice.Set("intercept", false))
			base.Net = net
		}
	}
	weightings := []hypothesis{base}
	if c.Loss != tensor.Squared {
		other := base.with("class weights", advice.Set("class_weight", "none"))
		other.ClassWeights = nil
		if c.ClassWeights == nil {
			other = base.with("class weights", advice.Set("class_weight", "balanced"))
			other.ClassWeights = engine.Balanced(c.Train, c.Classes())
		}
		weightings = append(weightings, other)
	}
	all := slices.Clone(weightings)
	w := c.Given[:c.Net.Weights]
	for _, h := range weightings {
		// At a minimiser ⟨θ, gradient⟩ = A + λ·‖W‖² = 0, which gives λ.
		given.ClassWeights = h.ClassWeights
		decay := strconv.FormatFloat(max(-given.Alignment()/floats.Dot(w, w), 0), 'g', 2, 64)
		h = h.with("the penalty", advice.Set("weight_decay", decay))
		h.Decay, _ = strconv.ParseFloat(decay, 64)
		if engine.Finite(h.Decay) {
			all = append(all, h)
		}
	}
	return slices.DeleteFunc(all, func(h hypothesis) bool { return h.causes == nil })
}

// networkCause reasons from the two models' scores, since each trial of a
// hypothesis would be another long training.
func (c Check) networkCause(given, ours engine.Outputs) advice.Text {
	givenIsBetter := lossOf(given) < lossOf(ours)
	if c.Data.Classes != nil {
		all, byClass := tallies(given, ours, len(c.Data.Classes))
		givenBalanced, oursBalanced := balancedAccuracies(byClass)
		givenIsBetter = givenBalanced > oursBalanced
		// Class weights trade plain accuracy for balanced accuracy.
		if givenIsBetter && all.firstRight < all.secondRight && c.ClassWeights == nil {
			return advice.Sprintf("The likely cause is class weights: add %v", advice.Set("class_weight", "balanced"))
		}
	}
	recipe := advice.Sprintf("set %v, %v, %v, %v and %v as it was trained", advice.Key("trainer"), advice.Key("epochs"),
		advice.Key("learning_rate"), advice.Key("weight_decay"), advice.Key("class_weight"))
	if givenIsBetter {
		return advice.Sprintf("Yours is the better, so the likely cause is the training: %v", recipe)
	}
	return advice.Sprintf("Yours is the worse, so the likely cause is its scaling, class order or activation, or a shorter training: check %v and %v, or %v",
		advice.Key("normalize"), advice.Key("activation"), recipe)
}
