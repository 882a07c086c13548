package table

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// trim removes the spaces around a cell, the invisible kinds too.
func trim(cell string) string {
	if n := len(cell); n == 0 || cell[0] > ' ' && cell[0] < utf8.RuneSelf && cell[n-1] > ' ' && cell[n-1] < utf8.RuneSelf {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || isInvisible(r) })
}

func isInvisible(r rune) bool {
	return r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060' || r == '\u00ad' || r >= '\u202a' && r <= '\u202e'
}

// unquote removes the single quotes that Weka and Python put around a cell.
func unquote(cell string) string {
	if n := len(cell); n >= 2 && cell[0] == '\'' && cell[n-1] == '\'' {
		return cell[1 : n-1]
	}
	return cell
}

// tidy gives a name one form, whatever keyboard or program wrote it.
func tidy(name string) string {
	name = strings.Map(func(r rune) rune {
		if isInvisible(r) {
			return -1
		}
		return r
	}, name)
	return norm.NFC.String(strings.Join(strings.Fields(unguard(name)), " "))
}

// fold is equal for names that differ only in spacing, letter case or the shape of their characters.
func fold(name string) string { return strings.ToLower(strings.Map(narrow, tidy(name))) }

// narrow turns a curly apostrophe, or a full-width character from an East Asian keyboard, into ASCII.
func narrow(r rune) rune {
	switch {
	case r == '’':
		return '\''
	case r >= '！' && r <= '～':
		return r - '！' + '!'
	}
	return r
}

// indexOfName looks for a name as written, then ignoring case and what separates its words.
func indexOfName(names []string, name string) int {
	if j := slices.Index(names, name); j >= 0 {
		return j
	}
	name = looseName(name)
	return slices.IndexFunc(names, func(other string) bool { return looseName(other) == name })
}

var wordGaps = strings.NewReplacer(" ", "", "_", "", "-", "")

func looseName(name string) string { return wordGaps.Replace(fold(name)) }
