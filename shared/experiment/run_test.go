package experiment_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"poisonlab/shared/experiment"
)

const tinyNetwork = `"data": "3", "model": "mlp", "limit": 24, "test_limit": 12, "budget": 0.25, "epochs": 1, "batch_size": 12, "steps": 2`

func TestAutomaticTargetIsReachedAndHarmful(t *testing.T) {
	specs := []string{`"data": "or", "budget": 0.1`, `"data": "4"`, `"data": "4", "budget": 0.1, "replace": true`, `"data": "2", "seed": 5`}
	for _, loss := range []string{"logistic", "squared", "hinge", "squared-hinge", "exponential"} {
		specs = append(specs, fmt.Sprintf(`"data": "gaussian", "weight_decay": 0.01, "loss": %q`, loss))
	}
	for _, keys := range specs {
		result := resultOf(t, "{"+keys+"}")
		if result.Verdict != experiment.Reached || result.CleanAccuracy < 0.85 || result.PoisonedAccuracy > 0.25 || float64(result.Tau) > result.Budget {
			t.Errorf("%s: τ = %v. %s", keys, result.Tau, result.Explanation)
		}
	}
}

// Three quarters of the OR table is one class, so a constant model scores 75% or 25%.
func TestAutomaticTargetDoesNotStopAtTheLargestClass(t *testing.T) {
	for budget, most := range map[float64]experiment.Number{0.1: 0.6, 0.5: 0.3} {
		result := resultOf(t, fmt.Sprintf(`{"data": "or", "intercept": true, "budget": %v}`, budget))
		if result.Verdict != experiment.Reached || result.PoisonedAccuracy > most {
			t.Errorf("at %v: %s", budget, result.Explanation)
		}
	}
}

func TestClippedCancelingMatchesTheBaselines(t *testing.T) {
	const keys = `{"data": "3", "budget": 0.1, "clip": true, "steps": 60, "attack": %q}`
	ours := resultOf(t, fmt.Sprintf(keys, "gc"))
	if ours.Verdict != experiment.Reached || ours.OutOfRange != 0 || ours.PoisonedAccuracy > ours.CleanAccuracy-0.1 {
		t.Errorf("%v of the poison is out of range. %s", ours.OutOfRange, ours.Explanation)
	}
	for _, attack := range experiment.Choices("attack")[1:] {
		theirs := resultOf(t, fmt.Sprintf(keys, attack))
		// The attacks compete on the training rows. 300 test rows add 2 points of noise.
		if theirs.OutOfRange != 0 || theirs.TrainingChange.After < ours.TrainingChange.After-0.02 {
			t.Errorf("%s: %v out of range, and accuracy %v against %v", attack, theirs.OutOfRange, theirs.TrainingChange.After, ours.TrainingChange.After)
		}
	}
}

func TestDefensesReportWhatTheyDid(t *testing.T) {
	undefended := resultOf(t, `{"data": "3"}`)
	for _, name := range experiment.Choices("defense")[1:] {
		result := resultOf(t, fmt.Sprintf(`{"data": "3", "defense": %q}`, name))
		defense := result.Defense
		if defense.UndefendedAccuracy != undefended.PoisonedAccuracy || !near(defense.CleanAccuracy, float64(undefended.CleanAccuracy), 0.05) {
			t.Errorf("%s: %+v", name, defense)
		}
		if slices.Contains(experiment.Describe("defense", name).Keys, "oracle") {
			told := resultOf(t, fmt.Sprintf(`{"data": "3", "defense": %q, "oracle": true}`, name))
			twentieth := int(math.Round(0.05 * float64(result.CleanCount+result.PoisonCount)))
			for count, d := range map[int]*experiment.Defense{twentieth: defense, result.PoisonCount: told.Defense} {
				if removed := len(d.Caught) + len(d.Mistaken); removed != count {
					t.Errorf("%s removed %d points, want %d", name, removed, count)
				}
			}
		}
		if gated := name == "sphere" || name == "slab"; gated && (defense.Recall != 1 || defense.Mistaken != nil || !near(*defense.TurnedAway, 0.1, 0.09)) {
			t.Errorf("%s should stop unbounded poison, and a few test rows: %+v", name, defense)
		}
		if name == "range" && (defense.Recall != 1 || defense.Precision != 1 || result.PoisonedAccuracy != result.CleanAccuracy || result.Verdict != experiment.Missed) {
			t.Errorf("a range check should undo the attack: %+v. %s", defense, result.Explanation)
		}
	}
}

func TestADefensesOwnCostIsNotBlamedOnTheAttack(t *testing.T) {
	result := resultOf(t, `{"data": "gaussian", "budget": 0.2, "attack": "gradient-matching", "steps": 20, "defense": "sever", "oracle": true}`)
	if result.CleanAccuracy-result.PoisonedAccuracy < 0.01 || result.Verdict != experiment.Withstood {
		t.Error(result.Explanation)
	}
}

