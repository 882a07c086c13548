package experiment

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"poisonlab/shared/internal/method"
)

// Key describes one key of a Spec, for those who make flags or forms of them.
type Key struct {
	Name string
	// Help is empty for a key that only a file can give.
	Help string
	// Type is that of the key's value, whose zero asks for the default.
	Type reflect.Type
	// Of is target, attack or defense if only some of their methods take the key.
	// Describe says which.
	Of string

	// field is the key's place in the Spec. Without one it is in Spec.Settings.
	field []int
}

// methodKeys are the keys whose value is a method.
var methodKeys = []string{"target", "attack", "defense"}

var settingTypes = map[method.Kind]reflect.Type{
	method.Real:  reflect.TypeFor[*float64](),
	method.Whole: reflect.TypeFor[int](),
	method.Share: reflect.TypeFor[*Share](),
}

// Keys lists the keys of a Spec, in order. A method's keys follow the one that chooses it.
func Keys() []Key { return slices.Clone(allKeys()) }

var allKeys = sync.OnceValue(func() (keys []Key) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Spec]()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" && name != "-" && name != "settings" {
			keys = append(keys, Key{Name: name, Help: field.Tag.Get("help"), Type: field.Type, field: field.Index})
		}
	}
	place := func(name string) int { return slices.IndexFunc(keys, func(k Key) bool { return k.Name == name }) }
	for _, of := range methodKeys {
		next := place(of) + 1
		for _, row := range rowsOf(of) {
			for _, own := range row.Keys {
				if place(own.Name) < 0 {
					keys = slices.Insert(keys, next, Key{Name: own.Name, Type: settingTypes[own.Kind]})
					next++
				}
				key := &keys[place(own.Name)]
				key.Of = of
				key.Help = cmp.Or(key.Help, own.Help)
			}
		}
	}
	return keys
})

// keyNamed returns the zero Key if there is none.
func keyNamed(name string) Key {
	for _, key := range allKeys() {
		if key.Name == name {
			return key
		}
	}
	return Key{}
}

func (k Key) isSetting() bool { return k.Type != nil && k.field == nil }

// Get returns the key's value in a Spec, which is of its Type.
func (k Key) Get(spec Spec) any {
	if !k.isSetting() {
		return reflect.ValueOf(spec).FieldByIndex(k.field).Interface()
	}
	if x, given := spec.Settings[k.Name]; given {
		return k.fromNumber(x)
	}
	return reflect.Zero(k.Type).Interface()
}

// Set changes the key's value in a Spec, and in no copy of that Spec. The value
// must be of its Type, or nil for the default.
func (k Key) Set(spec *Spec, value any) {
	v := reflect.Zero(k.Type)
	if value != nil {
		v = reflect.ValueOf(value)
	}
	if !k.isSetting() {
		reflect.ValueOf(spec).Elem().FieldByIndex(k.field).Set(v)
		return
	}
	settings := map[string]float64{}
	maps.Copy(settings, spec.Settings)
	settings[k.Name], _ = numberOf(v)
	if v.IsZero() {
		delete(settings, k.Name)
	}
	spec.Settings = nil
	if len(settings) > 0 {
		spec.Settings = settings
	}
}

// givenIn reports whether a Spec asks for more than the key's default.
func (k Key) givenIn(spec Spec) bool {
	value := k.Get(spec)
	return !reflect.ValueOf(value).IsZero() && value != any(auto)
}

// fromNumber returns x as a value of the key's Type, which must be a number's.
func (k Key) fromNumber(x float64) any {
	if k.Type.Kind() != reflect.Pointer {
		return reflect.ValueOf(x).Convert(k.Type).Interface()
	}
	pointer := reflect.New(k.Type.Elem())
	pointer.Elem().Set(reflect.ValueOf(x).Convert(k.Type.Elem()))
	return pointer.Interface()
}

// numberOf reads a number or a switch, through any pointer.
func numberOf(v reflect.Value) (x float64, isNumber bool) {
	v = reflect.Indirect(v)
	switch {
	case v.CanFloat():
		return v.Float(), true
	case v.CanInt():
		return float64(v.Int()), true
	case v.Kind() == reflect.Bool && v.Bool():
		return 1, true
	default:
		return 0, v.Kind() == reflect.Bool
	}
}

// settingsOf returns the values of a method's numeric keys.
func settingsOf(spec Spec, row method.Row) method.Settings {
	settings := method.Settings{}
	for _, own := range row.Keys {
		if x, isNumber := numberOf(reflect.ValueOf(keyNamed(own.Name).Get(spec))); isNumber {
			settings[own.Name] = x
		}
	}
	return settings
}
