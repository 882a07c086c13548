package form

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
	"poisonlab/shared/protocol"
)

func resolved(t *testing.T, draft Draft) experiment.Spec {
	t.Helper()
	spec, err := draft.Spec()
	if err == nil {
		spec, err = spec.Resolve()
	}
	if err != nil {
		t.Fatalf("%v: %v", draft, err)
	}
	return spec
}

// Settings left over from another choice must not get a Draft refused.
func TestEveryAttackAndDefenseCanBeChosen(t *testing.T) {
	for _, attack := range experiment.Choices("attack") {
		for _, defense := range experiment.Choices("defense") {
			draft := Draft{
				"data": "mnist", "attack": attack, "defense": defense, "target": "gradpc", "eps_w": "2",
				"solver": "adam", "optimize_labels": Yes, "partitions": "10", "frozen": Yes, "label": "class",
			}
			spec := resolved(t, draft)
			if spec.Attack != attack || spec.Defense != defense {
				t.Errorf("%v gave %+v", draft, spec)
			}
			if targeted := resolved(t, Draft{"data": "mnist", "attack": attack}).Target != "none"; draft.Applies("target") != targeted {
				t.Errorf("%s: the form is wrong about whether it has a target", attack)
			}
		}
	}
}

func TestEveryMainChoiceIsDescribed(t *testing.T) {
	for _, key := range []string{"data", "model", "device", "attack", "target", "defense"} {
		for _, value := range experiment.Choices(key) {
			if Describe(key, value).About == "" {
				t.Errorf("%s %s has no description", key, value)
			}
		}
	}
}

func TestPresets(t *testing.T) {
	for _, preset := range presets {
		resolved(t, preset.Draft())
		if request, err := preset.Draft().Request(); err != nil || preset.draft.IsSweep() != (len(request.Budgets) > 1) {
			t.Errorf("%s gave %v and %v", preset.Title, request, err)
		}
	}
	offered := Presets(protocol.Server{Choices: map[string][]string{"data": {"gaussian", "cifar10"}, "device": {"cpu"}}})
	if len(offered) != 1 || offered[0].draft["data"] != "gaussian" {
		t.Errorf("a server without MNIST or a GPU offers %v", offered)
	}
}

func TestTextBecomesASpec(t *testing.T) {
	draft := Draft{
		"data": "upload:abc", "budget": " 0.7 %", "seed": "18446744073709551615", "weight_decay": "0", "retrain": No,
		"clip": Yes, "ignore": "id, first name,", "name": `<b>"x"</b>`, Sweep: Yes, Budgets: "10%, 1;2.5 1", Repeats: "2",
	}
	want := protocol.SweepRequest{Budgets: []experiment.Share{0.01, 0.025, 0.1}, Repeats: 2, Spec: experiment.Spec{
		Data: "upload:abc", Budget: new(experiment.Share(0.007)), Seed: 1<<64 - 1, WeightDecay: new(0.0), Retrain: new(false),
		Clip: true, Name: `<b>"x"</b>`,
	}}
	want.Spec.Ignore = []string{"id", "first name"}
	if got, err := draft.Request(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v, want %+v", got, err, want)
	}
}

func TestAMistakeNamesItsField(t *testing.T) {
	for key, text := range map[string]string{"budget": "lots", "limit": "1,000", "seed": "-1", "weight_decay": "NaN", Budgets: "1, x", Repeats: "0"} {
		draft := Draft{"data": "mnist", Sweep: Yes, Budgets: "1"}
		draft[key] = text
		var mistake *Mistake
		if _, err := draft.Request(); !errors.As(err, &mistake) || mistake.Key != key {
			t.Errorf("%s = %s gave %v", key, text, err)
		}
	}
}

func TestShortenKeepsOnlyWhatWasChosen(t *testing.T) {
	for _, draft := range []Draft{
		{"data": "mnist", "budget": "7"},
		{"data": "mnist", "budget": "3", "solver": "lbfgs", "steps": "200", "seed": "4"},
		{"data": "mnist", "budget": "3", "target": "gradpc", "trainer": "sgd", "weight_decay": "0", "retrain": No},
		{"data": "upload:abc", "budget": "3", "label": "class", "ignore": "id, name"},
	} {
		var got Draft
		resolve := func(spec experiment.Spec, then func(experiment.Spec, error)) { then(spec.Resolve()) }
		Shorten(resolved(t, draft), resolve, func(d Draft) { got = d })
		if !maps.Equal(got, draft) {
			t.Errorf("%v came back as %v", draft, got)
		}
	}
}

