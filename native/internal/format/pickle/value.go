// Package pickle reads Python pickles as plain data. Where Python would import a
// name or call it, this package only records the name and the arguments.
package pickle

import (
	"slices"
	"strings"
)

// A value is nil, a bool, an int, a float64, a string (for text and for bytes),
// or one of these types.
type (
	// Tuple is a tuple.
	Tuple []any
	// Global is a name that Python would import, such as "collections.OrderedDict".
	Global string
	// Persistent refers to something kept outside the pickle.
	Persistent struct{ ID any }
	// Object is a dict, a list, a set, or what calling Class would have made.
	// Objects can contain themselves.
	Object struct {
		Class Global
		Args  Tuple
		State any
		Items []any   // of a list or a set
		Pairs []Entry // of a dict, in order
	}
	// Entry is one item of a dict. Key is "" unless RawKey is a string.
	Entry struct {
		Key           string
		Value, RawKey any
	}
)

// Name returns the name without its module.
func (g Global) Name() string { return string(g[strings.LastIndex(string(g), ".")+1:]) }

// Entries returns the items of a dict, or the attributes of an object.
func Entries(value any) []Entry {
	o, ok := value.(*Object)
	if !ok {
		return nil
	}
	if state, ok := o.State.(*Object); ok && o.Pairs == nil {
		return state.Pairs
	}
	if o.Class != "collections.OrderedDict" || len(o.Args) != 1 {
		return o.Pairs
	}
	var entries []Entry // Python 2 passes the items as a list of pairs
	for _, item := range Items(o.Args[0]) {
		if pair := Items(item); len(pair) == 2 {
			key, _ := pair[0].(string)
			entries = append(entries, Entry{Key: key, Value: pair[1], RawKey: pair[0]})
		}
	}
	return entries
}

// Get returns the value under a key of a dict, or nil. The key may be text or bytes.
func Get(dict any, key string) any {
	entries := Entries(dict)
	if i := slices.IndexFunc(entries, func(e Entry) bool { return e.Key == key }); i >= 0 {
		return entries[i].Value
	}
	return nil
}

// Items returns the elements of a tuple or a list.
func Items(value any) []any {
	switch v := value.(type) {
	case Tuple:
		return v
	case *Object:
		return v.Items
	}
	return nil
}

// Ints returns the elements of a tuple or a list of whole numbers.
func Ints(value any) (ints []int, ok bool) {
	for _, item := range Items(value) {
		n, ok := item.(int)
		if !ok {
			return nil, false
		}
		ints = append(ints, n)
	}
	return ints, true
}

// At returns element i, or nil if there is none.
func (t Tuple) At(i int) any {
	if i >= len(t) {
		return nil
	}
	return t[i]
}
