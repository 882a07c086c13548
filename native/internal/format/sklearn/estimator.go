package sklearn

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/weights"
)

// estimator returns the weights of a pipeline's last step, and notes its recipe.
func (r *reader) estimator(model any) weights.Set {
	r.recipe.Estimator = nameOf(model)
	var set weights.Set
	switch {
	case r.get(model, "coefs_") != nil:
		set = r.network(model)
	case r.get(model, "coef_") != nil:
		coefficients := r.array(r.get(model, "coef_"))
		set = r.linear(model, coefficients.Shape, coefficients.Values())
	case r.text(model, "kernel") == "linear" && r.recipe.Estimator == "SVC" && r.get(model, "dual_coef_") != nil:
		set = r.supportVectors(model)
	default:
		r.fail(r.refusal(model))
	}
	r.recipe.Classes = r.labels(r.get(model, "classes_"))
	objectiveReader{r}.objective(model)
	r.classWeights(model)
	return set
}

func (r *reader) linear(model any, shape []int, values []float64) weights.Set {
	if len(values) == 0 || len(shape) == 0 || len(shape) > 2 {
		r.fail(format.Unsupported("its coef_ is not a dense array; call model.densify() before saving it"))
		return nil
	}
	width := shape[len(shape)-1]
	outputs := len(values) / width
	// Without an intercept, scikit-learn keeps one zero for all the outputs.
	biases := r.numbers(model, "intercept_")
	if len(biases) == 1 {
		biases = slices.Repeat(biases, outputs)
	}
	if fitted := r.number(model, "fit_intercept"); !math.IsNaN(fitted) {
		r.recipe.Intercept = new(fitted > 0)
	}
	set := weights.Set{{Name: "weight", Shape: []int{outputs, width}, Values: values}}
	if biases != nil {
		set = append(set, weights.Tensor{Name: "bias", Shape: []int{len(biases)}, Values: biases})
	}
	return set
}

// supportVectors returns w = Σ αᵢ·xᵢ, which SVC works out only when asked.
func (r *reader) supportVectors(model any) weights.Set {
	duals, vectors := r.array(r.get(model, "dual_coef_")), r.array(r.get(model, "support_vectors_"))
	alphas, rows := duals.Values(), vectors.Values()
	if len(rows) == 0 || len(vectors.Shape) != 2 || len(alphas) != vectors.Shape[0] {
		r.fail(format.Unsupported("it is an SVC that votes between pairs of classes, or one fitted to a sparse matrix; fit a LinearSVC or a LogisticRegression instead"))
		return nil
	}
	w := make([]float64, vectors.Shape[1])
	for i, alpha := range alphas {
		floats.AddScaled(w, alpha, rows[i*len(w):(i+1)*len(w)])
	}
	return r.linear(model, []int{len(w)}, w)
}

// network transposes an MLP's matrices, which have a row for each input.
func (r *reader) network(model any) weights.Set {
	var set weights.Set
	for layer, matrix := range r.items(r.get(model, "coefs_")) {
		a, biases := r.array(matrix), r.array(at(r.get(model, "intercepts_"), layer)).Values()
		if len(a.Shape) != 2 || len(a.Data) == 0 || len(biases) != a.Shape[1] {
			r.fail(format.Corrupt("layer %d of its network is not a matrix with a bias for each column", layer+1))
			return nil
		}
		shape := []int{a.Shape[1], a.Shape[0]}
		a.Data = format.Gather(a.Data, a.Type.Size(), shape, []int{1, a.Shape[1]})
		prefix := fmt.Sprintf("fc%d.", layer+1)
		set = append(set,
			weights.Tensor{Name: prefix + "weight", Shape: shape, Values: a.Values()},
			weights.Tensor{Name: prefix + "bias", Shape: shape[:1], Values: biases})
	}
	activation := r.text(model, "activation")
	r.recipe.Activation = map[string]string{"relu": "relu", "tanh": "tanh", "logistic": "sigmoid"}[activation]
	if r.recipe.Activation == "" || set == nil {
		r.fail(format.Unsupported("it is a network with the activation %q; use relu, tanh or logistic", activation))
	}
	return set
}

// classWeights reads None, "balanced", or a dict from label to weight.
func (r *reader) classWeights(model any) {
	setting := r.get(model, "class_weight")
	r.recipe.Balanced = setting == "balanced" || setting == "auto"
	entries := pickle.Entries(setting)
	if len(entries) == 0 || len(r.recipe.Classes) == 0 {
		return
	}
	r.recipe.ClassWeights = slices.Repeat([]float64{1}, len(r.recipe.Classes))
	for _, entry := range entries {
		r.spend(len(r.recipe.Classes))
		label, _ := pickle.Plain(entry.RawKey).(string)
		if number, ok := pickle.Plain(entry.RawKey).(float64); ok {
			label = spell(number)
		}
		weight, _ := pickle.Plain(entry.Value).(float64)
		if r.err != nil || !(weight > 0) || math.IsInf(weight, 1) {
			r.recipe.ClassWeights = nil
			r.omit("class weights that are not all positive (every class weighs 1)")
			return
		}
		if class := slices.Index(r.recipe.Classes, label); class >= 0 {
			r.recipe.ClassWeights[class] = weight
		}
	}
}

// refusal says what a model that has no usable weights is.
func (r *reader) refusal(model any) error {
	class, name := classOf(model), nameOf(model)
	within := func(modules ...string) bool {
		return slices.ContainsFunc(modules, func(module string) bool { return strings.HasPrefix(class, module) })
	}
	named := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(name, part) })
	}
	switch {
	case within("xgboost.", "lightgbm.", "catboost.") || named("Boost"):
		return format.NoGradient(fmt.Sprintf("a boosted ensemble of trees (%s)", name))
	case within("sklearn.tree.") || named("Forest", "Trees"):
		return format.NoGradient(fmt.Sprintf("a model made of decision trees (%s)", name))
	case within("sklearn.calibration.", "sklearn.multiclass.", "sklearn.multioutput.", "sklearn.ensemble.", "sklearn.compose._target.") || named("Threshold"):
		return format.Unsupported("it holds a %s, which wraps other models; fit and save the linear model inside it alone", name)
	case within("sklearn.model_selection."):
		return format.Unsupported("it holds a %s with no best_estimator_; fit it with refit=True, or save the chosen model", name)
	case within("sklearn.linear_model.", "sklearn.neural_network.") || named("LinearSV") || r.text(model, "kernel") == "linear" && name == "SVC":
		return format.Unsupported("it holds a %s that was never fitted; call fit before saving it", name)
	case within("sklearn.preprocessing.", "sklearn.compose."):
		return format.Unsupported("it holds a %s and no model; save make_pipeline(scaler, model)", name)
	case within("sklearn.svm."):
		return format.NoGradient(fmt.Sprintf("a kernel machine (%s)", name))
	default:
		return format.NoGradient(fmt.Sprintf("a %s, which is neither a linear model nor a network", name))
	}
}
