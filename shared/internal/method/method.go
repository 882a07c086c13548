// Package method is what the rows of the tables of targets, attacks and defenses
// have in common. Flags, validation, the lab's form, estimates and reports are all
// derived from those rows, so a method is named nowhere else.
package method

import (
	"slices"

	"poisonlab/shared/internal/cost"
)

// Row describes a method.
type Row struct {
	// Name is its value in a Spec, and Title its name in a sentence or a menu.
	Name, Title string
	// About says what it does, in a sentence or two.
	About string
	// Keys are the Spec keys that only some methods take, and this one does.
	Keys []Key
	// Cost counts its operations, for estimates of time.
	Cost func(cost.Units) float64
}

// Key is a Spec key that a method takes. If the Spec has a field for it, that field
// gives its type and its help. Otherwise it is a number kept in Spec.Settings, and
// Kind and Help describe it.
type Key struct {
	Name string
	Kind Kind
	Help string
	// Low and High bound a number. If both are 0, any value passes.
	Low, High float64
	// Default, unless it is 0, is the number's value when the Spec has none.
	// DefaultFor gives one that depends on the data.
	Default    float64
	DefaultFor func(Size) float64
}

// Kind is how a number is written.
type Kind int

// The kinds.
const (
	Real  Kind = iota
	Whole      // a count, from 1
	Share      // 0.95 or 95%
)

// Size is what a default may depend on.
type Size struct {
	// Rows counts the clean training points.
	Rows int
	// Network says that the victim retrains a whole network.
	Network bool
}

// Settings has the values of a method's numeric keys, by name. A switch is 0 or 1.
type Settings map[string]float64

// Describe returns the row. It lets a table of any kind of method be read as Rows.
func (r Row) Describe() Row { return r }

// Takes reports whether key is one of the method's.
func (r Row) Takes(key string) bool {
	return slices.ContainsFunc(r.Keys, func(k Key) bool { return k.Name == key })
}

// Described is a struct that embeds a Row.
type Described interface{ Describe() Row }

// Rows returns the descriptions of a table's methods.
func Rows[M Described](table []M) []Row {
	rows := make([]Row, len(table))
	for i, m := range table {
		rows[i] = m.Describe()
	}
	return rows
}

// Find returns a table's method by its name, or else the zero method.
func Find[M Described](table []M, name string) (found M) {
	for _, m := range table {
		if m.Describe().Name == name {
			return m
		}
	}
	return found
}
