package verify

import (
	"context"
	"slices"
	"testing"

	"poisonlab/shared/experiment"
)

func TestOwnVictimsPass(t *testing.T) {
	const brief = `"data": "pictures", "model": "mlp", "epochs": 2, "steps": 2, "target": "gradpc", "eps_w": 0.3, "budget": 0.1, `
	for spec, including := range map[string][]string{
		`"data": "gaussian", "class_weight": "1,5", "weight_decay": 0.01, "limit": 200`:           {"tau", "residual", "retraining", "clean_recall", "change"},
		`"data": "gaussian", "class_weight": "3,1", "clip": true, "target": "gradpc", "steps": 5`: {"lower"},
		`"data": "pictures", "class_weight": "balanced", "limit": 20, "budget": 0.5`:              {"tau", "poisoned_recall", "poisoned_confusion"},
		brief + `"hidden": [7]`: {"residual"},
		brief + `"hidden": [6, 5, 4], "activation": "tanh", "class_weight": "1,2,4"`: {"residual"},
		brief + `"hidden": [6], "activation": "sigmoid", "frozen": true`:             {"retraining"},
		brief + `"hidden": [6, 6], "activation": "gelu"`:                             {"residual"},
	} {
		t.Run(spec, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			dir := b.write(b.run(experiment.Run, "{"+spec+"}"))
			b.expectPass(dir, including...)
			b.options.Sample = 5 // the rest go through the pipeline's engine
			b.expectPass(dir, including...)
		})
	}
}

// With weights below 1, a checker that forgot them could not prove the true bounds.
func TestBoundsUnderClassWeightsPass(t *testing.T) {
	for _, spec := range []string{`"data": "gaussian", "class_weight": "0.2,0.6"`, `"data": "pictures", "class_weight": "0.2,0.6,0.4"`} {
		b := newBench(t)
		b.expectPass(b.write(b.run(experiment.Certify, `{`+spec+`, "limit": 60, "weight_decay": 0.1}`)), "ceiling")
		audit := func(ctx context.Context, spec experiment.Spec, env experiment.Env) (*experiment.Outcome, error) {
			return experiment.Audit(ctx, spec, experiment.AuditOptions{}, env)
		}
		b.expectPass(b.write(b.run(audit, `{`+spec+`, "limit": 60, "weight_decay": 0.1, "target": "gradpc"}`)), "lower")
	}
}

func TestFalseFiguresByClassFail(t *testing.T) {
	b := newBench(t)
	honest := b.run(experiment.Run, `{"data": "gaussian", "class_weight": "1,3", "weight_decay": 0.01, "limit": 200, "attack": "label-flip", "budget": 0.2}`)
	for name, falsify := range map[string]func(r *experiment.Result){
		"poisoned_recall[1]": func(r *experiment.Result) {
			r.PoisonedRecall = []experiment.Number{r.PoisonedRecall[0], r.PoisonedRecall[1] - 0.02}
		},
		"clean_recall[0]": func(r *experiment.Result) { r.CleanRecall = nil },
		"clean_confusion": func(r *experiment.Result) {
			r.CleanConfusion = slices.Clone(r.CleanConfusion)
			slices.Reverse(r.CleanConfusion)
		},
		"training_change.after": func(r *experiment.Result) {
			changed := *r.TrainingChange
			changed.After += 0.05
			r.TrainingChange = &changed
		},
		"change.high": func(r *experiment.Result) {
			r.Change = new(*r.Change)
			r.Change.High -= 0.02
		},
		"retraining.gradient_norm": func(r *experiment.Result) { r.Spec.ClassWeight = "none" },
	} {
		outcome := *honest
		falsify(&outcome.Result)
		b.expectFailure(b.write(&outcome), name)
	}
}
