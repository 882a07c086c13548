package sklearn

import (
	"math"
	"slices"
	"strings"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/weights"
)

// feature is one column on its way through a pipeline: (x − mean)/std for a
// column x of the table, or for the indicator of one of its categories.
type feature struct {
	name      string // "" if the pipeline was fitted to a bare array
	position  int    // among the pipeline's inputs
	mean, std float64
}

// pipelineReader reads the steps before the model.
type pipelineReader struct{ *reader }

// describeInputs follows the table's columns through the steps before the model,
// and notes on the first weight what each of its columns then is.
func (r pipelineReader) describeInputs(first *weights.Tensor, steps []any, model any) {
	width := first.Shape[1]
	features := r.inputs(append(slices.Clip(steps), model)[0], width)
	for _, step := range steps {
		features = r.transform(step, features)
	}
	if r.err == nil && len(features) != width {
		r.fail(format.Unsupported("its model takes %d features, and the steps before it give %d; save one fitted Pipeline", width, len(features)))
	}
	for j, f := range features {
		if f.name != "" {
			first.Features = append(first.Features, f.name)
		} else if f.position != j {
			r.fail(format.Unsupported("its Pipeline rearranges columns that have no names; fit it to a DataFrame"))
		}
		if r.recipe.Scaler != "" {
			r.recipe.Mean, r.recipe.Std = append(r.recipe.Mean, f.mean), append(r.recipe.Std, f.std)
		}
		if math.IsNaN(f.mean+f.std) || math.IsInf(f.mean+f.std, 0) || f.std <= 0 {
			r.fail(format.Unsupported("its scaler has no usable scale for feature %d; fit it to a column that has values", j+1))
		}
	}
	if len(first.Features) != width {
		first.Features = nil
	}
}

// inputs returns the columns that the first step was fitted to.
func (r pipelineReader) inputs(step any, width int) []feature {
	names := r.labels(r.get(step, format.FeatureNames))
	if count := r.number(step, "n_features_in_"); count >= 1 && count <= float64(r.allowance) {
		width = int(count)
	}
	features := make([]feature, width)
	for j := range features {
		features[j] = feature{position: j, std: 1}
		if len(names) == width {
			features[j].name = names[j]
		}
	}
	return features
}

func (r pipelineReader) transform(step any, features []feature) []feature {
	r.spend(len(features))
	switch name := nameOf(step); {
	case r.err != nil:
		return nil
	case scalings[name] != nil:
		return r.scale(step, features)
	case name == "ColumnTransformer":
		return r.byColumn(step, features)
	case name == "OneHotEncoder":
		return r.indicators(step, features)
	case name == "SimpleImputer" && !r.isTrue(step, "add_indicator"):
		if r.text(step, "strategy") != "median" {
			r.omit("its SimpleImputer (any gaps are filled as the table's notes say)")
		}
		return features
	case name == "FunctionTransformer" && r.get(step, "func") == nil: // how "passthrough" is kept
		return features
	case r.get(step, "coef_") != nil || r.get(step, "classes_") != nil:
		r.fail(format.Unsupported("it holds several models; save the one to measure alone"))
	case strings.HasPrefix(classOf(step), "imblearn."):
		r.fail(format.Unsupported("its Pipeline resamples the rows with %s; fit the model with class_weight=\"balanced\" instead", name))
	default:
		r.fail(format.Unsupported("its Pipeline has a %s, and only scalers, SimpleImputer, OneHotEncoder and ColumnTransformer can be followed; "+
			"write pipeline[:-1].transform(X) and the labels to a file, and give that as the data, with pipeline[-1] as the model", name))
	}
	return nil
}

// scalings returns each scaler as x ↦ (x − centre)/spread. Nil means 0 or 1.
var scalings = map[string]func(r *reader, scaler any) (centres, spreads []float64){
	"StandardScaler": func(r *reader, scaler any) (centres, spreads []float64) {
		// mean_ is kept even when it is not subtracted.
		if r.isTrue(scaler, "with_mean") {
			centres = r.numbers(scaler, "mean_")
		}
		return centres, r.numbers(scaler, "scale_")
	},
	"RobustScaler": func(r *reader, scaler any) (centres, spreads []float64) {
		return r.numbers(scaler, "center_"), r.numbers(scaler, "scale_")
	},
	"MaxAbsScaler": func(r *reader, scaler any) (centres, spreads []float64) {
		return nil, r.numbers(scaler, "scale_")
	},
	// It is kept as x·scale_ + min_.
	"MinMaxScaler": func(r *reader, scaler any) (centres, spreads []float64) {
		centres, spreads = r.numbers(scaler, "min_"), r.numbers(scaler, "scale_")
		for j := range min(len(centres), len(spreads)) {
			centres[j], spreads[j] = -centres[j]/spreads[j], 1/spreads[j]
		}
		return centres, spreads
	},
}

