package experiment

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/weights"
)

// A model's file may say how it was trained. Each key that the Spec leaves open
// then takes the file's value, so a Result's Spec states the whole recipe.

// trainingKeys are those whose defaults Resolve fills before any file is read.
var trainingKeys = []string{"weight_decay", "trainer", "epochs", "batch_size", "learning_rate", "momentum", "schedule"}

// fillTrainingForNow is fillTraining, and lists in Defaulted what it filled if a
// file could still say otherwise.
func fillTrainingForNow(s *Spec) {
	stated := *s
	fillTraining(s)
	s.Defaulted = nil
	if s.Clean == "" && (s.Model != mlpModel || !s.TargetIsFile()) {
		return
	}
	for _, name := range trainingKeys {
		key := keyNamed(name)
		if key.givenIn(*s) && (!key.givenIn(stated) || slices.Contains(stated.Defaulted, name)) {
			s.Defaulted = append(s.Defaulted, name)
		}
	}
}

// reopenDefaults empties the keys in Defaulted, but for any changed since Resolve.
func reopenDefaults(s *Spec) {
	usual := *s
	for _, name := range s.Defaulted {
		keyNamed(name).Set(&usual, nil)
	}
	usual.Trainer = cmp.Or(usual.Trainer, auto)
	fillTraining(&usual)
	for _, name := range s.Defaulted {
		if key := keyNamed(name); reflect.DeepEqual(key.Get(*s), key.Get(usual)) {
			key.Set(s, nil)
		}
	}
	s.Trainer, s.Defaulted = cmp.Or(s.Trainer, auto), nil
}

// recipeSetting is a value that a file gives a key, and how the file puts it.
type recipeSetting struct {
	key    string
	value  any
	phrase string
}

// settingsIn restates a recipe as keys of a Spec. Its scaler and its loss were
// needed to load the data, and are only listed here.
func settingsIn(r *weights.Recipe, s Spec, data *dataset.Dataset) (settings []recipeSetting) {
	add := func(key string, value any, format string, args ...any) {
		if !reflect.ValueOf(value).IsZero() {
			settings = append(settings, recipeSetting{key, value, fmt.Sprintf(format, args...)})
		}
	}
	if r.Scaler != "" {
		add("normalize", modelScaling, "its %s", r.Scaler)
	}
	add("loss", r.Loss, "the %s loss", r.Loss)
	add("activation", r.Activation, "the activation %s", r.Activation)
	if r.Penalty != nil {
		decay := r.Penalty.Decay(data.Train.Mass())
		add("weight_decay", &decay, "%s (λ = %.3g)", r.Penalty.Setting, decay)
	}
	if r.Intercept != nil && !*r.Intercept {
		add("intercept", r.Intercept, "no intercept")
	}
	switch {
	case s.Loss == "squared":
	case r.Balanced:
		add("class_weight", balanced, "balanced class weights")
	case r.ClassWeights != nil:
		listed := strings.ReplaceAll(strings.Trim(fmt.Sprint(r.ClassWeights), "[]"), " ", ",")
		add("class_weight", listed, "the class weights %s", listed)
	}
	if r.Trainer != "" {
		add("trainer", r.Trainer, "the trainer %s", r.Trainer)
		add("learning_rate", r.LearningRate, "the rate %g", r.LearningRate)
		add("schedule", "constant", "a constant schedule")
		add("epochs", r.Epochs, "%d epochs", r.Epochs)
		add("batch_size", r.BatchSize, "batches of %d", r.BatchSize)
	}
	return settings
}

// adoptRecipe fills the Spec's open keys from its clean model's file, and says in
// a note what it took and in a warning what it could not.
func adoptRecipe(s *Spec, f *modelFiles, data *dataset.Dataset) {
	recipe := f.clean.Recipe()
	if recipe == nil {
		return
	}
	var taken, overruled []string
	for _, setting := range settingsIn(recipe, *s, data) {
		key := keyNamed(setting.key)
		if !key.givenIn(*s) {
			key.Set(s, setting.value)
		}
		if reflect.DeepEqual(key.Get(*s), setting.value) {
			taken = append(taken, setting.phrase)
		} else {
			overruled = append(overruled, setting.phrase)
		}
	}
	f.omitted = slices.Clone(recipe.Omitted)
	if s.Loss == "squared" && (recipe.Balanced || recipe.ClassWeights != nil) {
		f.omitted = append(f.omitted, "its class weights (the squared loss takes none)")
	}
	name := fileName(s.Clean)
	if taken != nil {
		f.notes = append(f.notes, fmt.Sprintf("Taken from the %s in %s: %s.", recipe.Estimator, name, strings.Join(taken, ", ")))
	}
	if overruled != nil {
		f.notes = append(f.notes, fmt.Sprintf("Your settings overrule these of %s: %s.", name, strings.Join(overruled, ", ")))
	}
	if f.omitted != nil {
		f.warnings = append(f.warnings, advice.Sprintf("Could not be taken from the %s in %s: %s.", recipe.Estimator, name, strings.Join(f.omitted, "; ")))
	}
}

// fileName leaves out the folder, which a report's reader has no use for. On a server
// the name is an upload's id, which says even less.
func fileName(path string) string {
	if strings.HasPrefix(path, "upload:") {
		return "your file"
	}
	return path[strings.LastIndexAny(path, `/\`)+1:]
}
