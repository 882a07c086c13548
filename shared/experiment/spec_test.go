package experiment_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

func TestBadSpecsAreRefusedBeforeAnyWork(t *testing.T) {
	for text, want := range map[string]string{
		``:                                "must be a JSON object",
		`{"data": "or"`:                   "cut short",
		"{\n\"data\" \"or\"}":             "line 2",
		`{"data": "or"} {}`:               "more text follows",
		`{"data": "or", "bugdet": 1}`:     `no key "bugdet"`,
		`{"data": "or", "steps": "many"}`: `"steps" cannot be a JSON string`,
		`{"data": "or", "seed": 3.0}`:     "write a whole number from 0 up",
		`{"data": "or", "steps": 0}`:      "cannot be 0",
		`{"format": 2, "novelty": true}`:  "use a newer one",
		"{\"name\": \"caf\xe9\"}":         "save it as UTF-8",
		`{}`:                              "no data set",

		`{"data": "or", "budget": -0.1}`:                          "--budget is -0.1",
		`{"data": "or", "budget": "NaN"}`:                         "not a budget",
		`{"data": "or", "budget": "0.1%"}`:                        "rounds to no poison",
		`{"data": "or", "model": "vgg"}`:                          "choose one of linear",
		`{"data": "or", "model": "cnn"}`:                          "image",
		`{"data": "or", "solver": "exact", "clip": true}`:         "drop --clip",
		`{"data": "or", "attack": "tgda", "target": "gradpc"}`:    "has no target",
		`{"data": "or", "defense": "sever", "retrain": false}`:    "acts in retraining",
		`{"data": "or", "target_weights": [1, 2, 3, 4]}`:          "has 4 numbers",
		`{"data": "or", "target_weights": [1, 1e300]}`:            "finite",
		`{"data": "or", "points": [[1, 2, 0], [1, 0]]}`:           "row 2",
		`{"data": "or", "points": [[1, 2, 0.5]]}`:                 "class number",
		`{"data": "or", "cancel": ["fc9.weight"]}`:                "no tensor",
		`{"data": "or", "bounds": ["*=0:1"]}`:                     "synthetic",
		`{"data": "3", "loss": "hinge"}`:                          "for two classes",
		`{"data": "3", "target": "w.safetensors"}`:                "cannot be read here",
		`{"data": "regression", "loss": "logistic"}`:              "needs classes",
		`{"data": "regression", "defense": "dpa"}`:                "needs classes",
		`{"data": "3", "model": "mlp", "budget": 900, "seed": 1}`: "of memory",
	} {
		env := blobsEnv()
		env.MemoryBytes = 200 << 20
		env.Emit = func(e experiment.Event) {
			if e.Stage != experiment.StageData {
				t.Fatalf("%s: reached the %s stage", text, e.Stage)
			}
		}
		spec, err := experiment.ParseSpec([]byte(text))
		if err == nil {
			_, err = experiment.Run(t.Context(), spec, env)
		}
		if !errors.Is(err, experiment.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want bad input with %q", text, err, want)
		}
	}
}

func TestSpecsAsEditorsSaveThem(t *testing.T) {
	const plain = `{"data": "or", "budget": 0.007}`
	wide := []byte{0xff, 0xfe}
	for _, letter := range []byte(plain) {
		wide = append(wide, letter, 0)
	}
	for _, text := range []string{"\xef\xbb\xbf" + plain + "\r\n", string(wide), `{"data": "or", "budget": " 0.7 % "}`} {
		if got := specOf(t, text); !reflect.DeepEqual(got, specOf(t, plain)) {
			t.Errorf("%q reads as %+v", text, got)
		}
	}
}

func TestAResultRepeatsItsRun(t *testing.T) {
	for _, text := range []string{`{"data": "3", "clip": true, "steps": 9}`, `{"data": "regression"}`, `{"data": "or", "loss": "dichotomy", "target_weights": [-1, -1]}`} {
		first := mustRun(t, specOf(t, text), blobsEnv())
		saved, err := json.Marshal(first.Result)
		if err != nil {
			t.Fatal(err)
		}
		second := mustRun(t, specOf(t, string(saved)), blobsEnv())
		if !reflect.DeepEqual(first.Poison, second.Poison) || !reflect.DeepEqual(first.Result.Spec, second.Result.Spec) {
			t.Errorf("%s: its result.json gives another run", text)
		}
	}
}

func FuzzParseSpec(f *testing.F) {
	f.Add([]byte(`{"data": "or", "budget": "3%", "points": [[1, 2, 0]], "cancel": ["first"], "weight_decay": 0}`))
	f.Add([]byte(`{"verdict": "reached", "spec": {"format": 1, "data": "mnist", "model": "cnn", "frozen": true}}`))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	f.Fuzz(func(t *testing.T, text []byte) {
		spec, err := experiment.ParseSpec(text)
		if err == nil {
			spec, err = spec.Resolve()
		}
		if err != nil {
			if !errors.Is(err, experiment.ErrBadInput) {
				t.Fatalf("not marked as bad input: %v", err)
			}
			return
		}
		if again, err := spec.Resolve(); err != nil || !reflect.DeepEqual(again, spec) {
			t.Fatalf("resolving twice gives %+v, %v; once, %+v", again, err, spec)
		}
	})
}
