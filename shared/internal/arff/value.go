package arff

import (
	"iter"
	"strings"
)

const blanks = " \t"

// value is one name or datum, without its quotes.
type value struct {
	text   string
	quoted bool
}

// cell is empty for a missing value. In quotes, a question mark is text.
func (v value) cell() string {
	if v.text == "?" && !v.quoted {
		return ""
	}
	return v.text
}

func isQuote(c byte) bool { return c == '\'' || c == '"' }

// cutWord splits off a quoted text, or else what stands before a blank or a brace.
func cutWord(text string) (word, rest string) {
	if word, rest, ok := cutQuoted(text); ok {
		return word, strings.TrimLeft(rest, blanks)
	}
	end := strings.IndexAny(text, blanks+"{")
	if end <= 0 {
		return text, ""
	}
	return text[:end], strings.TrimLeft(text[end:], blanks)
}

var escapes = map[byte]byte{'n': '\n', 'r': '\r', 't': '\t'}

// cutQuoted splits off a text in single or double quotes, and undoes its backslashes.
func cutQuoted(text string) (content, rest string, ok bool) {
	if text == "" || !isQuote(text[0]) {
		return "", "", false
	}
	var plain []byte
	for i := 1; i < len(text); i++ {
		c := text[i]
		if c == text[0] {
			return string(plain), text[i+1:], true
		}
		if c == '\\' && i+1 < len(text) {
			i++
			c = text[i]
			if control, named := escapes[c]; named {
				c = control
			}
		}
		plain = append(plain, c)
	}
	return "", "", false
}

// cutValue splits off what stands before the next comma or the given end, outside quotes.
func cutValue(text string, end byte) (v value, rest string) {
	text = strings.TrimLeft(text, blanks)
	if content, rest, ok := cutQuoted(text); ok {
		rest = strings.TrimLeft(rest, blanks)
		if rest == "" || rest[0] == ',' || rest[0] == end {
			return value{content, true}, rest
		}
	}
	i := 0
	// A percent sign begins a comment only after a blank, since 50% is a value.
	for i < len(text) && text[i] != ',' && (text[i] != end || end == '%' && i > 0 && text[i-1] != ' ' && text[i-1] != '\t') {
		i++
	}
	return value{text: strings.TrimRight(text[:i], blanks)}, text[i:]
}

// splitValues yields the values between commas, up to the given end.
func splitValues(text string, end byte) iter.Seq[value] {
	return func(yield func(value) bool) {
		for more := true; more; {
			v, rest := cutValue(text, end)
			if !yield(v) {
				return
			}
			text, more = strings.CutPrefix(rest, ",")
		}
	}
}