func TestShortenLosesNothingWithoutAServer(t *testing.T) {
	spec, err := experiment.Spec{Data: "or", Poison: [][]float64{{0.5, -1, 1}}}.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	var got Draft
	refuse := func(_ experiment.Spec, then func(experiment.Spec, error)) {
		then(experiment.Spec{}, errors.New("down"))
	}
	Shorten(spec, refuse, func(d Draft) { got = d })
	if !reflect.DeepEqual(resolved(t, got), spec) {
		t.Errorf("%+v came back as %v", spec, got)
	}
}

func TestASweepComesBackAsItWasAsked(t *testing.T) {
	draft := Draft{"data": "or", "budget": "7", Sweep: Yes, Budgets: "1, 2.5, 10", Repeats: "2"}
	specs, err := resolved(t, draft).Sweep([]float64{0.1, 0.01, 0.025}, 2)
	if err != nil {
		t.Fatal(err)
	}
	var got Draft
	resolve := func(spec experiment.Spec, then func(experiment.Spec, error)) { then(spec.Resolve()) }
	ShortenSweep(specs, resolve, func(d Draft) { got = d })
	if !maps.Equal(got, draft) {
		t.Errorf("%v came back as %v", draft, got)
	}
}

func TestEveryKeyIsOnTheFormOnce(t *testing.T) {
	want, got := []string{JobKind, Defenses, Sweep, Budgets, Repeats}, []string{}
	for _, field := range Fields() {
		want = append(want, field.Key)
	}
	for _, section := range Sections() {
		got = slices.Concat(got, section.Main, section.More)
	}
	slices.Sort(want)
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("the form has %v, want %v", got, want)
	}
}

func TestOptionsAreTheServersOwn(t *testing.T) {
	server := protocol.Server{Choices: map[string][]string{"data": {"or"}, "device": {"auto", "cpu"}, "schedule": {"cosine"}}}
	uploads := []protocol.Upload{{ID: "upload:a", Name: "mine.csv"}}
	for key, want := range map[string]string{
		"data": "OR table|mine.csv|CIFAR-10 (not on this server)", "device": "Automatic|CPU",
		"schedule": "Default|cosine", "clean": "Train one|mine.csv", "retrain": "Default|Yes|No", "seed": "",
	} {
		var titles []string
		for _, option := range (Draft{"data": "cifar10"}).Options(key, server, uploads) {
			titles = append(titles, option.Title)
		}
		if got := strings.Join(titles, "|"); got != want {
			t.Errorf("%s offers %q, want %q", key, got, want)
		}
	}
}

func TestARefusalPointsAtItsField(t *testing.T) {
	_, err := experiment.Spec{Data: "or", WeightDecay: new(-1.0)}.Resolve()
	if err == nil || Blame(err) != "weight_decay" || Blame(errors.New("the server is stopping")) != "" {
		t.Errorf("%v is not laid on weight_decay alone", err)
	}
}

func TestStoredDrafts(t *testing.T) {
	if draft := Decode(`{"format":1,"draft":{"data":"mnist"}}`); draft["data"] != "mnist" || !maps.Equal(Decode(draft.Encode()), draft) {
		t.Errorf("format 1 gave %v", draft)
	}
	if draft := Decode(`{"format":2,"draft":{"data":"mnist"}}`); draft != nil {
		t.Errorf("format 2 gave %v", draft)
	}
}

func FuzzDraft(f *testing.F) {
	for i := range Fields() {
		f.Add(uint8(i), strconv.Itoa(i+1)+".07")
		f.Add(uint8(i), "12")
	}
	f.Fuzz(func(t *testing.T, index uint8, text string) {
		field := Fields()[int(index)%len(Fields())]
		spec, err := Draft{field.Key: text}.Spec()
		if err != nil || slices.Contains([]Kind{Text, List, Raw}, field.Kind) {
			return
		}
		if again, err := Of(spec).Spec(); err != nil || !reflect.DeepEqual(again, spec) {
			t.Errorf("%s = %q came back as %v, with %v", field.Key, text, Of(spec), err)
		}
	})
}
