package progress

import (
	"reflect"
	"sync"
)

// Memory is a Store that lasts as long as the process. Like one on disk, it shares
// nothing with the values that are saved and loaded, and keeps only exported fields.
// It is safe for concurrent use.
type Memory struct{ entries sync.Map }

// Save keeps a copy of what value points to.
func (m *Memory) Save(key string, value any) error {
	m.entries.Store(key, deepCopy(reflect.Indirect(reflect.ValueOf(value))))
	return nil
}

// Load fills into with a copy of the entry, if that is of the same type.
func (m *Memory) Load(key string, into any) bool {
	entry, found := m.entries.Load(key)
	destination := reflect.ValueOf(into).Elem()
	if !found || entry.(reflect.Value).Type() != destination.Type() {
		return false
	}
	destination.Set(deepCopy(entry.(reflect.Value)))
	return true
}

// deepCopy stands in for a round trip through encoding/gob, which the playground's
// wasm has no room for.
func deepCopy(v reflect.Value) reflect.Value {
	c := reflect.New(v.Type()).Elem()
	switch kind := v.Kind(); {
	case v.IsZero():
	case kind == reflect.Pointer:
		c.Set(deepCopy(v.Elem()).Addr())
	case kind == reflect.Struct:
		for i := range v.NumField() {
			if c.Field(i).CanSet() {
				c.Field(i).Set(deepCopy(v.Field(i)))
			}
		}
	case kind == reflect.Map:
		c.Set(reflect.MakeMap(v.Type()))
		for key, value := range v.Seq2() {
			c.SetMapIndex(key, deepCopy(value))
		}
	case kind == reflect.Slice || kind == reflect.Array:
		if kind == reflect.Slice {
			c.Set(reflect.MakeSlice(v.Type(), v.Len(), v.Len()))
		}
		copyElements(c, v)
	default:
		c.Set(v)
	}
	return c
}

func copyElements(to, from reflect.Value) {
	// The kinds up to Complex128 are the plain numbers, which point to nothing.
	if from.Type().Elem().Kind() <= reflect.Complex128 {
		reflect.Copy(to, from)
		return
	}
	for i := range from.Len() {
		to.Index(i).Set(deepCopy(from.Index(i)))
	}
}
