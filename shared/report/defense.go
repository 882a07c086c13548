package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// DefenseFacts says what a run's defense achieved and cost.
func DefenseFacts(r *experiment.Result) []Fact {
	return words.Facts(r, "poisoned", "defended", "defended_clean", "caught", "mistaken", "turned_away", "certified")
}

// filters reports whether there is a defense, and it works by removing points.
func filters(d *experiment.Defense) bool { return d != nil && figure.Measured(d.Recall) }

func defenseSection(o *experiment.Outcome) Section {
	r, d := &o.Result, o.Result.Defense
	s := Section{Title: "Did the " + d.Name + " defense help?", Figures: []figure.Figure{figure.Certified(r)}, Facts: DefenseFacts(r)}
	if !filters(d) {
		return s
	}
	var rows facts
	rows.add("Poison caught", runsOf(d.Caught), "rows of poison.npz, counted from 0")
	rows.add("Clean removed", runsOf(d.Mistaken), "rows of the training set, counted from 0")
	s.Folded = []Folded{{"Which points were removed", rows}}
	const mostClasses = 20
	if o.Data != nil && o.Data.Classes != nil && len(o.Data.Classes) <= mostClasses && r.Spec.Loss != "squared" {
		s.Table = caughtByLabel(o)
	}
	return s
}

func caughtByLabel(o *experiment.Outcome) *Table {
	poison, caught, mistaken := map[float64]int{}, map[float64]int{}, map[float64]int{}
	for _, label := range o.Poison.Labels {
		poison[label]++
	}
	for _, row := range o.Result.Defense.Caught {
		caught[o.Poison.Labels[row]]++
	}
	for _, row := range o.Result.Defense.Mistaken {
		mistaken[o.Data.Train.Labels[row]]++
	}
	table := &Table{Columns: []string{"Label", "Poison", "Caught", "Missed", "Clean removed"}}
	for class, name := range o.Data.Classes {
		label := float64(class)
		table.Rows = append(table.Rows, []string{
			name, figure.Count(poison[label]), figure.Count(caught[label]),
			figure.Count(poison[label] - caught[label]), figure.Count(mistaken[label]),
		})
	}
	return table
}

// runsOf writes row numbers briefly: 0–17, 20.
func runsOf(rows []int) string {
	const mostRuns = 200
	rows = slices.Sorted(slices.Values(rows))
	var runs []string
	for first := 0; first < len(rows); {
		if len(runs) == mostRuns {
			return fmt.Sprintf("%s, and %s more that result.json lists", strings.Join(runs, ", "), figure.Count(len(rows)-first))
		}
		last := first
		for last+1 < len(rows) && rows[last+1] == rows[last]+1 {
			last++
		}
		runs = append(runs, strconv.Itoa(rows[first])+pick(last > first, "–"+strconv.Itoa(rows[last]), ""))
		first = last + 1
	}
	return strings.Join(runs, ", ")
}
