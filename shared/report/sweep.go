package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// Sweep writes the page about the results of base.Sweep(budgets, repeats).
func Sweep(w io.Writer, base experiment.Spec, budgets []float64, repeats int, results []experiment.Result) error {
	first := &results[0]
	page := Page{
		Kind:  "sweep",
		Title: cmp.Or(base.Name, fmt.Sprintf("%s, %s model, %d %s", words.DataName(base), first.Spec.Model, len(budgets), pick(len(budgets) == 1, "budget", "budgets"))),
		Lead:  words.SweepFinding(results), Notices: SweepNotices(results), Footer: footer(first), Advice: adviceOf(first),
		Sections: []Section{
			{Title: "What does each budget buy?", Figures: figure.Sweep(results)},
			{Title: "The runs", Table: SweepTable(results)},
			dataSection(first, nil),
			{Title: "Repeat this sweep", Command: sweepCommand(base, budgets, repeats)},
		},
	}
	shared := first.Spec
	shared.Budget = nil
	page.Sections[3].Folded = []Folded{settings(shared)}
	return page.Write(w)
}

func sweepCommand(base experiment.Spec, budgets []float64, repeats int) string {
	list := make([]string, len(budgets))
	for i, budget := range budgets {
		list[i] = strconv.FormatFloat(budget, 'g', -1, 64)
	}
	more := advice.Add("budgets", list...)
	if repeats > 1 {
		more = more.And(advice.Set("repeats", repeats))
	}
	if base.TargetBudget != nil && *base.TargetBudget == 0 {
		base.TargetBudget = nil
		more = more.And(advice.Set("refit", true))
	}
	return words.Command("sweep", base, "sweep.json", more)
}

// SweepNotices lists each warning once, after that of the farthest poison.
func SweepNotices(results []experiment.Result) []string {
	var notices []string
	farthest := slices.MaxFunc(results, func(a, b experiment.Result) int { return cmp.Compare(a.Overshoot, b.Overshoot) })
	if notice := figure.RangeNotice(&farthest); notice != "" {
		notices = append(notices, "At a budget of "+figure.Budget(farthest.Budget)+", "+strings.ToLower(notice[:1])+notice[1:])
	}
	for _, r := range results {
		for _, warning := range r.Warnings {
			if !slices.Contains(notices, warning) {
				notices = append(notices, warning)
			}
		}
	}
	return notices
}

// SweepTable has a row for each budget, and a column for each figure that was measured.
func SweepTable(results []experiment.Result) *Table {
	type number = experiment.Number
	groups := figure.ByBudget(results)
	table := &Table{Columns: []string{"Budget", "Verdict", "Points"}, Caption: "sweep.csv has every run's figures in full."}
	for _, g := range groups {
		table.Rows = append(table.Rows, []string{figure.Budget(g[0].Budget), verdicts(g), figure.Count(g[0].PoisonCount)})
	}
	column := func(title string, write func(number) string, of func(*experiment.Result) number) {
		if !slices.ContainsFunc(results, func(r experiment.Result) bool { return figure.Measured(of(&r)) }) {
			return
		}
		table.Columns = append(table.Columns, title)
		for i, g := range groups {
			_, median, _ := g.Spread(of)
			table.Rows[i] = append(table.Rows[i], write(median))
		}
	}
	column("τ", figure.Budget, func(r *experiment.Result) number { return r.Tau })
	column("Residual", figure.Number, func(r *experiment.Result) number { return r.Residual })
	column("Distance", words.Distance, func(r *experiment.Result) number { return r.Distance })
	column("Accuracy", figure.Percent, func(r *experiment.Result) number { return r.PoisonedAccuracy })
	if len(results[0].Classes) == 0 {
		column("Test loss", figure.Number, func(r *experiment.Result) number { return r.PoisonedLoss })
	}
	if len(results) > len(groups) {
		table.Caption = "Figures are medians over the repeats. " + table.Caption
	}
	return table
}

// verdicts counts the repeats' verdicts if they differ.
func verdicts(g figure.Repeats) string {
	counts := map[experiment.Verdict]int{}
	for _, r := range g {
		counts[r.Verdict]++
	}
	if len(counts) == 1 {
		return string(g[0].Verdict)
	}
	var parts []string
	for verdict, count := range counts {
		parts = append(parts, fmt.Sprintf("%s ×%d", verdict, count))
	}
	slices.Sort(parts)
	return strings.Join(parts, ", ")
}
