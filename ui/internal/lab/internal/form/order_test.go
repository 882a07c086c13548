package form

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"testing"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

// What is left over from a run must not get another kind refused.
func TestEveryKindTakesARunsDraft(t *testing.T) {
	for _, target := range []string{"", "gradpc"} {
		draft := Draft{"data": "or", "attack": "tgda", "target": target, "eps_w": "2", "clip": Yes, "steps": "5", "defense": "dpa", "partitions": "3", Sweep: Yes, Budgets: "5, 10"}
		for _, kind := range []protocol.Kind{protocol.KindAudit, protocol.KindCertify} {
			draft[JobKind] = string(kind)
			order, err := draft.Order()
			if err != nil || draft.IsSweep() {
				t.Fatalf("%v gave %v", draft, err)
			}
			ctx, stop := context.WithCancel(t.Context())
			env := experiment.Env{Emit: func(e experiment.Event) {
				if e.Estimate != nil {
					stop() // its input has been checked
				}
			}}
			if kind == protocol.KindAudit {
				_, err = experiment.Audit(ctx, order.Spec, order.Options, env)
			} else {
				_, err = experiment.Certify(ctx, order.Spec, env)
			}
			stop()
			if again, _ := OfOrder(order).Order(); !errors.Is(err, context.Canceled) || !reflect.DeepEqual(again, order) {
				t.Errorf("%+v gave %v, and came back as %+v", order, err, again)
			}
		}
	}
}

func TestAnUploadIsOfferedAnAudit(t *testing.T) {
	draft := presets[1].Draft().WithData("upload:a")
	if want := (Draft{"data": "upload:a", JobKind: "audit"}); !maps.Equal(draft, want) {
		t.Errorf("got %v, want %v", draft, want)
	}
	draft.UseColumn(`size, "in" cm`, false)
	draft.UseColumn("class", false)
	draft.UseColumn("id", true)
	draft.UseColumn("age", false)
	draft.UseColumn("age", true)
	draft.SetLabel("class")
	if spec, err := draft.Spec(); err != nil || !slices.Equal(spec.Ignore, []string{`size, "in" cm`}) || !slices.Equal(spec.Include, []string{"id"}) {
		t.Errorf("%v gave %v", draft, err)
	}
	draft.Set(JobKind, "run")
	if next := draft.WithData("upload:b"); !maps.Equal(next, Draft{"data": "upload:b"}) {
		t.Errorf("another file gives %v", next)
	}
}

func TestAdviceChangesTheDraft(t *testing.T) {
	before := Draft{"data": "upload:a", "ignore": "id", "limit": "5"}
	a := advice.Set("budget", 0.07).And(advice.Set("clip", true)).And(advice.Add("ignore", "id", "name")).And(advice.Drop("limit"))
	after, possible := before.Follow(a)
	if want := (Draft{"data": "upload:a", "ignore": "id, name", "budget": "7", "clip": Yes}); !possible || !maps.Equal(after, want) || before["limit"] != "5" {
		t.Errorf("got %v, want %v", after, want)
	}
	if got, want := Caption(advice.Set("budget", "7%").And(advice.Key("weight_decay"))), "Budget: 7% · Weight decay"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	for _, a := range []advice.Advice{advice.Key("time_limit"), advice.Set("partitions", 3)} {
		if _, possible := before.Follow(a); possible {
			t.Errorf("the form claims a field for %v", a)
		}
	}
}

func TestAPresetSaysWhichLimitItPasses(t *testing.T) {
	sweep := protocol.SweepRequest{Budgets: []experiment.Share{0.01, 0.02, 0.03}, Repeats: 2}
	if CheckSweep(sweep, protocol.Limits{ActiveJobs: 5}) == nil || CheckSweep(sweep, protocol.Limits{ActiveJobs: 6}) != nil {
		t.Error("a sweep of six jobs needs room for exactly six")
	}
	for _, preset := range presets {
		request, _ := preset.Draft().Request()
		if err := CheckSweep(request, protocol.StudentLimits()); err != nil {
			t.Errorf("%s: %v", preset.Title, err)
		}
	}
}

func FuzzList(f *testing.F) {
	f.Add(`a, "b,c", d"e`)
	f.Fuzz(func(t *testing.T, text string) {
		items := SplitList(text)
		if again := SplitList(joinList(items)); len(again) != len(items) {
			t.Errorf("%q came back as %q", items, again)
		}
	})
}
