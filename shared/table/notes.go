package table

import (
	"fmt"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// mostListed keeps a list of names to a few lines of a terminal.
const mostListed = 12

// Notef adds a sentence to a source's notes, and keeps the advice among its arguments.
func Notef(source *dataset.Source, format string, args ...any) {
	note := advice.Sprintf(format, args...)
	source.Notes = append(source.Notes, note.Plain)
	source.Advice = advice.Merge(source.Advice, note.Advice...)
}

// quote shows a user's text in a message, shortened and with control characters escaped.
func quote(text string) string {
	if short := fmt.Sprintf("%.40s", text); len(short) < len(text) {
		text = short + "…"
	}
	return fmt.Sprintf("%q", text)
}

// list quotes the first few of some names.
func list(names []string) string {
	return listOf(names, quote)
}

// listOf describes the first few items, and counts the rest.
func listOf[T any](items []T, describe func(T) string) string {
	var texts []string
	for _, item := range items[:min(len(items), mostListed)] {
		texts = append(texts, describe(item))
	}
	if len(items) > mostListed {
		texts = append(texts, fmt.Sprintf("and %d more", len(items)-mostListed))
	}
	return strings.Join(texts, ", ")
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// rowList counts rows, and remembers the first few.
type rowList struct {
	count int
	first []string
}

func (l *rowList) add(row int) {
	const remembered = 5
	l.count++
	if len(l.first) < remembered {
		l.first = append(l.first, strconv.Itoa(row))
	}
}

// String is "row 7" or "rows 7, 9, …".
func (l rowList) String() string {
	switch {
	case l.count == 1:
		return "row " + l.first[0]
	case l.count > len(l.first):
		return "rows " + strings.Join(l.first, ", ") + ", …"
	default:
		return "rows " + strings.Join(l.first, ", ")
	}
}
