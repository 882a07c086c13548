// Package sklearn reads a pickled scikit-learn model as weights and the recipe
// that trained them. It looks only at recorded names and numbers, and runs nothing.
package sklearn

import (
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/weights"
)

// Read returns the model in an unpickled value, whose file had the given size.
// Found is false if the value is no estimator and holds none.
//
// A linear model has the tensors weight and bias, and a network has fc1.weight
// and so on. The first tensor carries the recipe.
func Read(root any, fileSize int) (set weights.Set, found bool, err error) {
	steps := bundled(root)
	if steps == nil {
		return nil, false, nil
	}
	r := &reader{allowance: freeWork + workPerByte*fileSize}
	steps = r.flatten(steps)
	if r.err == nil && len(steps) == 0 {
		r.fail(format.Unsupported("its Pipeline has no steps; save the fitted model"))
	}
	if r.err != nil {
		return nil, true, r.err
	}
	last := len(steps) - 1
	set = r.estimator(steps[last])
	if r.err == nil {
		pipelineReader{r}.describeInputs(&set[0], steps[:last], steps[last])
	}
	if r.err != nil {
		return nil, true, r.err
	}
	set[0].Recipe = &r.recipe
	return set, true, nil
}

// bundled returns an estimator as a list of one. Of a dict, tuple or list such as
// {"scaler": scaler, "model": model}, it returns the scalers and then the model.
func bundled(root any) []any {
	if isEstimator(root) {
		return []any{root}
	}
	// A state dict has many values, and none is an estimator.
	const largestBundle = 32
	items, entries := pickle.Items(root), pickle.Entries(root)
	entries = slices.Clone(entries[:min(len(entries), largestBundle)])
	for _, item := range items[:min(len(items), largestBundle)] {
		entries = append(entries, pickle.Entry{Value: item})
	}
	var scalers, models, named []any
	for _, entry := range entries {
		switch {
		case !isEstimator(entry.Value):
		case scalings[nameOf(entry.Value)] != nil, nameOf(entry.Value) == "ColumnTransformer":
			scalers = append(scalers, entry.Value)
		case slices.Contains(format.ModelKeys, entry.Key):
			named = append(named, entry.Value)
		case !strings.HasPrefix(classOf(entry.Value), "sklearn.preprocessing."):
			models = append(models, entry.Value)
		}
	}
	if named != nil {
		models = named
	}
	if models == nil {
		return nil
	}
	return append(scalers, models...)
}

// isEstimator also accepts the user's own subclass of a linear model.
func isEstimator(value any) bool {
	class := classOf(value)
	library, _, _ := strings.Cut(class, ".")
	switch library {
	case "sklearn", "imblearn", "xgboost", "lightgbm", "catboost":
		return nameOf(value) != "Bunch"
	case "", "collections":
		return false
	default:
		return pickle.Get(value, "coef_") != nil
	}
}

// flatten opens pipelines and finished searches, and leaves out empty steps.
func (r *reader) flatten(steps []any) []any {
	if !r.enter() {
		return nil
	}
	defer r.leave()
	var flat []any
	for _, step := range steps {
		r.spend(1)
		switch best := r.get(step, "best_estimator_"); {
		case r.err != nil:
			return nil
		case step == nil, step == "passthrough":
		case best != nil:
			flat = append(flat, r.flatten([]any{best})...)
		case nameOf(step) == "Pipeline":
			var inner []any
			for _, pair := range r.items(r.get(step, "steps")) {
				inner = append(inner, at(pair, 1))
			}
			flat = append(flat, r.flatten(inner)...)
		default:
			flat = append(flat, step)
		}
	}
	return flat
}
