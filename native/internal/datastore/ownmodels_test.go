package datastore

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/format/safetensors"
	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

// These tests run the pipeline on the models that scikit-learn fitted to one table.

// ownSpec asks for the quickest attack on the table's numbers, and its label "left".
func ownSpec(clean string) experiment.Spec {
	folder := fixtures + sklearnModels
	if !strings.Contains(clean, "/") {
		clean = folder + clean + ".joblib"
	}
	spec := experiment.Spec{Data: folder + "train.csv", Test: folder + "test.csv", Label: "left", Clean: clean, Attack: "label-flip"}
	spec.Ignore = []string{"plan", "tier", "cost"}
	return spec
}

func runOwn(t *testing.T, spec experiment.Spec) (*experiment.Outcome, error) {
	store := offlineStore(t)
	return experiment.Run(t.Context(), spec, experiment.Env{LoadData: store.LoadData, LoadWeights: store.LoadWeights})
}

// bare saves tensors without their recipe, as np.savez or a state dict would.
func bare(t *testing.T, set weights.Set) string {
	var file bytes.Buffer
	must(0, safetensors.Write64(&file, set))(t)
	return fileWith(t, "bare.safetensors", file.Bytes())
}

func tensorsIn(t *testing.T, model string) weights.Set {
	return must(Store{}.LoadWeights(t.Context(), ownSpec(model).Clean))(t)
}

func TestTheRecipeGivesScikitLearnsWeights(t *testing.T) {
	for model, label := range map[string]string{
		"standard": "left", "balanced": "left", "weighted": "left", "three": "tier", "unpenalised": "left", "chain": "left", "search": "left",
		"validated": "left", "svc": "left", "linear-svc": "left", "ridge-classifier": "left", "ridge": "cost", "least-squares": "cost",
	} {
		spec := ownSpec(model)
		spec.Label = label
		spec.Ignore = slices.DeleteFunc([]string{"plan", "left", "tier", "cost"}, func(column string) bool { return column == label })
		o, err := runOwn(t, spec)
		if err != nil {
			t.Errorf("%s: %v", model, err)
			continue
		}
		got, want := o.Clean[0].Values, tensorsIn(t, model)[0].Values
		if floats.Distance(got, want, 2) > 1e-3*floats.Norm(want, 2) {
			t.Errorf("%s: retraining gives %v, and scikit-learn %v", model, got, want)
		}
		if r := o.Result; math.Abs(float64(r.Given.Loss/r.CleanLoss)-1) > 1e-2 {
			t.Errorf("%s: the given model's loss is %v, and the retrained one's %v", model, r.Given.Loss, r.CleanLoss)
		}
	}
}

func TestAResultsSpecRunsToTheSameResult(t *testing.T) {
	for _, model := range []string{"weighted", "columns", "drop-first", "network"} {
		spec := ownSpec(model)
		if model == "network" {
			spec.Model = "mlp"
		} else if model != "weighted" {
			spec.Ignore = spec.Ignore[1:]
		}
		// A server stores the resolved Spec, whose defaults must still yield to the file.
		first := must(runOwn(t, must(spec.Resolve())(t)))(t).Result
		stored := must(json.Marshal(first.Spec))(t)
		second := must(runOwn(t, must(experiment.ParseSpec(stored))(t)))(t).Result
		first.Timings, second.Timings = nil, nil
		if a, b := must(json.Marshal(first))(t), must(json.Marshal(second))(t); !bytes.Equal(a, b) {
			t.Errorf("%s: first\n%s\nand then\n%s", model, a, b)
		}
		want := tensorsIn(t, model).Recipe().Penalty.Decay(300)
		if *first.Spec.WeightDecay != want || first.Spec.Normalize != "model" || first.Given.Agreement < 0.95 {
			t.Errorf("%s: %s, and an agreement of %v", model, stored, first.Given.Agreement)
		}
	}
}

func TestWhatWasTakenIsSaid(t *testing.T) {
	spec := must(ownSpec("sparse").Resolve())(t)
	spec.WeightDecay, spec.Normalize = new(0.004), "standard"
	r := must(runOwn(t, spec))(t).Result
	said := strings.Join(slices.Concat(r.Source.Notes, r.Warnings), "\n")
	for _, words := range []string{"in sparse.joblib: the logistic loss.", "overrule these of sparse.joblib: its StandardScaler, C = 1", "Could not be taken", "L1 penalty"} {
		if !strings.Contains(said, words) || *r.Spec.WeightDecay != 0.004 {
			t.Errorf("λ is %v, and %q is not in:\n%s", *r.Spec.WeightDecay, words, said)
		}
	}
}

