package main

import (
	"fmt"
	"strings"
)

// tableHead begins the report, which is a Markdown table.
const tableHead = "| Name | Work | poisonlab | Beside it | Ratio | Note |\n|---|---|---:|---:|---:|---|"

// row is a line of the report.
type row struct {
	work, ours, other, ratio, note string
	// missed, if set, is the bound that the figure does not keep.
	missed string
}

// expect records bound as missed, unless it is kept.
func (r row) expect(kept bool, bound string, args ...any) row {
	if !kept {
		r.missed = fmt.Sprintf(bound, args...)
	}
	return r
}

// markdown returns the row as a line of the table. Only a benchmark's first row has its name.
func (r row) markdown(name string) string {
	if name != "" {
		name = "`" + name + "`"
	}
	return "| " + strings.Join([]string{name, r.work, r.ours, r.other, r.ratio, r.note}, " | ") + " |"
}

func duration(seconds float64) string {
	if seconds >= 1 {
		return fmt.Sprintf("%.2f s", seconds)
	}
	return fmt.Sprintf("%.3g ms", 1000*seconds)
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.0f MB", float64(bytes)/1e6) }
func percent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
func decimal(x float64) string     { return fmt.Sprintf("%.2f", x) }

// speedRow has the other side's time over ours, which should be at least least.
func speedRow(work string, ours, other measurement, least float64) row {
	ratio := other.Seconds / ours.Seconds
	r := row{work: work, ours: duration(ours.Seconds), other: duration(other.Seconds), ratio: decimal(ratio), note: other.Note}
	return r.expect(ratio >= least, "a ratio of at least %g", least)
}

// growthRow has a figure for ten times the work, beside that for the work itself.
func growthRow(work string, write func(float64) string, small, large, most float64) row {
	r := row{work: work, ours: write(large), other: write(small), ratio: decimal(large / small), note: "ten times as many, over the usual"}
	return r.expect(large/small <= most, "a ratio of at most %g", most)
}

// estimateRow has a command's first estimate over the time that it took.
func estimateRow(m measurement) row {
	const factor = 2
	ratio := m.Estimate / m.Seconds
	r := row{work: "first estimate", ours: duration(m.Estimate), other: duration(m.Seconds), ratio: decimal(ratio), note: "over the time taken"}
	return r.expect(ratio >= 1.0/factor && ratio <= factor, "within a factor of %d", factor)
}
