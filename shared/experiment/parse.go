package experiment

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"reflect"
	"strings"
	"unicode/utf8"

	"poisonlab/shared/versioned"
)

// neverZero lists the keys for which a written 0 would silently mean the default.
var neverZero = []string{"epochs", "batch_size", "learning_rate", "eps_w", "target_scale", "target_steps", "steps", "step_size", "partitions"}

// ParseSpec reads a Spec from JSON, and refuses keys that it does not know. It
// also takes a whole result.json, and returns the Spec inside.
func ParseSpec(text []byte) (Spec, error) {
	text = versioned.UTF8(text)
	if !utf8.Valid(text) {
		return Spec{}, badInput("the Spec is not UTF-8 text: save it as UTF-8")
	}
	var keys map[string]json.RawMessage
	if err := decodeAll(text, &keys); err != nil {
		return Spec{}, explainJSON(text, err)
	}
	if inner, ok := keys["spec"]; ok && keys["verdict"] != nil {
		return ParseSpec(inner)
	}
	// A newer format may have keys that would otherwise be blamed.
	format, _ := versioned.Format(text) // decodeSpec explains one that is no number
	if err := checkFormat(format); err != nil {
		return Spec{}, err
	}
	spec, err := decodeSpec(text, keys)
	if err != nil {
		return Spec{}, err
	}
	for _, key := range neverZero {
		var value *float64
		if json.Unmarshal(keys[key], &value) == nil && value != nil && *value == 0 {
			return Spec{}, badInput("%s cannot be 0: leave it out for the default", key)
		}
	}
	return spec, nil
}

// decodeSpec decodes text, whose keys are given too. It moves those that have no
// field into Settings.
func decodeSpec(text []byte, keys map[string]json.RawMessage) (spec Spec, err error) {
	fields := maps.Clone(keys)
	maps.DeleteFunc(fields, func(name string, _ json.RawMessage) bool { return keyNamed(name).isSetting() })
	if len(fields) < len(keys) {
		text, _ = json.Marshal(fields) // they were decoded a moment ago
	}
	if err := decodeAll(text, &spec); err != nil {
		return spec, explainJSON(text, err)
	}
	for _, key := range Keys() {
		if written, given := keys[key.Name]; given && key.isSetting() {
			value := reflect.New(key.Type)
			if json.Unmarshal(written, value.Interface()) != nil {
				return spec, badInput("the Spec's %q cannot be %.40s: write %s", key.Name, written, jsonWords(key.Type))
			}
			key.Set(&spec, value.Elem().Interface())
		}
	}
	return spec, nil
}

func checkFormat(format int) error {
	if format < 0 {
		return badInput("the Spec's format cannot be %d: leave it out", format)
	}
	if err := versioned.Check(format, Format); err != nil {
		return badInput("the Spec cannot be read: %w", err)
	}
	return nil
}

func decodeAll(text []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("more text follows its closing brace")
	}
	return nil
}

func explainJSON(text []byte, err error) error {
	var syntax *json.SyntaxError
	var mistyped *json.UnmarshalTypeError
	switch key, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); {
	case errors.As(err, &syntax):
		line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
		return badInput("the Spec is not valid JSON at line %d: %w", line, err)
	case errors.As(err, &mistyped) && mistyped.Field != "":
		return badInput("the Spec's %q cannot be a JSON %s: write %s", mistyped.Field, mistyped.Value, jsonWords(mistyped.Type))
	case mistyped != nil, errors.Is(err, io.EOF):
		return badInput(`the Spec must be a JSON object, such as {"data": "mnist", "budget": 0.03}`)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return badInput("the Spec ends before its closing brace: the file may be cut short")
	case unknown:
		return badInput("the Spec has no key %s: keys are the flags of `poisonlab run`, with underscores for hyphens", key)
	default:
		return badInput("the Spec cannot be read: %w", err)
	}
}

func jsonWords(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return jsonWords(t.Elem())
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number, with no point or quotes"
	case reflect.Uint64:
		return "a whole number from 0 up, with no point or quotes"
	case reflect.Float64:
		return "a number, with no quotes"
	case reflect.String:
		return "text in quotes"
	case reflect.Slice:
		return "a list in square brackets"
	default:
		return "an object in braces"
	}
}
