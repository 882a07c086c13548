package verify

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/weights"
)

const slabCertificate = `{"data": "gaussian", "limit": 200, "weight_decay": 0.01, "intercept": true, "defense": "slab"}`

func TestCertificatesPass(t *testing.T) {
	specs := map[string]string{
		"slab":          slabCertificate,
		"no intercept":  `{"data": "or", "weight_decay": 0.01}`,
		"class weights": `{"data": "or", "weight_decay": 0.01, "class_weight": "balanced", "metric": "balanced", "defense": "slab"}`,
		"no penalty":    `{"data": "gaussian", "limit": 200, "defense": "sphere", "keep": 0.8}`,
		"regression":    `{"data": "regression", "defense": "sphere", "weight_decay": 0.1}`,
		"three classes": `{"data": "pictures", "defense": "slab", "budget": 0.01}`,
		"frozen":        `{"data": "pictures", "model": "cnn", "frozen": true, "epochs": 1, "limit": 30, "defense": "slab", "budget": 0.04}`,
	}
	for _, loss := range []string{"hinge", "squared-hinge", "exponential"} {
		specs[loss] = `{"data": "gaussian", "limit": 100, "weight_decay": 0.01, "intercept": true, "loss": "` + loss + `"}`
	}
	for name, spec := range specs {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.expectPass(b.write(b.run(experiment.Certify, spec)), "ceiling.allowance", "gate's radii", "verdict")
		})
	}
}

func valuesOf(set weights.Set, name string) []float64 {
	tensor, _ := set.Find(name)
	return tensor.Values
}

// Each folder is written afresh, so its checksums are true.
func TestTamperedCertificatesFail(t *testing.T) {
	b := newBench(t)
	dir := b.write(b.run(experiment.Certify, slabCertificate))
	const row, allowance = 1.0 / 200, "ceiling.allowance: overall"
	type outcome = *experiment.Outcome
	for name, c := range map[string]struct {
		tamper func(o outcome)
		fails  string
	}{
		"ceiling lowered":  {func(o outcome) { o.Result.Ceiling.Error -= row }, "ceiling.error"},
		"ceiling raised":   {func(o outcome) { o.Result.Ceiling.Error += 2 * row }, "ceiling.error"},
		"class":            {func(o outcome) { o.Result.Ceiling.ByClass[1] -= row }, "ceiling.by_class[1]"},
		"balanced":         {func(o outcome) { o.Result.Ceiling.BalancedError -= row }, "ceiling.balanced_error"},
		"reference":        {func(o outcome) { valuesOf(o.Reference, "weight")[3] += 0.05 }, allowance},
		"reference zeroed": {func(o outcome) { clear(valuesOf(o.Reference, "weight")) }, "ceiling.error"},
		"reference NaN":    {func(o outcome) { valuesOf(o.Reference, "bias")[0] = math.NaN() }, "contents"},
		"slopes":           {func(o outcome) { floats.Scale(0.5, valuesOf(o.Proof, "overall.slopes")) }, allowance},
		"slope above 1":    {func(o outcome) { valuesOf(o.Proof, "overall.slopes")[0] = 2 }, "contents"},
		"multiplier":       {func(o outcome) { valuesOf(o.Proof, "overall.multipliers")[0] = -1 }, "contents"},
		"no proof":         {func(o outcome) { o.Proof = nil }, "contents"},
		"radius widened":   {func(o outcome) { o.Gate.Regions[0].Radius *= 1.01 }, "gate's radii"},
		"slab narrowed":    {func(o outcome) { o.Gate.Regions[1].HalfWidths[0] *= 0.9 }, "gate's radii"},
		"centre":           {func(o outcome) { o.Gate.Regions[0].Centre[2] += 0.01 }, "gate's centres"},
		"range":            {func(o outcome) { o.Gate.Upper[0]++ }, "gate's range"},
		"scaling":          {func(o outcome) { o.Gate.Std[0] *= 2 }, "gate's range"},
		"keep":             {func(o outcome) { o.Gate.Keep = 0.99 }, "gate"},
		"budget":           {func(o outcome) { o.Result.Budget *= 2 }, "budget"},
		"Spec's budget":    {func(o outcome) { *o.Result.Spec.Budget *= 2 }, "spec.budget"},
		"rows":             {func(o outcome) { o.Result.Ceiling.Rows++ }, "ceiling.rows"},
		"every budget": {func(o outcome) {
			r := &o.Result
			*r.Spec.Budget, r.Budget, r.Ceiling.Budget = 0.06, 0.06, 0.06
			r.PoisonCount, r.Ceiling.Rows = 12, 12
		}, "ceiling.error"},
		"weight decay": {func(o outcome) { o.Result.Ceiling.WeightDecay = 1 }, "ceiling's settings"},
		"turned away":  {func(o outcome) { o.Result.Ceiling.TurnedAway = 0 }, "ceiling.turned_away"},
		"verdict":      {func(o outcome) { o.Result.Verdict = experiment.NotCertified }, "verdict"},
	} {
		t.Run(name, func(t *testing.T) {
			b := bench{t, b.env, b.options}
			o, err := runfolder.Read(dir)
			if err != nil {
				t.Fatal(err)
			}
			c.tamper(o)
			b.expectFailure(b.write(o), c.fails)
		})
	}
}