func (r pipelineReader) scale(scaler any, features []feature) []feature {
	name := nameOf(scaler)
	centres, spreads := scalings[name](r.reader, scaler)
	unfitted := centres == nil && spreads == nil && r.get(scaler, "n_features_in_") == nil
	if unfitted || centres != nil && len(centres) != len(features) || spreads != nil && len(spreads) != len(features) {
		r.fail(format.Unsupported("its %s was not fitted to the model's %d features; save one fitted Pipeline", name, len(features)))
		return nil
	}
	if r.isTrue(scaler, "clip") {
		r.omit("its %s's clipping (values beyond the training range are left as they are)", name)
	}
	if !strings.Contains(r.recipe.Scaler, name) {
		r.recipe.Scaler = strings.TrimPrefix(r.recipe.Scaler+" and "+name, " and ")
	}
	// ((x − m)/s − c)/d = (x − (m + c·s))/(s·d)
	scaled := slices.Clone(features)
	for j, centre := range centres {
		scaled[j].mean += centre * scaled[j].std
	}
	for j, spread := range spreads {
		scaled[j].std *= spread
	}
	return scaled
}

// byColumn follows each branch of a ColumnTransformer, and joins their outputs.
func (r pipelineReader) byColumn(transformer any, features []feature) []feature {
	if !r.enter() {
		return nil
	}
	defer r.leave()
	// This has every branch's columns as positions, however the user chose them.
	positions := r.get(transformer, "_transformer_to_input_indices")
	if positions == nil || r.get(transformer, "transformer_weights") != nil {
		r.fail(format.Unsupported("its ColumnTransformer is unfitted, has transformer_weights, or is from before scikit-learn 1.1; fit and save it again"))
	}
	var joined []feature
	for _, branch := range r.items(r.get(transformer, "transformers_")) {
		name, _ := at(branch, 0).(string)
		var chosen []feature
		for _, item := range r.items(r.get(positions, name)) {
			position, ok := pickle.Plain(item).(float64)
			if !ok || !(position >= 0 && position < float64(len(features))) {
				r.fail(format.Corrupt("its ColumnTransformer takes a column that it does not have"))
				return nil
			}
			chosen = append(chosen, features[int(position)])
		}
		if at(branch, 1) == "drop" || chosen == nil {
			continue
		}
		for _, step := range r.flatten([]any{at(branch, 1)}) {
			chosen = r.transform(step, chosen)
		}
		joined = append(joined, chosen...)
	}
	return joined
}

// indicators names a OneHotEncoder's outputs as a table's are named: plan=Pro.
func (r pipelineReader) indicators(encoder any, features []feature) []feature {
	categories := r.items(r.get(encoder, "categories_"))
	if len(categories) != len(features) || r.isTrue(encoder, "_infrequent_enabled") {
		r.fail(format.Unsupported("its OneHotEncoder is unfitted, or groups infrequent categories; fit it without min_frequency and max_categories"))
		return nil
	}
	dropped := pickle.Elements(r.get(encoder, "drop_idx_"))
	var indicators []feature
	for j, f := range features {
		if f.name == "" {
			r.fail(format.Unsupported("its OneHotEncoder was fitted to columns that have no names; fit the Pipeline to a DataFrame"))
		}
		for k, category := range r.categories(categories[j]) {
			r.spend(len(f.name) + len(category))
			if r.err != nil {
				return nil
			}
			if j >= len(dropped) || pickle.Plain(dropped[j]) != float64(k) {
				indicators = append(indicators, feature{name: f.name + "=" + category, std: 1})
			}
		}
	}
	return indicators
}

// categories is labels for an array that may end with NaN or None, the category of
// the empty cells.
func (r pipelineReader) categories(array any) []string {
	elements := pickle.Elements(array)
	if elements == nil {
		return r.labels(array)
	}
	r.spend(len(elements))
	names := make([]string, len(elements))
	for k, element := range elements {
		switch v := pickle.Plain(element).(type) {
		case string:
			names[k] = v
		case float64:
			names[k] = spell(v)
		default:
			names[k] = spell(math.NaN())
		}
	}
	return names
}
