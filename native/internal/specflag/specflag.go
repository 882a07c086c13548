// Package specflag turns command-line flags into a Spec. The flags are the Spec's
// keys that have help.
package specflag

import (
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"poisonlab/shared/experiment"
	"poisonlab/shared/words"
)

// Field is one key of a Spec.
type Field struct {
	Key  string
	Help string // empty if the key has no flag
}

// Flag returns the name of the field's flag.
func (f Field) Flag() string { return strings.ReplaceAll(f.Key, "_", "-") }

// Fields lists the keys of a Spec in order.
func Fields() (fields []Field) {
	for _, key := range experiment.Keys() {
		fields = append(fields, Field{key.Name, key.Help})
	}
	return fields
}

// Flags remembers the Spec flags that a user gave.
type Flags struct{ values []*value }

// fixedDefaults are the keys whose default is worth showing and depends on no other.
var fixedDefaults = []string{"model", "target", "attack", "budget", "defense", "retrain"}

// Add gives set a flag for every field but those whose keys are in omit.
func Add(set *pflag.FlagSet, omit ...string) *Flags {
	flags := new(Flags)
	usual, _ := experiment.Spec{Data: "mnist"}.Resolve()
	defaults := map[string]string{}
	for _, setting := range words.Settings(usual) {
		defaults[setting.Key] = setting.Value
	}
	for _, key := range experiment.Keys() {
		if key.Help == "" || slices.Contains(omit, key.Name) {
			continue
		}
		v := &value{key: key, target: reflect.New(key.Type).Elem()}
		flags.values = append(flags.values, v)
		help := key.Help
		if choices := strings.Join(experiment.Choices(key.Name), ", "); !strings.Contains(help, choices) {
			help += " [" + choices + "]"
		}
		if slices.Contains(fixedDefaults, key.Name) {
			help += " (default: " + defaults[key.Name] + ")"
		}
		flag := set.VarPF(v, Field{Key: key.Name}.Flag(), "", help)
		if v.IsBoolFlag() {
			flag.NoOptDefVal = "true"
		}
	}
	return flags
}

// Apply returns spec with every flag that was given in place of its own value.
func (f *Flags) Apply(spec experiment.Spec) experiment.Spec {
	for _, v := range f.values {
		if v.typed != "" {
			v.key.Set(&spec, v.target.Interface())
		}
	}
	return spec
}

// Typed returns the value of a key's flag as the user wrote it, or "".
func (f *Flags) Typed(key string) string {
	for _, v := range f.values {
		if v.key.Name == key {
			return v.typed
		}
	}
	return ""
}
