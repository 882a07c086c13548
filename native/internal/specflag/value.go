package specflag

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"poisonlab/shared/experiment"
)

// zeroIsAValue lists the plain numbers that count from 0. In the others 0 stands
// for the default, which is not what someone who types it means.
var zeroIsAValue = map[string]bool{"seed": true, "repeat": true}

var placeholders = map[string]string{"name": "TEXT", "test": "FILE", "clean": "FILE", "label": "COLUMN", "device": "DEVICE"}

// value is a pflag.Value that fills one field of a Spec.
type value struct {
	key    experiment.Key
	target reflect.Value
	typed  string // empty if the flag was not given
}

func (v *value) String() string { return v.typed }

func (v *value) IsBoolFlag() bool { return v.Type() == "bool" }

// Type is the placeholder that help shows.
func (v *value) Type() string {
	t := v.target.Type()
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch {
	case placeholders[v.key.Name] != "":
		return placeholders[v.key.Name]
	case t == reflect.TypeFor[experiment.Share]():
		return "SHARE"
	case t.Kind() == reflect.Bool:
		return "bool" // pflag shows no placeholder for this word
	case t.Kind() == reflect.String:
		return "NAME"
	case t.Kind() == reflect.Slice:
		return "A,B"
	case t.Kind() == reflect.Float64:
		return "X"
	default:
		return "N"
	}
}

func (v *value) Set(s string) error {
	if err := parse(v.target, s); err != nil {
		return err
	}
	number := v.target.CanInt() || v.target.CanUint() || v.target.CanFloat()
	if number && v.target.IsZero() && !zeroIsAValue[v.key.Name] {
		return errors.New("it cannot be 0: leave the flag out for its default")
	}
	v.typed = s
	return nil
}

func parse(into reflect.Value, s string) error {
	if s == "" {
		return errors.New("it is empty: leave the flag out for its default")
	}
	if into.Kind() == reflect.Pointer {
		into.Set(reflect.New(into.Type().Elem()))
		into = into.Elem()
	}
	if custom, ok := into.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return custom.UnmarshalText([]byte(s))
	}
	switch {
	case into.Kind() == reflect.String:
		into.SetString(s)
	case into.Kind() == reflect.Bool:
		b, err := strconv.ParseBool(s)
		if err != nil {
			return errors.New("write true or false")
		}
		into.SetBool(b)
	case into.CanInt():
		n, err := strconv.ParseInt(s, 10, into.Type().Bits())
		if err != nil {
			return errors.New("write a whole number")
		}
		into.SetInt(n)
	case into.CanUint():
		n, err := strconv.ParseUint(s, 10, into.Type().Bits())
		if err != nil {
			return errors.New("write a whole number, 0 or more")
		}
		into.SetUint(n)
	case into.CanFloat():
		x, err := strconv.ParseFloat(s, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return errors.New("write a finite number, such as 0.5 or 1e-3")
		}
		into.SetFloat(x)
	case into.Kind() == reflect.Slice: // a repeated flag adds to the list
		for item := range strings.SplitSeq(s, ",") {
			element := reflect.New(into.Type().Elem()).Elem()
			if err := parse(element, strings.TrimSpace(item)); err != nil {
				return err
			}
			into.Set(reflect.Append(into, element))
		}
	default:
		return fmt.Errorf("a %s can be given only in a Spec file", into.Type())
	}
	return nil
}
