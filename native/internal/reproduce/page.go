package reproduce

import (
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strings"

	"poisonlab/native/internal/specflag"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	parts = template.Must(template.New("").Funcs(template.FuncMap{
		"write": InUnit, "measured": figure.Measured, "spread": spread, "verdicts": tally, "heading": heading,
		"newReason": func(gaps []Gap, i int) bool { return i == 0 || gaps[i-1].Reason != gaps[i].Reason },
		"opens": func(rows []Row, i int) bool {
			return rows[i].Group != "" && (i == 0 || rows[i-1].Group != rows[i].Group)
		},
	}).Parse(pageHTML))
)

func render(part string, data any) (string, error) {
	var text strings.Builder
	err := parts.ExecuteTemplate(&text, part, data)
	return text.String(), err
}

// heading turns table-2 into Table 2.
func heading(name string) string {
	return strings.ToUpper(name[:1]) + strings.ReplaceAll(name[1:], "-", " ")
}

// spread gives the range over the seeds.
func spread(unit string, values []experiment.Number) string {
	finite := slices.DeleteFunc(slices.Clone(values), func(x experiment.Number) bool { return !figure.Measured(x) })
	switch {
	case len(values) < 2 || len(finite) == 0:
		return ""
	case len(finite) < len(values):
		return fmt.Sprintf("a number in %d of %d seeds", len(finite), len(values))
	}
	least := InUnit(unit, slices.Min(finite))
	most := InUnit(unit, slices.Max(finite))
	if least == most {
		return "in every seed"
	}
	return least + " to " + most
}

type verdictCount struct {
	Text string
	Tone figure.Tone
}

// tally counts the seeds' verdicts if they differ.
func tally(verdicts []experiment.Verdict) (counts []verdictCount) {
	seen := map[experiment.Verdict]int{}
	for _, verdict := range verdicts {
		seen[verdict]++
	}
	for _, verdict := range slices.Sorted(maps.Keys(seen)) {
		text := string(verdict)
		if len(seen) > 1 {
			text += fmt.Sprint(" ×", seen[verdict])
		}
		counts = append(counts, verdictCount{text, figure.ToneOf(verdict)})
	}
	return counts
}

func (p *planner) page(summary *Summary, sections []*section) (report.Page, error) {
	page := report.Page{
		Kind: "reproduce", Title: "The paper's results, and ours", Styles: pageCSS,
		Lead:  "Lu, Kamath and Yu, “Exploring the Limits of Model-Targeted Indiscriminate Data Poisoning Attacks”, ICML 2023, run again at the " + p.Scale + " scale.",
		Tiles: tiles(summary), Footer: p.footer(),
	}
	if caveat := summary.Caveat(); caveat != "" {
		page.Notices = []string{caveat}
	}
	contents, err := render("contents", summary.Sets)
	page.Sections = []report.Section{{Title: "Contents", Body: contents}}
	for _, s := range sections {
		body, failure := render("set", struct {
			Set
			Intro string
		}{s.Set, s.intro})
		err = errors.Join(err, failure)
		section := report.Section{ID: s.Name, Title: s.Title, Body: body, Gallery: s.gallery, Figures: s.figures, Notes: s.notes, Folded: []report.Folded{s.commandList()}}
		if strings.ContainsAny(s.Name, "0123456789") {
			section.Title = heading(s.Name) + ". " + s.Title
		}
		page.Sections = append(page.Sections, section)
	}
	page.Sections = append(page.Sections, p.settings())
	if absent := p.absentSets(); absent != nil {
		page.Sections = append(page.Sections, report.Section{Title: "Not run", Facts: absent})
	}
	return page, err
}

func tiles(summary *Summary) []report.Fact {
	const near = 2 // points of accuracy
	var run, all, compared, agreeing int
	for _, set := range summary.Sets {
		some, of := set.Count()
		run, all = run+some, all+of
		for _, row := range set.Rows {
			for _, cell := range row.Cells {
				if gap := math.Abs(float64(cell.Ours - cell.Paper)); row.Unit != plain && !math.IsNaN(gap) {
					compared++
					if gap <= near {
						agreeing++
					}
				}
			}
		}
	}
	facts := []report.Fact{{Label: "Runs", Value: figure.Count(summary.Runs), Note: "which took " + figure.Duration(summary.Seconds)}}
	if all > 0 {
		cells := report.Fact{Label: "Cells run", Value: fmt.Sprintf("%d of %d", run, all)}
		if run < all {
			cells.Note = "each of the others gives its command"
		}
		facts = append(facts, cells)
	}
	if compared > 0 && summary.Scale == paper {
		facts = append(facts, report.Fact{Label: "Near the paper's", Value: fmt.Sprintf("%d of %d", agreeing, compared), Note: "accuracies within 2 points"})
	}
	return facts
}

func (s *section) commandList() report.Folded {
	folded := report.Folded{Title: "The command behind each cell"}
	seen := map[string]bool{}
	for _, row := range s.Rows {
		for i, cell := range row.Cells {
			if cell.Values != nil && !seen[cell.Command] {
				seen[cell.Command] = true
				label := strings.TrimPrefix(row.Group+": "+row.Label, ": ")
				folded.Facts = append(folded.Facts, report.Fact{Label: label + " (" + s.Columns[i] + ")", Value: cell.Command})
			}
		}
	}
	return folded
}

func (p *planner) absentSets() (facts []report.Fact) {
	for _, set := range sets {
		if !slices.Contains(p.shown, set.name) {
			facts = append(facts, report.Fact{Label: heading(set.name), Value: set.title, Note: specflag.Shell(p.commandFor(set.name)...)})
		}
	}
	return facts
}
