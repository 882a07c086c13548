// Package advice holds a suggested change to a Spec as data, so that a terminal
// can show it as flags and a page as a button. It is the only package of shared/
// that knows how a flag is spelt.
//
// A sentence takes Advice as an argument, and remembers it:
//
//	advice.Errorf("the labels are quantities: add %v", advice.Set("loss", "squared"))
package advice

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Action is what a Change does to its key.
type Action string

// The actions.
const (
	ActionEdit Action = "edit" // the reader chooses a value
	ActionSet  Action = "set"  // Value replaces the key's own
	ActionAdd  Action = "add"  // Value joins the key's list
	ActionDrop Action = "drop" // the key returns to its default
)

// Change is a change to one key of a Spec, or to one option of a command.
type Change struct {
	Action Action `json:"action"`
	Key    string `json:"key"`
	// Value is written as it would be after the key's flag.
	Value string `json:"value,omitempty"`
}

// Advice is one thing to try: changes that are made together.
type Advice []Change

// Key points to a key, and leaves its value to the reader.
func Key(key string) Advice { return Advice{{Action: ActionEdit, Key: key}} }

// Set gives a key a value: text, a number or a bool.
func Set(key string, value any) Advice { return Advice{{ActionSet, key, fmt.Sprint(value)}} }

// Add puts items on a key's list.
func Add(key string, items ...string) Advice {
	return Advice{{ActionAdd, key, strings.Join(items, ",")}}
}

// Drop returns a key to its default. It is spelt as the bare flag, so the sentence
// must say "drop".
func Drop(key string) Advice { return Advice{{Action: ActionDrop, Key: key}} }

// Undo is Drop for a sentence that quotes the value too: "drop --retrain=false".
func Undo(key string, value any) Advice { return Advice{{ActionDrop, key, fmt.Sprint(value)}} }

// And joins two pieces of advice into one.
func (a Advice) And(more Advice) Advice { return slices.Concat(a, more) }

// String spells the advice as flags that a POSIX shell would read back.
func (a Advice) String() string {
	flags := make([]string, len(a))
	for i, change := range a {
		flags[i] = change.flag()
	}
	return strings.Join(flags, " ")
}

func (c Change) flag() string {
	name := "--" + strings.ReplaceAll(c.Key, "_", "-")
	switch {
	case c.Action == ActionEdit, c.Action == ActionDrop && c.Value == "":
		return name
	case c.Action != ActionAdd && c.Value == "true":
		return name
	case c.Action != ActionAdd && c.Value == "false":
		return name + "=false"
	default:
		return name + " " + shellWord(c.Value)
	}
}

// shellWord quotes text that a shell would split or expand.
func shellWord(text string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_%+,./:=@-", r)
	}
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	switch {
	case strings.ContainsFunc(text, unprintable):
		// A column's name must not be able to steer the terminal.
		escaped := strconv.Quote(text)
		return "$'" + strings.ReplaceAll(escaped[1:len(escaped)-1], "'", `\'`) + "'"
	case text == "" || strings.ContainsFunc(text, special):
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	default:
		return text
	}
}