// Other scaling changes the penalty's meaning, but must not change the given function.
func TestAPipelineKeepsItsAnswersInOtherUnits(t *testing.T) {
	spec := ownSpec("balanced")
	own := must(runOwn(t, spec))(t).Result.Given
	spec.Compare = new(false)
	for _, spec.Normalize = range []string{"none", "standard"} {
		if got := must(runOwn(t, spec))(t).Result.Given; got.Accuracy != own.Accuracy || math.Abs(float64(got.Loss-own.Loss)) > 1e-9 {
			t.Errorf("%s: got %+v, want %+v", spec.Normalize, got, own)
		}
	}
}

func TestAMismatchStopsTheRunAndNamesItsCause(t *testing.T) {
	scaled := func(set weights.Set, factor float64) weights.Set {
		for _, tensor := range set {
			floats.Scale(factor, tensor.Values)
		}
		return set
	}
	// A model of another recipe, trained here, stands for one whose file says nothing.
	trained := func(change func(*experiment.Spec)) string {
		spec := ownSpec("standard")
		spec.Clean = ""
		change(&spec)
		set := must(runOwn(t, spec))(t).Clean
		if len(set) == 1 { // scikit-learn keeps an intercept_ of 0
			set = append(set, weights.Tensor{Name: "bias", Shape: []int{1}, Values: []float64{0}})
		}
		return bare(t, set)
	}
	for name, c := range map[string]struct{ file, normalize, words string }{
		"standard scaler": {bare(t, tensorsIn(t, "standard")), "", "standardised; add --normalize standard"},
		"min-max scaler":  {bare(t, tensorsIn(t, "balanced")), "", "save its MinMaxScaler"},
		"class order":     {bare(t, scaled(tensorsIn(t, "standard"), -1)), "standard", `save its outputs in the order ["no" "yes"]`},
		"class weights":   {trained(func(s *experiment.Spec) { s.ClassWeight = "balanced" }), "standard", "class weights: with --class-weight balanced the two agree"},
		"penalty":         {trained(func(s *experiment.Spec) { s.WeightDecay = new(0.2) }), "standard", "the penalty: with --weight-decay 0.2 the two agree"},
		"intercept":       {trained(func(s *experiment.Spec) { s.Intercept = new(false) }), "standard", "the intercept: with --intercept=false the two agree"},
	} {
		spec := ownSpec(c.file)
		spec.Normalize = c.normalize
		_, err := runOwn(t, spec)
		if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: got %v, want %q", name, err, c.words)
		}
	}
}

func TestAStateDictSuppliesItsWidths(t *testing.T) {
	// The names are a Sequential's, and the head has two logits: 0 and h.
	set := tensorsIn(t, "network")
	for i, layer := range []string{"0", "0", "2", "2", "10", "10"} {
		set[i].Name = "body." + layer + set[i].Name[len("fc1"):]
	}
	for i := 4; i < 6; i++ {
		set[i].Shape = append([]int{2}, set[i].Shape[1:]...)
		set[i].Values = append(make([]float64, len(set[i].Values)), set[i].Values...)
	}
	spec := ownSpec("network")
	spec.Model = "mlp"
	want := must(runOwn(t, spec))(t).Result.Given

	spec.Clean, spec.Normalize, spec.Activation = bare(t, set), "standard", "tanh"
	r := must(runOwn(t, spec))(t).Result
	if !reflect.DeepEqual(r.Spec.Hidden, []int{6, 4}) || r.Given.Accuracy != want.Accuracy || math.Abs(float64(r.Given.Loss-want.Loss)) > 1e-9 {
		t.Errorf("the widths are %v, and the given model has %+v, want %+v", r.Spec.Hidden, r.Given, want)
	}

	spec.Activation = ""
	o, err := runOwn(t, spec)
	if err == nil {
		err = errors.New(strings.Join(o.Result.Warnings, " "))
	}
	if !strings.Contains(err.Error(), "--activation tanh") {
		t.Errorf("with the wrong activation: %v", err)
	}
	spec.Model = ""
	_, err = runOwn(t, spec)
	wantRefusal(t, err, "holds an mlp with the hidden widths [6 4]: add --model mlp")
}
