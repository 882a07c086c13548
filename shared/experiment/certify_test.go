package experiment_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

func certified(t *testing.T, spec string) *experiment.Outcome {
	t.Helper()
	outcome, err := experiment.Certify(context.Background(), specOf(t, spec), experiment.Env{})
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func TestANarrowerGateHasALowerCeiling(t *testing.T) {
	last := experiment.Number(1)
	for _, gate := range []string{"range", "sphere", "slab"} {
		o := certified(t, `{"data": "gaussian", "limit": 300, "weight_decay": 0.01, "budget": 0.02, "defense": "`+gate+`"}`)
		c := o.Result.Ceiling
		if c.Error >= last || c.Error < c.Clean.Error || c.Rows != 6 || len(c.ByClass) != 2 || o.Gate.Kind != gate {
			t.Errorf("%s: %+v, after %v", gate, c, last)
		}
		if weight, _ := o.Reference.Find("weight"); len(weight.Values) != 10 {
			t.Errorf("%s has the reference %v", gate, o.Reference)
		}
		last = c.Error
	}
}

func TestACertificateSaysWhenItProvesNothing(t *testing.T) {
	for spec, want := range map[string]string{
		`{"data": "or", "weight_decay": 0.01, "budget": 0.01, "defense": "sphere"}`: "certified/bounded",
		`{"data": "or", "weight_decay": 0.01, "budget": 5}`:                         "not-certified/proves-nothing",
		`{"data": "regression", "budget": 0.01}`:                                    "certified/bounded",
		`{"data": "regression", "budget": 5}`:                                       "not-certified/no-better-than-guessing",
	} {
		r := certified(t, spec).Result
		if r.Reason != want || strings.Contains(r.Explanation, "proves nothing") != (r.Verdict == experiment.NotCertified) {
			t.Errorf("%s: %s: %s", spec, r.Reason, r.Explanation)
		}
	}
}

func TestAGateThatAdmitsLittleIsPointedOut(t *testing.T) {
	r := certified(t, `{"data": "or", "weight_decay": 0.01, "defense": "sphere", "lower": [0, 0], "upper": [2, 2]}`).Result
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "Only 25.00% of the training rows") {
		t.Errorf("%q", r.Warnings)
	}
}

func TestCertifyRefusesWhatItCannotProve(t *testing.T) {
	for spec, want := range map[string]string{
		`{"data": "or", "model": "mlp"}`:            "--frozen",
		`{"data": "or", "trainer": "sgd"}`:          "--trainer converged",
		`{"data": "or", "loss": "dichotomy"}`:       "not convex",
		`{"data": "or", "loss": "squared"}`:         "regression only",
		`{"data": "or", "replace": true}`:           "--replace",
		`{"data": "or", "defense": "sever"}`:        "range, sphere, slab",
		`{"data": "regression", "defense": "slab"}`: "needs classes",
	} {
		_, err := experiment.Certify(context.Background(), specOf(t, spec), experiment.Env{})
		if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}
