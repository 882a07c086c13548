package cli

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/mattn/go-runewidth"

	"poisonlab/native/internal/runfolder"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
	"poisonlab/shared/words"
)

var toneInks = map[figure.Tone]ink{figure.Harm: red, figure.Safe: green, figure.Unclear: yellow}

// summary prints labelled lines whose values begin in one column.
type summary struct {
	screen
	out io.Writer
}

// valueColumn leaves room for "Defended accuracy".
const valueColumn = 21

func newSummary(w io.Writer) summary {
	fmt.Fprintln(w)
	return summary{screenOf(w), w}
}

func (s summary) label(text string) string { return fmt.Sprintf("  %-*s ", valueColumn-3, text) }

// fact puts the note beside the value, or under it if there is no room.
func (s summary) fact(f report.Fact) {
	value, note := printable(f.Value), ""
	if f.Note != "" {
		gap := "  "
		if s.terminal && valueColumn+runewidth.StringWidth(value+"  ()"+f.Note) >= s.width {
			gap = "\n" + s.label("")
		}
		note = gap + s.paint(faint, s.wrap("("+f.Note+")", valueColumn))
	}
	fmt.Fprintf(s.out, "%s%s%s\n", s.label(f.Label), s.paint(bold, value), note)
}

func (s summary) text(label, text string) {
	fmt.Fprintf(s.out, "%s%s\n", s.label(label), s.wrap(text, valueColumn))
}

// printSummary closes a run. dir is its folder, if it has one.
func printSummary(w io.Writer, r *experiment.Result, dir string) {
	s := newSummary(w)
	fmt.Fprintf(w, "%s%s\n", s.label("Verdict"), s.paint(bold+";"+toneInks[figure.ToneOf(r.Verdict)], printable(string(r.Verdict))))
	s.text("", r.Explanation)
	fmt.Fprintln(w)
	for _, fact := range report.Headlines(r) {
		s.fact(fact)
	}
	if figure.Measured(r.Tau) && r.TauHeuristic != r.Tau && !figure.Measured(r.Residual) {
		s.fact(report.Fact{Label: "Heuristic τ", Value: figure.Budget(r.TauHeuristic), Note: "as in the paper's tables; not a bound"})
	}
	if r.Defense != nil {
		for _, fact := range report.DefenseFacts(r) {
			s.fact(fact)
		}
	}
	if notice := figure.RangeNotice(r); notice != "" {
		s.text("Out of range", notice)
	}
	if dir != "" {
		fmt.Fprintln(w)
		s.fact(report.Fact{Label: "Report", Value: filepath.Join(dir, runfolder.ReportFile)})
	}
}

func printSweepSummary(w io.Writer, results []experiment.Result, dir string) {
	s := newSummary(w)
	s.table(report.SweepTable(results))
	s.text("Finding", words.SweepFinding(results))
	for _, notice := range report.SweepNotices(results) {
		s.text("Note", notice)
	}
	fmt.Fprintln(w)
	s.fact(report.Fact{Label: "Report", Value: filepath.Join(dir, runfolder.ReportFile)})
	s.fact(report.Fact{Label: "Table", Value: filepath.Join(dir, runfolder.SweepTable)})
}
