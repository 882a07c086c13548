package advice

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Text is a sentence, and the advice that it spells as flags.
type Text struct {
	Plain  string
	Advice []Advice
}

func (t Text) String() string { return t.Plain }

// Sprintf is fmt.Sprintf, and keeps the advice in its arguments: Advice itself,
// and that of any Text or error.
func Sprintf(format string, args ...any) Text {
	return Text{fmt.Sprintf(format, args...), among(args)}
}

// Errorf is fmt.Errorf, and keeps the advice in its arguments for Of.
func Errorf(format string, args ...any) error {
	return &advisedError{fmt.Errorf(format, args...), among(args)}
}

// Attach returns err with advice that came apart from it, as it does from a server.
func Attach(err error, advice []Advice) error { return &advisedError{err, advice} }

type advisedError struct {
	error
	advice []Advice
}

func (e *advisedError) Unwrap() error { return e.error }

// Of returns the advice that an error's message holds.
func Of(err error) []Advice {
	if advised, found := errors.AsType[*advisedError](err); found {
		return advised.advice
	}
	return nil
}

func among(args []any) (all []Advice) {
	for _, arg := range args {
		switch arg := arg.(type) {
		case Advice:
			all = Merge(all, arg)
		case Text:
			all = Merge(all, arg.Advice...)
		case error:
			all = Merge(all, Of(arg)...)
		}
	}
	return all
}

// Merge appends the advice that all does not have yet.
func Merge(all []Advice, more ...Advice) []Advice {
	for _, a := range more {
		known := slices.ContainsFunc(all, func(b Advice) bool { return slices.Equal(a, b) })
		if len(a) > 0 && !known {
			all = append(slices.Clip(all), a)
		}
	}
	return all
}

// Part is a stretch of a sentence. If it has Advice, Plain is that advice as flags.
type Part struct {
	Plain  string
	Advice Advice
}

// Parts cuts the sentence where it spells its advice, so that a page can put its
// own controls there.
func (t Text) Parts() (parts []Part) {
	for rest := t.Plain; rest != ""; {
		start, next := len(rest), Part{}
		for _, a := range t.Advice {
			flags := a.String()
			at := indexWhole(rest, flags)
			if at >= 0 && (at < start || at == start && len(flags) > len(next.Plain)) {
				start, next = at, Part{flags, a}
			}
		}
		if start > 0 {
			parts = append(parts, Part{Plain: rest[:start]})
		}
		if next.Advice != nil {
			parts = append(parts, next)
		}
		rest = rest[start+len(next.Plain):]
	}
	return parts
}

// indexWhole is strings.Index, but does not find --target in --target-scale.
func indexWhole(text, flags string) int {
	for from := 0; flags != ""; {
		at := strings.Index(text[from:], flags)
		if at < 0 {
			break
		}
		end := from + at + len(flags)
		if end == len(text) || !continuesFlag(text[end]) {
			return from + at
		}
		from = end
	}
	return -1
}

func continuesFlag(b byte) bool { return b == '-' || 'a' <= b && b <= 'z' || '0' <= b && b <= '9' }

// Reword writes the sentence with other words for its advice.
func (t Text) Reword(name func(Advice) string) string {
	var sentence strings.Builder
	for _, part := range t.Parts() {
		if part.Advice != nil {
			part.Plain = name(part.Advice)
		}
		sentence.WriteString(part.Plain)
	}
	return sentence.String()
}
