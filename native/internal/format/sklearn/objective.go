package sklearn

import (
	"cmp"
	"fmt"
	"math"

	"poisonlab/shared/weights"
)

// poisonlab minimises mean ℓ + (λ/2)·‖W‖². With n rows, scikit-learn's objectives
// have the same minimiser when λ is:
//
//	LogisticRegression, LinearSVC, SVC   C·Σ ℓ + ½‖W‖²              1/(C·n)
//	Ridge, RidgeClassifier               Σ (h − y)² + α·‖W‖²         α/n
//	SGDClassifier, SGDRegressor          mean ℓ + (α/2)·‖W‖²         α
//	MLPClassifier, MLPRegressor          Σ ℓ + (α/2)·‖W‖² in a batch  α/batch

// objectiveReader reads what an estimator minimised.
type objectiveReader struct{ *reader }

// objective notes the model's loss and penalty.
func (r objectiveReader) objective(model any) {
	switch r.recipe.Estimator {
	case "LogisticRegression", "LogisticRegressionCV":
		r.logistic(model)
	case "LinearSVC":
		r.marginLoss(r.text(model, "loss"))
		r.inverseStrength(r.number(model, "C"))
		r.sparsity(r.text(model, "penalty") == "l1")
		r.liblinear(model)
		if r.text(model, "multi_class") == "crammer_singer" {
			r.omit("Crammer and Singer's loss")
		}
	case "SVC":
		r.recipe.Loss = "hinge"
		r.inverseStrength(r.number(model, "C"))
	case "SGDClassifier", "SGDRegressor":
		r.stochastic(model)
	case "Ridge", "RidgeClassifier":
		r.marginLoss("squared_error")
		r.alpha(r.number(model, "alpha"), 0)
	case "RidgeCV", "RidgeClassifierCV":
		r.marginLoss("squared_error")
		r.alpha(r.number(model, "alpha_"), 0)
	case "LinearRegression":
		r.recipe.Loss, r.recipe.Penalty = "squared", &weights.Penalty{Setting: "no penalty"}
	case "Lasso", "ElasticNet", "LassoCV", "ElasticNetCV":
		r.recipe.Loss = "squared"
		r.alpha(r.fitted(model, "alpha"), 1)
		r.sparsity(r.fitted(model, "l1_ratio") != 0)
	case "MLPClassifier", "MLPRegressor":
		r.networkTraining(model)
	default:
		r.omit("its loss and penalty, which are not known for this kind of model (the defaults stand in)")
	}
	// On unscaled columns, scikit-learn's default of 100 iterations is seldom enough.
	toMinimiser := r.recipe.Estimator == "LogisticRegression" || r.recipe.Estimator == "LinearSVC"
	if limit := r.number(model, "max_iter"); toMinimiser && r.number(model, "n_iter_") >= limit {
		r.omit("its stop at max_iter = %g, before it converged (training here goes on to the minimiser)", limit)
	}
	if r.isTrue(model, "positive") {
		r.omit("its rule that weights be positive")
	}
}

// fitted returns the setting that a model chose by cross-validation, or was given.
func (r objectiveReader) fitted(model any, setting string) float64 {
	if chosen := r.number(model, setting+"_"); !math.IsNaN(chosen) {
		return chosen
	}
	return r.number(model, setting)
}

func (r objectiveReader) logistic(model any) {
	r.recipe.Loss = "logistic"
	if len(r.recipe.Classes) > 2 {
		r.recipe.Loss = "cross-entropy"
	}
	// From scikit-learn 1.8 the penalty is "deprecated", and l1_ratio alone decides.
	penalty := r.text(model, "penalty")
	mixed := penalty == "elasticnet" || penalty == "deprecated"
	if penalty == "" || penalty == "none" {
		r.inverseStrength(math.Inf(1))
	} else {
		r.inverseStrength(r.fitted(model, "C"))
		r.sparsity(penalty == "l1" || mixed && (r.isTrue(model, "l1_ratio") || r.isChosenL1(model)))
	}
	scheme, liblinear := r.text(model, "multi_class"), r.text(model, "solver") == "liblinear"
	if liblinear {
		r.liblinear(model)
	}
	if len(r.recipe.Classes) > 2 && (liblinear || scheme == "ovr") {
		r.omit(oneVersusRest)
	}
	if len(r.recipe.Classes) == 2 && scheme == "multinomial" {
		r.omit("its two-class softmax (the logistic loss stands in)")
	}
}

