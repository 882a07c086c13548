package reproduce

import (
	"cmp"
	"math"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

// Set is one table or figure, as far as it has been run.
type Set struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Columns and Rows are empty for a figure.
	Columns []string `json:"columns,omitempty"`
	Rows    []Row    `json:"rows,omitempty"`
	// Gaps are what a figure lacks.
	Gaps []Gap `json:"gaps,omitempty"`
}

// Row is one quantity, for each column.
type Row struct {
	// Group is the heading that the row stands under.
	Group string `json:"group,omitempty"`
	Label string `json:"label"`
	Unit  string `json:"unit"`
	Cells []Cell `json:"cells"`
}

// Cell is one number. One that nobody measured is NaN, and null in JSON.
type Cell struct {
	Paper experiment.Number `json:"paper"`
	// Ours is the mean of Values, which has a number for each seed that was run.
	Ours     experiment.Number    `json:"ours"`
	Values   []experiment.Number  `json:"values,omitempty"`
	Verdicts []experiment.Verdict `json:"verdicts,omitempty"`
	// Command makes the first seed's run, or else the run that must come before it.
	Command string `json:"command,omitempty"`
	// Gap is set if any seed was not run.
	Gap *Gap `json:"gap,omitempty"`
}

// section is a set while it is drawn.
type section struct {
	*planner
	Set
	// intro says what is shown, and notes how to read it.
	intro   string
	notes   []string
	figures []figure.Figure
	gallery *report.Gallery

	victims []*victim // one for each column
	group   string
	// seeds, unless it is 0, replaces the victims' own.
	seeds int
}

// paperRow is the paper's numbers for a row. It may be short.
type paperRow []float64

// source finds the run behind a cell, or returns nil.
type source func(t *trial) *record

// once is the source for a cell that needs one run.
func once(of func(*victim) job) source {
	return func(t *trial) *record { return t.get(of(t.victim)) }
}

// columns begins a table with a column for each victim.
func (s *section) columns(victims ...*victim) {
	s.victims = victims
	for _, v := range victims {
		s.Columns = append(s.Columns, v.title)
	}
}

// row adds a row whose columns all come from one kind of source.
func (s *section) row(label string, paper paperRow, q quantity, from source) {
	s.mixedRow(label, paper, q, slices.Repeat([]source{from}, len(s.victims))...)
}

func (s *section) mixedRow(label string, paper paperRow, q quantity, sources ...source) {
	row := Row{Group: s.group, Label: label, Unit: q.unit}
	for i, from := range sources {
		cell := s.cell(s.victims[i], q, from)
		cell.Paper = experiment.Number(math.NaN())
		if i < len(paper) {
			cell.Paper = experiment.Number(paper[i])
		}
		row.Cells = append(row.Cells, cell)
	}
	s.Rows = append(s.Rows, row)
}

func (s *section) cell(v *victim, q quantity, from source) Cell {
	var cell Cell
	for seed := range cmp.Or(s.Seeds, s.seeds, v.seeds) {
		t := &trial{section: s, victim: v, seed: uint64(seed)}
		r := from(t)
		cell.Command = cmp.Or(cell.Command, t.command)
		if r == nil {
			cell.Gap = cmp.Or(cell.Gap, t.gap)
			continue
		}
		cell.Values = append(cell.Values, q.of(r))
		cell.Ours += q.of(r)
		if q.judged {
			cell.Verdicts = append(cell.Verdicts, r.Verdict)
		}
	}
	cell.Ours /= experiment.Number(len(cell.Values))
	return cell
}

// plotted returns a run for a figure, which uses the first seed only.
func (s *section) plotted(v *victim, j job) *record {
	t := &trial{section: s, victim: v}
	r := t.get(j)
	if r == nil && !slices.Contains(s.Gaps, *t.gap) {
		s.Gaps = append(s.Gaps, *t.gap)
	}
	return r
}

func (s *section) note(notes ...string) { s.notes = append(s.notes, notes...) }

// Count returns how many cells have a number for every seed, and how many there are.
func (s Set) Count() (run, all int) {
	for _, row := range s.Rows {
		for _, cell := range row.Cells {
			all++
			if cell.Gap == nil {
				run++
			}
		}
	}
	return run, all
}
