package table

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// The decimal marks.
const (
	point byte = '.'
	comma byte = ','
)

// parseNumber reads a number as a spreadsheet shows it, given the decimal mark:
// with groups of thousands, a currency sign, a percent sign, or an accountant's
// brackets. Too large a number is infinite. Words such as NaN are not numbers.
func parseNumber(cell string, mark byte) (float64, bool) {
	if value, ok := parseShort(cell, mark); ok {
		return value, true
	}
	if mark == point && isScientific(cell) {
		if value, err := strconv.ParseFloat(cell, 64); err == nil {
			return value + 0, true // not −0
		}
	}
	cell = strings.Map(narrow, cell)
	if !strings.ContainsAny(cell, "0123456789") {
		return 0, false
	}
	digits, negative, percent := stripSigns(cell)
	mantissa, exponent := digits, ""
	if i := strings.IndexAny(digits, "eE"); i >= 0 {
		mantissa, exponent = digits[:i], digits[i:]
	}
	whole, fraction, _ := strings.Cut(mantissa, string(mark))
	whole, ok := ungroup(whole)
	if !ok || !allDigits(fraction) || strings.Contains(exponent, "_") || percent && exponent != "" {
		return 0, false
	}
	if percent {
		exponent = "e-2" // rounds once, so that 7% is the same number as 0.07
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+exponent, 64)
	if negative {
		value = 0 - value // not −0
	}
	return value, err == nil || errors.Is(err, strconv.ErrRange)
}

// exactDigits is how many decimal digits a float64 always holds.
const exactDigits = 15

// parseShort is the common case. The digits and their power of ten are both exact,
// so one division rounds correctly.
func parseShort(cell string, mark byte) (float64, bool) {
	digits, negative := strings.CutPrefix(cell, "-")
	if len(digits) > exactDigits {
		return 0, false
	}
	var whole int64
	count, decimals, marked := 0, 0, false
	for i := range len(digits) {
		switch c := digits[i]; {
		case c >= '0' && c <= '9':
			whole = whole*10 + int64(c-'0')
			count++
		case c == mark && !marked:
			marked, decimals = true, len(digits)-i-1
		default:
			return 0, false
		}
	}
	if negative {
		whole = -whole
	}
	return float64(whole) / math.Pow10(decimals), count > 0
}

// isScientific reports whether a cell has only the characters with which programs write numbers.
func isScientific(cell string) bool {
	for i := range len(cell) {
		if c := cell[i]; (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

// stripSigns removes what stands around the digits.
func stripSigns(cell string) (digits string, negative, percent bool) {
	bare := func(s string) string {
		return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) })
	}
	cell = bare(strings.TrimPrefix(unquote(cell), "'")) // an apostrophe keeps a cell text in Excel
	if len(cell) > 2 && cell[0] == '(' && cell[len(cell)-1] == ')' {
		cell, negative = cell[1:len(cell)-1], true
	} else if rest, ok := strings.CutSuffix(cell, "-"); ok {
		cell, negative = rest, true
	} else {
		for _, sign := range []string{"-", "−", "–", "+"} {
			if rest, ok := strings.CutPrefix(cell, sign); ok {
				cell, negative = rest, sign != "+"
				break
			}
		}
	}
	cell, percent = strings.CutSuffix(cell, "%")
	return bare(cell), negative, percent
}

// ungroup removes the marks between thousands, or between India's lakhs.
func ungroup(whole string) (string, bool) {
	i := strings.IndexFunc(whole, func(r rune) bool { return r < '0' || r > '9' })
	if i < 0 {
		return whole, true
	}
	for _, mark := range []string{",", ".", " ", "\u00a0", "\u202f", "\u2009", "'"} {
		if i == 0 || i > 3 || whole[0] == '0' || !strings.HasPrefix(whole[i:], mark) {
			continue
		}
		groups := strings.Split(whole, mark)
		for j, group := range groups[1:] {
			lakh := len(group) == 2 && mark == "," && j < len(groups)-2
			if !allDigits(group) || len(group) != 3 && !lakh {
				return "", false
			}
		}
		return strings.Join(groups, ""), true
	}
	return "", false
}

func allDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

func isNumber(cell string) bool {
	if _, ok := parseNumber(cell, point); ok {
		return true
	}
	_, ok := parseNumber(cell, comma)
	return ok
}

func formatNumber(value float64) string {
	if size := math.Abs(value); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(value, 'e', -1, 64)
	}
	return strconv.FormatFloat(value+0, 'f', -1, 64)
}

// parseTruth reads the words that programs write for 1 and 0.
func parseTruth(cell string) (float64, bool) {
	if strings.EqualFold(cell, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(cell, "false")
}

// longestGap is the length of the longest word for a missing value, in quotes.
const longestGap = 9

// isMissing recognises the ways in which programs write that there is no value.
func isMissing(cell string) bool {
	if len(cell) > longestGap {
		return false
	}
	switch strings.ToLower(unquote(cell)) {
	case "", "?", "na", "n/a", "n.a.", "<na>", "nan", "null", `\n`, "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}

// isPlaceholder recognises what people, SAS and Stata write for a missing number.
// Among words, these are ordinary categories.
func isPlaceholder(cell string) bool {
	if len(cell) > longestGap {
		return false
	}
	switch strings.ToLower(cell) {
	case "-", "--", "–", "—", ".", "..", "none", "missing", "unknown":
		return true
	}
	return false
}
