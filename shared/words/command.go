package words

import (
	"fmt"
	"reflect"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
)

// Settings lists every flag that spec sets, defaults included.
func Settings(spec experiment.Spec) (settings advice.Advice) {
	for _, key := range experiment.Keys() {
		if value := typed(key.Get(spec)); value != "" && key.Help != "" {
			settings = settings.And(advice.Set(key.Name, value))
		}
	}
	return settings
}

// Flags asks for spec without restating a default. It reports false if spec holds
// something that only a file can give.
func Flags(spec experiment.Spec) (flags advice.Advice, complete bool) {
	want, err := spec.Resolve()
	for _, key := range experiment.Keys() {
		value := typed(key.Get(spec))
		if key.Name == "format" || value == "" {
			continue
		}
		shorter := spec
		key.Set(&shorter, nil)
		got, _ := shorter.Resolve()
		switch {
		case err == nil && key.Name != "data" && reflect.DeepEqual(got, want):
			spec = shorter
		case key.Help == "":
			return nil, false
		default:
			flags = flags.And(advice.Set(key.Name, value))
		}
	}
	return flags, true
}

// Command returns the line that gives spec to a command, with any further flags. A
// Spec that flags cannot express is named by the file that holds it.
func Command(name string, spec experiment.Spec, file string, more advice.Advice) string {
	flags, complete := Flags(spec)
	if !complete {
		name += " " + file
	}
	return strings.TrimSpace("poisonlab " + name + " " + flags.And(more).String())
}

// typed writes a key's value as it follows its flag. It is empty for the default.
func typed(value any) string {
	v := reflect.ValueOf(value)
	if v.IsZero() {
		return ""
	}
	if v.Kind() != reflect.Slice {
		return fmt.Sprint(reflect.Indirect(v).Interface())
	}
	items := make([]string, v.Len())
	for i := range items {
		items[i] = fmt.Sprint(v.Index(i).Interface())
	}
	return strings.Join(items, ",")
}
