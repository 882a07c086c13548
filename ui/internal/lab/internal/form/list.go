package form

import (
	"encoding/csv"
	"slices"
	"strings"
)

// SplitList reads texts with commas between them. One that has a comma itself is
// quoted, as in a CSV file.
func SplitList(text string) (items []string) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace = true
	reader.LazyQuotes = true
	cells, _ := reader.Read() // with lazy quotes, only an empty text fails
	for _, cell := range cells {
		if item := strings.TrimSpace(cell); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// joinList undoes SplitList.
func joinList(items []string) string {
	cells := make([]string, len(items))
	for i, item := range items {
		cells[i] = item
		if strings.ContainsAny(item, ",\"\n") {
			cells[i] = `"` + strings.ReplaceAll(item, `"`, `""`) + `"`
		}
	}
	return strings.Join(cells, ", ")
}

// Toggle puts an item on a list, or takes it off.
func Toggle(list, item string) string {
	items := SplitList(list)
	if i := slices.Index(items, item); i >= 0 {
		return joinList(slices.Delete(items, i, i+1))
	}
	return joinList(append(items, item))
}

// splitNumbers is lenient, since no number has a space or a percent sign inside.
func splitNumbers(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",; %", r) })
}
