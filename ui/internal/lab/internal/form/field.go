// Package form turns what a person types into a Spec, and back. Its fields are
// the Spec's own, so a new key appears on the page without a change here.
package form

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"sync"

	"poisonlab/shared/experiment"
)

// Kind is how a Field is entered.
type Kind int

// The kinds.
const (
	Text     Kind = iota
	Whole         // an integer, 0 or more
	Real          // any finite number
	Percent       // a Share, entered in percent
	Switch        // on or off
	Optional      // yes, no, or the default
	List          // texts with commas between them
	Wholes        // integers with commas between them
	Raw           // JSON, for the keys that hold points
)

// Field is one key of a Spec.
type Field struct {
	Key, Label string
	Help       string // a sentence
	Kind       Kind
	// Of is the choice whose methods alone take the key, if there is one.
	Of string
}

var kinds = map[reflect.Type]Kind{
	reflect.TypeFor[string](): Text, reflect.TypeFor[[]string](): List,
	reflect.TypeFor[int](): Whole, reflect.TypeFor[uint64](): Whole,
	reflect.TypeFor[float64](): Real, reflect.TypeFor[*float64](): Real,
	reflect.TypeFor[bool](): Switch, reflect.TypeFor[*bool](): Optional,
	reflect.TypeFor[*experiment.Share](): Percent, reflect.TypeFor[[]int](): Wholes,
}

// Fields lists the keys of a Spec, in order.
var Fields = sync.OnceValue(func() (fields []Field) {
	for _, key := range experiment.Keys() {
		if key.Name == "format" {
			continue
		}
		f := Field{Key: key.Name, Label: Capital(strings.ReplaceAll(key.Name, "_", " ")), Help: Sentence(key.Help), Kind: Raw, Of: key.Of}
		if kind, known := kinds[key.Type]; known && key.Help != "" {
			f.Kind = kind
		}
		if own, found := fieldWords[key.Name]; found {
			f.Label, f.Help = own.Title, own.About
		}
		fields = append(fields, f)
	}
	return fields
})

// FieldOf returns the Field of a Draft's key. One that the form lacks has no Label.
func FieldOf(key string) Field {
	for _, field := range Fields() {
		if field.Key == key {
			return field
		}
	}
	field := Field{Key: key, Label: ownWords[key].Title, Help: ownWords[key].About}
	switch key {
	case Sweep:
		field.Kind = Switch
	case Defenses:
		field.Kind = List
	}
	return field
}

// Mistake is a field whose text cannot be read.
type Mistake struct{ Key, Fix string }

func (m *Mistake) Error() string { return FieldOf(m.Key).Label + ": " + m.Fix }

// parse returns the JSON value that text stands for.
func (f Field) parse(text string) (value any, err error) {
	fix := ""
	switch f.Kind {
	case Text:
		return text, nil
	case List:
		return SplitList(text), nil
	case Switch, Optional:
		return text == Yes, nil
	case Whole:
		value, err = strconv.ParseUint(text, 10, 64)
		fix = "give a whole number, 0 or more"
	case Real:
		x, failure := strconv.ParseFloat(text, 64)
		value, err = x, failure
		if math.IsNaN(x) || math.IsInf(x, 0) {
			err = strconv.ErrRange
		}
		fix = "give a number, such as 0.5 or 1e-3"
	case Percent:
		value, err = parsePercent(text)
		fix = "give a percentage, such as 3 or 0.5"
	case Wholes:
		var numbers []uint
		err = json.Unmarshal([]byte("["+text+"]"), &numbers)
		value, fix = numbers, "give whole numbers with commas between them, such as 64, 32"
	case Raw:
		err = json.Unmarshal([]byte(text), &value)
		fix = "give a list in JSON, or nothing"
	}
	if err != nil {
		return nil, &Mistake{f.Key, fix}
	}
	return value, nil
}

// write undoes parse.
func (f Field) write(value json.RawMessage) string {
	var (
		text  string
		texts []string
		x     float64
	)
	switch {
	case f.Kind == Text && json.Unmarshal(value, &text) == nil:
		return text
	case f.Kind == List && json.Unmarshal(value, &texts) == nil:
		return joinList(texts)
	case f.Kind == Wholes:
		return strings.Trim(string(value), "[]")
	case f.Kind == Percent && json.Unmarshal(value, &x) == nil:
		return writePercent(x)
	case f.Kind == Switch, f.Kind == Optional:
		return map[string]string{"true": Yes, "false": No}[string(value)]
	default:
		return string(value)
	}
}

// The texts of a Switch or an Optional. The empty one means the default.
const (
	Yes = "yes"
	No  = "no"
)

func parsePercent(text string) (share experiment.Share, err error) {
	err = share.UnmarshalText([]byte(strings.TrimSuffix(text, "%") + "%"))
	return share, err
}

// writePercent moves the decimal point in the text, since 100 × 0.07 is not 7.
func writePercent(share float64) string {
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(share, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	percent, _ := strconv.ParseFloat(fmt.Sprint(digits, "e", power+2), 64)
	return strconv.FormatFloat(percent, 'f', -1, 64)
}
