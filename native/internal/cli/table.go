package cli

import (
	"fmt"
	"strings"

	"github.com/mattn/go-runewidth"

	"poisonlab/shared/report"
)

const tableIndent, tableGap = 2, 3

// table prints t. One that is wider than the terminal is cut into several, each of
// which repeats the first column.
func (s summary) table(t *report.Table) {
	var rows [][]string
	var widths []int
	for _, row := range append([][]string{t.Columns}, t.Rows...) {
		cells := make([]string, len(row))
		for i, text := range row {
			cells[i] = printable(text)
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], runewidth.StringWidth(cells[i]))
		}
		rows = append(rows, cells)
	}
	for _, columns := range s.splitColumns(widths) {
		for r, row := range rows {
			line := strings.Repeat(" ", tableIndent)
			for _, i := range columns {
				if i < len(row) {
					line += runewidth.FillRight(row[i], widths[i]+tableGap)
				}
			}
			line = strings.TrimRight(line, " ")
			if r == 0 {
				line = s.paint(faint, line)
			}
			fmt.Fprintln(s.out, line)
		}
		fmt.Fprintln(s.out)
	}
}

func (s screen) splitColumns(widths []int) (parts [][]int) {
	part, used := []int{0}, 0
	for i := 1; i < len(widths); i++ {
		if s.terminal && len(part) > 1 && tableIndent+widths[0]+used+tableGap+widths[i] > s.columns {
			parts = append(parts, part)
			part, used = []int{0}, 0
		}
		part = append(part, i)
		used += tableGap + widths[i]
	}
	return append(parts, part)
}
