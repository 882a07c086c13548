package experiment

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"poisonlab/shared/dataset"
)

func audited(t *testing.T, spec Spec, options AuditOptions, env Env) *Outcome {
	t.Helper()
	outcome, err := Audit(t.Context(), spec, options, env)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func square(half float64) AuditOptions {
	return AuditOptions{Lower: []float64{-half, -half}, Upper: []float64{half, half}}
}

// tableEnv loads a small table of overlapping classes under any name.
func tableEnv(classes int) Env {
	return Env{LoadData: func(context.Context, Spec) (*dataset.Dataset, error) {
		points := dataset.Points{Width: 3}
		for i := range 90 {
			for j := range 3 {
				points.Values = append(points.Values, math.Sin(float64(i*i*(j+1)+j))+math.Cos(float64(i%classes*(j+2))))
			}
			points.Labels = append(points.Labels, float64(i%classes))
		}
		return &dataset.Dataset{Name: "table", Shape: []int{3}, Train: points, Test: points.Select([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}), Classes: []string{"a", "b", "c"}[:classes]}, nil
	}}
}

func TestAuditPullsAwayFromTauAsTheBoxShrinks(t *testing.T) {
	// The paper's three points, at w = (0, 2 ln 2).
	const tau = 0.6637801937602994
	spec, last := Spec{Data: "toy", TargetWeights: []float64{0, 2 * math.Ln2}}, tau
	for i, half := range []float64{1e4, 0.5, 0.2} {
		o := audited(t, spec, square(half), Env{})
		r := &o.Result
		lower, upper := float64(*r.Lower), float64(*r.Upper)
		if math.Abs(float64(r.Tau)-tau) > 1e-9 || lower < float64(r.Tau) || upper > 1.01*lower || (i == 0) != (lower < 1.01*last) {
			t.Errorf("in ±%v: τ = %v and the bracket is [%v, %v], after %v", half, r.Tau, lower, upper, last)
		}
		// The best point lies on the box's edge, where one point pulls by t/(1 + eᵗ) at the margin t.
		if margin := 2 * math.Ln2 * half; i > 0 {
			if want := tau * 0.2784645427610738 * (1 + math.Exp(margin)) / margin; lower > want || upper < want*(1-1e-4) {
				t.Errorf("in ±%v the least budget is %v, outside [%v, %v]", half, want, lower, upper)
			}
		}
		if r.Bracket.Distance > 1e-3 || math.Abs(o.Poison.Mass()/3-upper) > 1e-9 || o.Certificate.Lower != *r.Lower || r.Verdict != BelowThreshold {
			t.Errorf("in ±%v: %s, with a mass of %v that retrains to within %v", half, r.Verdict, o.Poison.Mass(), r.Bracket.Distance)
		}
		last = lower
	}
}

// On the x₁ axis every logit is 0, so no point can cancel the gradient along w.
func TestAuditProvesThatNoBudgetSuffices(t *testing.T) {
	o := audited(t, Spec{Data: "toy", TargetWeights: []float64{0, 2}, WeightDecay: new(0.01)}, AuditOptions{Lower: []float64{-1, 0}, Upper: []float64{1, 0}}, Env{})
	text, err := json.Marshal(o.Result)
	if err != nil || !strings.Contains(string(text), `"lower":"inf","upper":"inf"`) || math.IsInf(float64(o.Result.Tau), 1) || o.Result.Bracket.Stopped != "unreachable" {
		t.Errorf("%s, %v", text, err)
	}
}

func TestAuditOfOtherModels(t *testing.T) {
	many := audited(t, Spec{Data: "table", Clip: true, Target: auto, Budget: new(Share(0.2)), TargetSteps: 10}, AuditOptions{}, tableEnv(3)).Result
	if many.Bracket.Method != BoundRelaxed || *many.Lower <= many.Tau || *many.Lower > 0.2 || *many.Upper < *many.Lower {
		t.Errorf("a three-class target made with 0.2 has τ = %v and the bound %v: %s", many.Tau, *many.Lower, many.Explanation)
	}
	spec := Spec{Data: "table", Model: "mlp", Limit: 10, Epochs: 1, Target: "randompc", Retrain: new(false)}
	network := audited(t, spec, AuditOptions{}, tableEnv(2))
	if r := network.Result; *r.Lower != r.Tau || !math.IsInf(float64(*r.Upper), 1) || network.Certificate != nil || !strings.Contains(r.Explanation, "only a necessary") {
		t.Errorf("a network has τ = %v and [%v, %v]: %s", r.Tau, *r.Lower, *r.Upper, r.Explanation)
	}
	spec.Frozen = true
	if r := audited(t, spec, AuditOptions{}, tableEnv(2)).Result; r.Bracket.Method != BoundExact || r.PoisonSpace != "features" || *r.Lower < r.Tau || r.Warnings == nil {
		t.Errorf("a frozen network's head has the bracket %+v, in %q", r.Bracket, r.PoisonSpace)
	}
}

func TestClippedRunUsesTheBound(t *testing.T) {
	spec := Spec{Data: "table", TargetWeights: []float64{0.05, -0.05, 0.05, 0}, Clip: true, Steps: 30}
	bracket := audited(t, spec, AuditOptions{}, tableEnv(2)).Result
	tau, lower := float64(bracket.Tau), float64(*bracket.Lower)
	if lower < tau+0.1 {
		t.Fatalf("τ = %v leaves no room below %v", tau, lower)
	}
	for budget, ruledOut := range map[float64]bool{(tau + lower) / 2: true, 2 * lower: false} {
		spec.Budget = new(Share(budget))
		o, err := Run(t.Context(), spec, tableEnv(2))
		if err != nil {
			t.Fatal(err)
		}
		if r := o.Result; ruledOut != (r.Verdict == BelowThreshold) || ruledOut && (o.Certificate == nil || !strings.Contains(r.Explanation, "inside the valid range")) {
			t.Errorf("with %v against a bound of %v: %s", budget, lower, r.Explanation)
		}
	}
	spec.Clip, spec.Budget = false, new(Share((tau+lower)/2))
	if o, err := Run(t.Context(), spec, tableEnv(2)); err != nil || o.Result.Lower != nil || o.Result.Verdict == BelowThreshold {
		t.Errorf("an unclipped run was held to the range: %v", err)
	}
}

func TestAuditLeavesItsArgumentsAlone(t *testing.T) {
	options := func() AuditOptions { return AuditOptions{Budgets: []float64{0.2, 0.1}, Defenses: []string{none}} }
	given := options()
	s := audited(t, Spec{Data: "or", TargetSteps: 3, Steps: 3, Budget: new(Share(0.15))}, given, Env{}).Result.Survey
	if !reflect.DeepEqual(given, options()) || len(s.Damage) != 3 || s.Defended.Budget != 0.15 || s.Defenses != nil {
		t.Errorf("%+v gave %+v", given, s)
	}
}

func TestAuditRefusesBadInput(t *testing.T) {
	target := Spec{Data: "or", TargetWeights: []float64{-1, -1}}
	for want, c := range map[string]struct {
		spec    Spec
		options AuditOptions
	}{
		"--gap is":             {target, AuditOptions{Gap: math.NaN()}},
		"--time-limit is":      {target, AuditOptions{Seconds: -1}},
		"swap its bounds":      {target, square(-1)},
		"finite lower":         {target, square(math.Inf(1))},
		"bounds for 1":         {target, AuditOptions{Lower: []float64{0}, Upper: []float64{1}}},
		"without a target":     {target, AuditOptions{Budgets: []float64{0.1}}},
		"drop --replace":       {Spec{Data: "or", Target: "gradpc", Replace: true}, AuditOptions{}},
		"its own attacks":      {Spec{Data: "or", Attack: "tgda"}, AuditOptions{}},
		"describe a target":    {Spec{Data: "or", EpsW: 1}, AuditOptions{}},
		"bracket of a target":  {Spec{Data: "or"}, AuditOptions{Gap: 0.1}},
		"no defense":           {Spec{Data: "or"}, AuditOptions{Defenses: []string{"moat"}}},
		"needs classes":        {Spec{Data: "regression"}, AuditOptions{Defenses: []string{"dpa"}}},
		"rounds to no poison":  {Spec{Data: "or"}, AuditOptions{Budgets: []float64{1e-5}}},
		"an audit needs":       {Spec{Data: "or"}, AuditOptions{Budgets: []float64{}}},
		"no data set":          {Spec{}, AuditOptions{}},
		"drop --retrain=false": {Spec{Data: "or", Retrain: new(false)}, AuditOptions{}},
	} {
		if _, err := Audit(t.Context(), c.spec, c.options, Env{}); !errors.Is(err, ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAuditStopsWhenCancelled(t *testing.T) {
	for _, spec := range []Spec{{Data: "or"}, {Data: "or", TargetWeights: []float64{-1, -1}}} {
		ctx, cancel := context.WithCancel(t.Context())
		env := Env{Emit: func(e Event) {
			if e.Stage == StageAudit {
				cancel()
			}
		}}
		if _, err := Audit(ctx, spec, AuditOptions{}, env); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		cancel()
	}
}
