package report

import (
	"cmp"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
)

// addClassSection shows each class's recall, and with few classes both confusion matrices.
func (p *Page) addClassSection(r *experiment.Result) {
	// More columns than this do not fit beside each other.
	const mostForMatrix = 12
	if r.CleanRecall == nil || r.PoisonedRecall == nil {
		return
	}
	s := Section{Title: "Which classes suffer?", Table: RecallTable(r)}
	if r.RareClass != "" && r.Metric == "balanced" {
		s.Prose = []string{"The class “" + r.RareClass + "” is rare, so a model could give it up and keep most of its accuracy. " +
			"The attack therefore lowers balanced accuracy, the mean of the recalls below, and the verdict judges that."}
	}
	if r.CleanConfusion != nil && len(r.Classes) <= mostForMatrix {
		s.Tables = []*Table{
			confusionTable(r.Classes, r.CleanConfusion, "Before: the clean model's predictions for the test rows."),
			confusionTable(r.Classes, r.PoisonedConfusion, "After: the poisoned model's."),
		}
	}
	p.Sections = append(p.Sections, s)
}

// RecallTable has a row for each class, or for those of many that lose most.
func RecallTable(r *experiment.Result) *Table {
	const mostRows = 12
	table := &Table{
		Columns: []string{"Class", "Test rows", "Found, clean", "Found, poisoned"},
		Caption: "Recall by class: how many of its test rows each model gets right.",
	}
	var classes []int
	for class, rows := range r.TestRows {
		if rows > 0 {
			classes = append(classes, class)
		}
	}
	if len(classes) > mostRows {
		gain := func(class int) experiment.Number { return r.PoisonedRecall[class] - r.CleanRecall[class] }
		slices.SortStableFunc(classes, func(a, b int) int { return cmp.Compare(gain(a), gain(b)) })
		classes = classes[:mostRows]
		table.Caption += " These classes lose most; result.json has all of them."
	}
	for _, class := range classes {
		rows := r.TestRows[class]
		found := func(recall experiment.Number) string {
			return copies(rows*float64(recall)) + " (" + figure.Budget(recall) + ")"
		}
		table.Rows = append(table.Rows, []string{r.Classes[class], copies(rows), found(r.CleanRecall[class]), found(r.PoisonedRecall[class])})
	}
	return table
}

func confusionTable(classes []string, confusion [][]float64, caption string) *Table {
	table := &Table{Columns: append([]string{"True ↓, predicted →"}, classes...), Caption: caption}
	for class, masses := range confusion {
		row := []string{classes[class]}
		for _, mass := range masses {
			row = append(row, copies(mass))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}