// isChosenL1 reports whether cross-validation chose some L1. With a pure L2
// penalty, l1_ratio_ is an array of None, which is no array of numbers.
func (r objectiveReader) isChosenL1(model any) bool {
	trial := reader{allowance: r.allowance}
	return trial.number(model, "l1_ratio_") > 0
}

const oneVersusRest = "its training of each class against the rest (cross-entropy stands in)"

// marginLoss notes a loss that has one output for two classes, and one for each of more.
func (r objectiveReader) marginLoss(name string) {
	loss, known := map[string]string{
		"hinge": "hinge", "squared_hinge": "squared-hinge", "log_loss": "logistic", "log": "logistic",
		"squared_error": "squared", "squared_loss": "squared",
	}[name]
	switch {
	case len(r.recipe.Classes) > 2:
		r.omit(oneVersusRest)
	case !known:
		r.omit("its %q loss (the default stands in)", name)
	default:
		r.recipe.Loss = loss
	}
}

func (r objectiveReader) inverseStrength(c float64) {
	switch {
	case math.IsInf(c, 1):
		r.recipe.Penalty = &weights.Penalty{Setting: "no penalty"}
	case c > 0:
		r.recipe.Penalty = &weights.Penalty{Strength: 1 / c, Setting: fmt.Sprintf("C = %.4g", c)}
	}
}

// alpha notes a penalty that stands beside the summed losses of some rows, or of
// all if rows is 0.
func (r objectiveReader) alpha(alpha float64, rows int) {
	if alpha >= 0 {
		r.recipe.Penalty = &weights.Penalty{Strength: alpha, Rows: rows, Setting: fmt.Sprintf("alpha = %.4g", alpha)}
	}
}

func (r objectiveReader) sparsity(hasL1 bool) {
	if hasL1 {
		r.omit("its L1 penalty (an L2 penalty of the same strength stands in)")
	}
}

func (r objectiveReader) liblinear(model any) {
	if r.isTrue(model, "fit_intercept") {
		r.omit("liblinear's penalty on the intercept (the intercept is left free)")
	}
}

func (r objectiveReader) stochastic(model any) {
	r.marginLoss(r.text(model, "loss"))
	penalty := r.text(model, "penalty")
	if penalty == "" || penalty == "none" {
		r.inverseStrength(math.Inf(1))
	} else {
		r.alpha(r.number(model, "alpha"), 1)
	}
	r.sparsity(penalty == "l1" || penalty == "elasticnet" && r.isTrue(model, "l1_ratio"))
	r.omit("its stochastic steps (the model is trained to the minimiser that they approach)")
}

// networkTraining takes Adam's settings, and as many epochs as the fit took.
func (r objectiveReader) networkTraining(model any) {
	const (
		automaticBatch = 200 // scikit-learn's batch_size="auto"
		most           = 1e6 // a Spec's limit on epochs
	)
	count := func(attribute string) int {
		if x := r.number(model, attribute); x >= 1 && x <= most {
			return int(x)
		}
		return 0
	}
	solver, batch := r.text(model, "solver"), cmp.Or(count("batch_size"), automaticBatch)
	if solver == "lbfgs" {
		batch = 0
	}
	r.alpha(r.number(model, "alpha"), batch)
	if rate := r.number(model, "learning_rate_init"); solver == "adam" && rate > 0 {
		r.recipe.Trainer, r.recipe.LearningRate = solver, rate
		r.recipe.Epochs, r.recipe.BatchSize = count("n_iter_"), batch
	} else {
		r.omit("its %q solver (Adam stands in)", solver)
	}
}