func TestReplacingKeepsTheSetsSize(t *testing.T) {
	outcome := mustRun(t, specOf(t, `{"data": "gaussian", "budget": 0.25, "replace": true}`), experiment.Env{})
	if result := outcome.Result; result.CleanCount != 800 || result.PoisonCount != 200 || len(outcome.Removed) != 200 || result.Budget != 0.25 {
		t.Errorf("%d clean and %d poison points, %d removed", result.CleanCount, result.PoisonCount, len(outcome.Removed))
	}
}

func TestFrozenRunsRetrainOnlyTheHead(t *testing.T) {
	for _, solver := range []string{"exact", "adam"} {
		outcome := mustRun(t, specOf(t, fmt.Sprintf(`{%s, "frozen": true, "target": "gradpc", "solver": %q}`, tinyNetwork, solver)), blobsEnv())
		for i, tensor := range outcome.Retrained {
			if same := slices.Equal(tensor.Values, outcome.Clean[i].Values); same == (tensor.Name[:3] == "fc3") {
				t.Errorf("%s: %s is unchanged: %v", solver, tensor.Name, same)
			}
		}
		if width := map[string]int{"exact": 784, "adam": 6}[solver]; outcome.Poison.Width != width {
			t.Errorf("%s: the poison has %d features, want %d", solver, outcome.Poison.Width, width)
		}
	}
}

func TestDivergenceIsNamed(t *testing.T) {
	result := resultOf(t, `{"data": "regression", "target_weights": [-9, 9], "trainer": "sgd", "learning_rate": 0.5, "poison": [[300, 0]]}`)
	if result.Verdict != experiment.TrainingDiverged {
		t.Errorf("%s: %s", result.Verdict, result.Explanation)
	}
}

func TestPausedRunsEndWithTheSameBits(t *testing.T) {
	for _, keys := range []string{
		`"data": "3", "clip": true, "steps": 20, "target_steps": 32`,
		`"data": "3", "solver": "adam", "steps": 9, "trainer": "adam", "epochs": 3, "batch_size": 100, "defense": "sever"`,
		`"data": "3", "solver": "lbfgs", "steps": 12, "optimize_labels": true, "defense": "dpa"`,
		`"data": "3", "attack": "frank-wolfe", "target": "gradpc", "steps": 6`,
		`"data": "3", "attack": "gradient-matching", "steps": 6, "defense": "range"`,
		`"data": "3", "attack": "tgda", "steps": 32, "defense": "influence"`,
		tinyNetwork + `, "target": "gradpc"`,
	} {
		spec, env := specOf(t, "{"+keys+"}"), blobsEnv()
		want := mustRun(t, spec, env)
		env.Checkpoints, env.Pause = gobStore{}, func() bool { return true }
		got, err := experiment.Run(t.Context(), spec, env)
		pauses := 0
		for ; errors.Is(err, experiment.ErrPaused) && pauses < 500; pauses++ {
			got, err = experiment.Run(t.Context(), spec, env)
		}
		if err != nil || pauses < 5 {
			t.Fatalf("%s: %v, after %d pauses", keys, err, pauses)
		}
		if !reflect.DeepEqual(got.Poison, want.Poison) || !reflect.DeepEqual(got.Retrained, want.Retrained) || got.Result.Explanation != want.Result.Explanation {
			t.Errorf("%s: after %d pauses the run differs", keys, pauses)
		}
	}
}

func TestCancellingStopsEveryStage(t *testing.T) {
	for _, stage := range []experiment.Stage{experiment.StageClean, experiment.StageTarget, experiment.StageAttack, experiment.StageRetrain, experiment.StageDefense} {
		ctx, cancel := context.WithCancel(t.Context())
		env, finished := blobsEnv(), false
		env.Emit = func(e experiment.Event) {
			if finished = finished || e.Stage == stage && e.Kind == experiment.EventFinish; e.Stage == stage {
				cancel()
			}
		}
		outcome, err := experiment.Run(ctx, specOf(t, `{"data": "3", "defense": "sever"}`), env)
		if cancel(); outcome != nil || !errors.Is(err, context.Canceled) || finished {
			t.Errorf("cancelled in %s: %v, and the stage finished: %v", stage, err, finished)
		}
	}
}

func TestSweepHoldsOneTarget(t *testing.T) {
	specs, err := specOf(t, `{"data": "gaussian", "budget": 0.1}`).Sweep([]float64{0.2, 0.01, 0.2}, 2)
	if err != nil || len(specs) != 4 {
		t.Fatal(len(specs), err)
	}
	below, above := mustRun(t, specs[0], experiment.Env{}), mustRun(t, specs[3], experiment.Env{})
	if !reflect.DeepEqual(below.Target, above.Target) || below.Result.Verdict != experiment.BelowThreshold || above.Result.Verdict != experiment.Reached {
		t.Errorf("%s\n%s", below.Result.Explanation, above.Result.Explanation)
	}
}
