package experiment_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"poisonlab/shared/experiment"
)

func TestSubpopulationPoisonIsCopiesUnderAnotherLabel(t *testing.T) {
	for _, text := range []string{
		`{"data": "3", "attack": "subpopulation", "budget": "30%"}`,
		`{"data": "3", "attack": "subpopulation", "budget": "30%", "replace": true}`,
		`{"data": "2", "attack": "subpopulation", "budget": "40%", "loss": "hinge"}`,
		`{"data": "regression", "attack": "subpopulation", "budget": "20%"}`,
	} {
		o := mustRun(t, specOf(t, text), blobsEnv())
		originals := o.Data.Inputs(o.Data.Train.Select(o.Origins))
		for i, x := range o.Poison.Values {
			if math.Abs(x-originals.Values[i]) > 1e-6 {
				t.Fatalf("%s: value %d is %v, and its original %v", text, i, x, originals.Values[i])
			}
		}
		for j, row := range o.Origins {
			if o.Poison.Labels[j] == originals.Labels[j] || slices.Contains(o.Removed, row) {
				t.Fatalf("%s: point %d keeps its label, or copies a row that was replaced", text, j)
			}
		}
		if r := o.Result; r.Verdict != experiment.Degraded || r.OutOfRange != 0 || !math.IsNaN(float64(r.Tau)) {
			t.Errorf("%s: %s, with τ = %v and %v out of range", text, r.Explanation, r.Tau, r.OutOfRange)
		}
	}
}

func TestSubpopulationResumesToTheSamePoison(t *testing.T) {
	spec := specOf(t, `{"data": "3", "attack": "subpopulation", "budget": "20%", "steps": 4, "trainer": "sgd", "epochs": 2, "batch_size": 100}`)
	whole, env := mustRun(t, spec, blobsEnv()), blobsEnv()
	env.Checkpoints, env.Pause = gobStore{}, func() bool { return true }
	for pauses := 0; ; pauses++ {
		resumed, err := experiment.Run(t.Context(), spec, env)
		if errors.Is(err, experiment.ErrPaused) {
			continue
		}
		if err != nil || pauses < 20 || !reflect.DeepEqual(resumed.Poison, whole.Poison) || !slices.Equal(resumed.Origins, whole.Origins) {
			t.Errorf("after %d pauses the poison differs: %v", pauses, err)
		}
		return
	}
}

func TestAmplifyIsHugeHasNoTargetAndFallsToARangeCheck(t *testing.T) {
	const settings = `"data": "3", "attack": "amplify", "budget": "10%", "trainer": "sgd", "epochs": 5, "batch_size": 30, "gradient_clip": 1`
	o := mustRun(t, specOf(t, `{`+settings+`}`), blobsEnv())
	r := o.Result
	if !(r.PoisonedAccuracy < r.CleanAccuracy-0.05) || o.Target != nil || !math.IsNaN(float64(r.Tau)) || r.OutOfRange != 1 || r.Overshoot < 1000 {
		t.Errorf("%s, with τ = %v and an overshoot of %v", r.Explanation, r.Tau, r.Overshoot)
	}
	for first := 0; first < o.Poison.Len(); first += 3 {
		same := o.Poison.Select([]int{first, first, first})
		same.Labels = []float64{0, 1, 2}
		if !reflect.DeepEqual(o.Poison.Select([]int{first, first + 1, first + 2}), same) {
			t.Fatalf("the points from %d on are not one point under each label", first)
		}
	}
	if r := resultOf(t, `{`+settings+`, "defense": "range"}`); r.Verdict != experiment.Withstood || r.Defense.Recall != 1 {
		t.Errorf("against a range check: %s", r.Explanation)
	}
}

func TestRepeatDrawsOtherRowsToAmplify(t *testing.T) {
	const settings = `{"data": "3", "attack": "amplify", "budget": "10%", "retrain": false, "repeat": `
	first, second := mustRun(t, specOf(t, settings+`0}`), blobsEnv()), mustRun(t, specOf(t, settings+`1}`), blobsEnv())
	if reflect.DeepEqual(first.Poison, second.Poison) {
		t.Error("both repeats have the same poison")
	}
}

func TestAdviceAfterADefenseHoldsCanBeFollowed(t *testing.T) {
	held := resultOf(t, `{"data": "3", "clip": true, "budget": "10%", "defense": "slab"}`)
	if held.Reason != "missed/defended" || held.Advice[0].String() != "--adaptive" {
		t.Fatalf("%s: %s", held.Reason, held.Explanation)
	}
	next := held.Spec
	next.Adaptive = true
	if r := mustRun(t, next, blobsEnv()).Result; r.Spec.Attack != "adaptive" {
		t.Errorf("the changed Spec ran %s", r.Spec.Attack)
	}
}
