package experiment

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/owner"
	"poisonlab/shared/weights"
)

// modelFiles are the weights that a Spec names, and what there is to say of them.
type modelFiles struct {
	clean, target weights.Set
	// standard has the scaling that the data's loader chose.
	standard dataset.Dataset

	omitted, notes []string
	warnings       []advice.Text
}

// readModelFiles reads the Spec's weights, and settles what must be known before
// the data is: the loss, which tells a loader classes from quantities, and an mlp's widths.
func readModelFiles(ctx context.Context, s *Spec, env Env, extent extent) (f modelFiles, err error) {
	reopenDefaults(s)
	if s.Clean != "" {
		if f.clean, err = readModelFile(ctx, s, env, s.Clean); err != nil {
			return f, err
		}
	}
	if s.TargetIsFile() {
		if f.target, err = readModelFile(ctx, s, env, s.Target); err != nil {
			return f, explainTarget(s.Target, err)
		}
	}
	switch recipe := f.clean.Recipe(); {
	case recipe != nil && recipe.Loss != "" && s.Loss == auto:
		s.Loss = recipe.Loss
	case recipe != nil || f.clean == nil || s.Model != mlpModel || !s.retrainsClean(extent):
	case model.Untrained(f.clean):
		f.clean = nil
		f.warnings = append(f.warnings, advice.Sprintf("The weights in %s are as PyTorch draws them before any training, so only their widths are taken.", fileName(s.Clean)))
	default:
		f.notes = append(f.notes, fmt.Sprintf("Only the widths are taken from %s: a state dict does not record its activation, scaling or training.", fileName(s.Clean)))
	}
	return f, nil
}

// retrainsClean reports whether a run trains its own clean model even if it was
// given one, because harm is measured between two models trained alike. A frozen
// network's two heads are that already.
func (s Spec) retrainsClean(extent extent) bool {
	return extent != upToThreshold && *s.Retrain && !s.Frozen
}

func readModelFile(ctx context.Context, s *Spec, env Env, name string) (weights.Set, error) {
	if env.LoadWeights == nil {
		return nil, badInput("the weights file %q cannot be read here: choose a target among %s", name, strings.Join(Choices("target"), ", "))
	}
	set, err := env.LoadWeights(ctx, name)
	if err != nil {
		return nil, err
	}
	if len(set) == 0 {
		return nil, badInput("%s holds no tensors: save the model's state dict again", name)
	}
	layers, hidden, err := model.AsMLP(set)
	switch {
	case s.Model != mlpModel && err == nil:
		return nil, badInput("%s holds an mlp with the hidden widths %v: add %v", name, hidden, advice.Set("model", mlpModel))
	case s.Model != mlpModel:
		return set, nil
	case err != nil:
		return nil, badInput("%s does not fit the mlp model: %w; check %v", name, err, advice.Key("model"))
	case s.Hidden != nil && !slices.Equal(s.Hidden, hidden):
		return nil, badInput("%s has the hidden widths %v, and this run's are %v: drop %v, or give weights that match", name, hidden, s.Hidden, advice.Drop("hidden"))
	case !slices.Equal(hidden, model.PaperWidths()):
		s.Hidden = hidden
	}
	return layers, nil
}

// arrange puts the weights in the order of the data's columns and classes.
func (f *modelFiles) arrange(s Spec, data *dataset.Dataset) (err error) {
	if f.clean, err = f.arranged(s.Clean, f.clean, data); err != nil {
		return err
	}
	f.target, err = f.arranged(s.Target, f.target, data)
	return err
}

func (f *modelFiles) arranged(name string, set weights.Set, data *dataset.Dataset) (weights.Set, error) {
	set, lacking, err := owner.InColumnOrder(set, data.Columns)
	if err != nil {
		return nil, badInput("%s does not fit %s: %w", name, data.Name, err)
	}
	const shown = 5
	if lacking != nil {
		f.notes = append(f.notes, fmt.Sprintf("%s has no weight for %d of the categories, such as %.40q; a model trained here has one for each.",
			fileName(name), len(lacking), lacking[0]))
	}
	recipe := set.Recipe()
	if recipe == nil || recipe.Classes == nil {
		return set, nil
	}
	if len(recipe.Classes) != len(data.Classes) {
		return nil, badInput("%s was fitted to %d classes, and %s has %d: check %v", name, len(recipe.Classes), data.Name, len(data.Classes), advice.Key("label"))
	}
	set, named := owner.InClassOrder(set, data.Classes)
	if count := min(len(data.Classes), shown); !named {
		f.notes = append(f.notes, fmt.Sprintf("The classes %.20q of %s are taken to be %.20q, in that order.", recipe.Classes[:count], fileName(name), data.Classes[:count]))
	}
	return set, nil
}

// modelScaling is the Spec.Normalize that uses the scaler saved with the weights.
const modelScaling = "model"

// scale settles the Spec's scaling, and restates any weights that came with a
// scaler for it.
func (f *modelFiles) scale(s *Spec, data *dataset.Dataset) error {
	f.standard = dataset.Dataset{Mean: data.Mean, Std: data.Std}
	first := f.clean
	if first == nil {
		first = f.target
	}
	recipe := first.Recipe()
	hasScaler := recipe != nil && recipe.Mean != nil && !data.IsImage()
	switch {
	case s.Normalize != auto:
	case hasScaler:
		s.Normalize = modelScaling
	case (first != nil || s.Target == given) && !data.IsImage() && !s.synthetic():
		s.Normalize = none // weights that a user brings expect a table's columns as they are
		if f.clean == nil && f.target != nil && recipe == nil {
			// A model of the owner's is checked against the rows. A target is meant to be wrong, so it cannot be.
			f.warnings = append(f.warnings, advice.Sprintf(
				"The columns reach %s unscaled. If it was made for standardised ones, as a run's own weights are, add %v.",
				fileName(s.Target), advice.Set("normalize", "standard")))
		}
	}
	switch {
	case s.Normalize == none:
		data.Mean, data.Std = nil, nil
	case s.Normalize != modelScaling:
	case !hasScaler:
		return badInput("%v needs a table, and a Pipeline with a scaler as %v: drop it", advice.Undo("normalize", modelScaling), advice.Key("clean"))
	case len(recipe.Mean) != data.Train.Width:
		return badInput("the model has %d features, and %s has %d: give it the columns that the model was fitted to, and leave others out with %v",
			len(recipe.Mean), data.Name, data.Train.Width, advice.Key("ignore"))
	default:
		data.Mean, data.Std = recipe.Mean, recipe.Std
	}
	f.clean, f.target = owner.InUnits(f.clean, data), owner.InUnits(f.target, data)
	return nil
}
