package table

import (
	"slices"
	"strings"
)

// labelNames are those of a column that is taken for the label, best first.
var labelNames = []string{"label", "target", "class"}

// findTop returns the table's first row, and whether that is a header.
func findTop(sample []sampledRow, label string) (top int, named bool) {
	var counts []int
	for _, r := range sample {
		if filled(r.cells) > 1 {
			counts = append(counts, filled(r.cells))
		}
	}
	usual, _ := commonest(counts)
	top = slices.IndexFunc(sample, func(r sampledRow) bool { return filled(r.cells) >= usual })
	isHeaderAt := func(i int) bool { return isHeader(sample[i].cells, sample[i+1:], label) }
	if isHeaderAt(top) {
		// In a narrow table, a title with a comma in it is as wide as the header below it.
		for top+2 < len(sample) && filled(sample[top+1].cells) >= usual && isTitle(sample[top].cells, sample[top+1:], usual, label) {
			top++
		}
		return top, true
	}
	// An unnamed index and one column have a header with a single name.
	if top > 0 && usual == 2 && len(sample[top-1].cells) == 2 && len(sample[top].cells) == 2 && !isNumber(sample[top-1].cells[1]) && isNumber(sample[top].cells[1]) {
		return top - 1, true
	}
	// Rows above the first full one may be data with gaps, or a header with an unnamed column.
	for top > 0 && filled(sample[top-1].cells) > 1 {
		above := sample[top-1].cells
		if 2*filled(above) > usual && isHeaderAt(top-1) {
			return top - 1, true
		}
		if !slices.ContainsFunc(above, isNumber) || len(above) < usual-1 && !isNumber(above[0]) {
			break
		}
		top--
	}
	return top, false
}

func hasName(cells []string, name string) bool {
	name = fold(name)
	return slices.ContainsFunc(cells, func(cell string) bool { return fold(cell) == name })
}

// namesLabel reports whether a row has the label's given name, or else one of the usual ones.
func namesLabel(cells []string, label string) bool {
	if label != "" && !isNumber(label) {
		return hasName(cells, label)
	}
	return slices.ContainsFunc(labelNames, func(name string) bool { return hasName(cells, name) })
}

// isTitle reports whether a row that could be the header has a better one below it.
func isTitle(cells []string, below []sampledRow, usual int, label string) bool {
	next := below[0].cells
	e := compareRow(next, below[1:])
	if len(e.numbers) > 0 || e.overNumbers == 0 || namesLabel(cells, label) || slices.Equal(cells, next) {
		return false
	}
	return namesLabel(next, label) || filled(cells) > usual || e.recurring == 0 && !slices.ContainsFunc(next, isMissing) && !slices.Contains(next, "-")
}

// evidence is how a row differs from the rows below it.
type evidence struct {
	numbers     []float64
	overNumbers int // words above columns of numbers
	recurring   int // other words that come again in their column
	categorical int // other words above columns in which some word comes again
}

func compareRow(cells []string, below []sampledRow) (e evidence) {
	for j, cell := range cells {
		if isNumber(cell) {
			value, _ := parseNumber(cell, point)
			e.numbers = append(e.numbers, value)
			continue
		}
		numeric, seen := 0, map[string]int{}
		repetitive := false
		for _, r := range below {
			if j >= len(r.cells) || slices.Equal(r.cells, cells) {
				continue
			}
			word := strings.ToLower(r.cells[j])
			seen[word]++
			repetitive = repetitive || word != "" && seen[word] > 1
			if isNumber(word) {
				numeric++
			}
		}
		switch {
		case isMissing(cell):
		case 2*numeric > len(below):
			e.overNumbers++
		case seen[strings.ToLower(cell)] > 0:
			e.recurring++
			e.categorical++
		case repetitive:
			e.categorical++
		}
	}
	return e
}

func isHeader(cells []string, below []sampledRow, label string) bool {
	e := compareRow(cells, below)
	// Years and wavelengths rise. pandas counts from 0 when it knows no names.
	rising := len(e.numbers) >= 3
	counting := rising
	for i := 1; i < len(e.numbers); i++ {
		rising = rising && e.numbers[i] > e.numbers[i-1]
		counting = counting && e.numbers[i] == e.numbers[i-1]+1
	}
	switch {
	case len(e.numbers) == 0 && (e.overNumbers > 0 || 2*e.recurring <= e.categorical || namesLabel(cells, label)):
		return true
	case e.recurring > 0:
		return false
	}
	return namesLabel(cells, label) || e.overNumbers >= len(e.numbers) || rising && e.overNumbers > 0 ||
		counting && (e.numbers[0] == 0 || !isNumber(cells[len(cells)-1]))
}
