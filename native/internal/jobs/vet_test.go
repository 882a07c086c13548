package jobs

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"poisonlab/shared/experiment"
)

// withText returns a Spec for each key that can hold text, with text in that key.
func withText(text string) map[string]experiment.Spec {
	specs := map[string]experiment.Spec{}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[experiment.Spec]()) {
		var spec experiment.Spec
		if !field.Anonymous && putText(reflect.ValueOf(&spec).Elem().FieldByIndex(field.Index), text) {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			specs[key] = spec
		}
	}
	return specs
}

func putText(into reflect.Value, text string) bool {
	switch into.Kind() {
	case reflect.String:
		into.SetString(text)
		return true
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return putText(into.Elem(), text)
	case reflect.Slice:
		into.Set(reflect.MakeSlice(into.Type(), 1, 1))
		return putText(into.Index(0), text)
	case reflect.Struct:
		found := false
		for _, field := range into.Fields() {
			found = putText(field, text) || found
		}
		return found
	default:
		return false
	}
}

func TestNoKeyTakesAPath(t *testing.T) {
	for _, path := range []string{
		"/srv/x.csv", "../x.csv", "./x", `C:\x.npz`, "~/x", "file:///srv/x", "http://127.0.0.1:1/x.csv",
		"upload:../lab.db", "upload:aaaaaaaaaaaa/../../lab.db", "upload:aaaaaaaaaaaa\n", "mnist/../x",
	} {
		for key, spec := range withText(path) {
			if err := vet(spec); err == nil && !slices.Contains(freeText, key) {
				t.Errorf("%s takes %q", key, path)
			}
		}
	}
	for key := range FileKeys(new(experiment.Spec)) {
		if vet(withText("token")[key]) == nil || vet(withText("upload:aaaaaaaaaaaa")[key]) != nil {
			t.Errorf("%s should take an upload, and no file in the working folder", key)
		}
	}
	if vetValue("added_later", map[string]any{"file": []any{"x.csv"}}) == nil {
		t.Error("a key without a rule takes text")
	}
}

// A key that fails here is refused by every server: give it a rule in vetText.
func TestEveryKeyCanBeUsed(t *testing.T) {
	for key := range withText("x") {
		examples := slices.Concat(experiment.Choices(key), []string{"upload:aaaaaaaaaaaa", "fc1.weight", "utf-8"})
		if !slices.ContainsFunc(examples, func(text string) bool { return vet(withText(text)[key]) == nil }) {
			t.Errorf("%s takes nothing", key)
		}
	}
	for _, spec := range []experiment.Spec{
		{Data: "toy", Attack: "label-flip"}, {Data: "toy", TargetWeights: []float64{1, 2}, Poison: [][]float64{{1, 2, 0}}}, {Data: "cifar10", Model: "resnet18"},
		{Data: "toy", ClassWeight: "1,4.5"},
	} {
		resolved, err := spec.Resolve()
		if err == nil {
			err = vet(resolved)
		}
		if err != nil {
			t.Errorf("%+v, once resolved: %v", spec, err)
		}
	}
}

func FuzzVet(f *testing.F) {
	f.Add(`{"data": "upload:aaaaaaaaaaaa", "target": "gradpc"}`)
	f.Add(`{"DATA": "/x", "data": "toy", "Clean": "y"}`)
	f.Fuzz(func(t *testing.T, text string) {
		spec, err := experiment.ParseSpec([]byte(text))
		if err != nil || vet(spec) != nil {
			return
		}
		for key, value := range FileKeys(&spec) {
			if strings.ContainsAny(*value, `/\.`) {
				t.Errorf("%s got through with %q", key, *value)
			}
		}
	})
}
