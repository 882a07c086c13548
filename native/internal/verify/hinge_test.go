package verify

import (
	"testing"

	"poisonlab/shared/experiment"
)

// A target made from poison is a minimiser, and so has points on the hinge's corner.
func TestAHingeMinimiserVerifiesOnlyWithItsTrueFigures(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	outcome := b.run(experiment.Run, `{"data": "gaussian", "loss": "hinge", "weight_decay": 0.1, "limit": 60, "budget": 0.2, "clip": true, "steps": 30}`)
	if outcome.Result.Verdict != experiment.Reached {
		t.Fatal(outcome.Result.Explanation)
	}
	b.expectPass(b.write(outcome), "tau", "residual")
	outcome.Result.Residual = 5e-4
	b.expectFailure(b.write(outcome), "residual")
}
