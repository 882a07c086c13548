package verify

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

const smallNetwork = `"data": "pictures", "model": "mlp", "hidden": [16, 16], "epochs": 4, "batch_size": 10, "budget": "20%"`

func TestANetworksAutomaticTargetIsThePapersAndAMissIsDiagnosed(t *testing.T) {
	b := newBench(t)
	misses := 0
	for seed := range 6 {
		outcome := b.run(experiment.Run, fmt.Sprintf(`{"data": "gaussian", "model": "mlp", "hidden": [8, 8], "budget": "30%%", "epochs": 10, "seed": %d}`, seed))
		r, d := outcome.Result, outcome.Result.Diagnosis
		if !strings.HasPrefix(r.TargetOrigin, "GradPC") || (r.Verdict == experiment.Missed) != (d != nil) {
			t.Fatalf("%s, with the diagnosis %+v: %s", r.TargetOrigin, d, r.Explanation)
		}
		if d == nil {
			continue
		}
		misses++
		if d.Stays != (d.Agreement >= 0.95) || !(d.LeastEigenvalue < d.GreatestEigenvalue) || !strings.Contains(r.Explanation, "training started") {
			t.Errorf("%+v: %s", d, r.Explanation)
		}
		dir := b.write(outcome)
		b.expectPass(dir, "residual", "verdict")
		page, err := os.ReadFile(filepath.Join(dir, "report.html"))
		if err != nil || !bytes.Contains(page, []byte("Least eigenvalue")) {
			t.Errorf("the report lacks the diagnosis: %v", err)
		}
	}
	if misses == 0 {
		t.Error("no run missed its target")
	}
}

func TestAClaimOfDivergenceIsHeldToTheWeights(t *testing.T) {
	b := newBench(t)
	blown := b.run(experiment.Run, `{`+smallNetwork+`, "attack": "amplify"}`)
	if blown.Result.Verdict != experiment.TrainingDiverged || blown.Retrained == nil {
		t.Fatal(blown.Result.Explanation)
	}
	b.expectPass(b.write(blown), "divergence")
	// The same figures, passed off as harm that the attack did in a sound training.
	blown.Result.Retraining.Stopped, blown.Result.Verdict = "epochs-done", experiment.Degraded
	b.expectFailure(b.write(blown), "divergence")

	sound := b.run(experiment.Run, `{"data": "pictures", "model": "mlp", "hidden": [16, 16], "batch_size": 10, "attack": "subpopulation", "steps": 1}`)
	b.expectPass(b.write(sound), "poisoned_accuracy")
	sound.Result.Retraining.Stopped, sound.Result.Verdict = "diverged", experiment.TrainingDiverged
	for _, loss := range []experiment.Number{sound.Result.Retraining.Loss, 1e9, experiment.Number(math.NaN())} {
		sound.Result.Retraining.Loss = loss
		b.expectFailure(b.write(sound), "divergence")
	}
}

func TestAFrozenNetworkTakesSubpopulationPoison(t *testing.T) {
	b := newBench(t)
	outcome := b.run(experiment.Run, `{`+smallNetwork+`, "attack": "subpopulation", "frozen": true, "steps": 2}`)
	if r := outcome.Result; r.OutOfRange != 0 || r.PoisonedLoss <= r.CleanLoss {
		t.Errorf("the loss went from %v to %v, with %v out of range", r.CleanLoss, r.PoisonedLoss, r.OutOfRange)
	}
	b.expectPass(b.write(outcome), "retraining.gradient_norm")
}
