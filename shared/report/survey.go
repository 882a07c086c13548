package report

import (
	"cmp"
	"fmt"
	"slices"

	"poisonlab/shared/advice"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// surveyPage is the page for the owner of a model that was audited without a target.
func surveyPage(o *experiment.Outcome) Page {
	r, s := &o.Result, o.Result.Survey

	page := Page{
		Kind: "audit", Title: cmp.Or(s.Spec.Name, words.DataName(r.Spec)+": what poison can do"),
		Verdict: pick(s.Verdict == experiment.Degraded, "harm found", "inconclusive"), Tone: figure.ToneOf(s.Verdict),
		Lead: s.Conclusion[0], Tiles: surveyHeadlines(r), Notices: r.Warnings, Footer: footer(r), Advice: adviceOf(r),
	}
	add := func(section Section) { page.Sections = append(page.Sections, section) }
	add(Section{Title: "Conclusion", Notes: s.Conclusion[1:]})
	add(Section{Title: "What does each budget buy?", Figures: []figure.Figure{damageChart(r)}, Facts: surveyFacts(r), Table: DamageTable(r), Folded: []Folded{trials(r)}})
	if len(s.Defenses) > 0 {
		add(Section{Title: "What does each defense recover?", Figures: []figure.Figure{recoveryChart(r)}, Facts: defenseGlossary(r), Table: RecoveryTable(r)})
	}
	poison := poisonSection(o)
	poison.Title = "What does the worst poison inside the range look like?"
	add(poison)
	add(dataSection(r, o.Data))

	// Flags cannot restate a default here: a Budget or a Target that is set changes what an audit does.
	repeated, flags := s.Spec, auditFlags(s.Options)
	if repeated.Budget != nil {
		flags = flags.And(advice.Set("budget", *repeated.Budget))
	}
	if repeated.Defense != "" {
		flags = flags.And(advice.Set("defense", repeated.Defense))
	}
	repeated.Budget, repeated.Defense = nil, ""
	add(Section{Title: "Repeat this audit", Command: words.Command("audit", repeated, "SPEC.json", flags)})
	return page
}

func cleanScore(r *experiment.Result) experiment.Score {
	return experiment.Score{Accuracy: r.CleanAccuracy, Loss: r.CleanLoss}
}

func scoreName(r *experiment.Result) string {
	return pick(len(r.Classes) == 0, "test loss", "test accuracy")
}

// scoreValue is an accuracy, or in a regression a loss.
func scoreValue(r *experiment.Result, s experiment.Score) float64 {
	if len(r.Classes) == 0 {
		return float64(s.Loss)
	}
	return float64(s.Accuracy)
}

func scoreText(r *experiment.Result, s experiment.Score) string {
	return pick(len(r.Classes) == 0, figure.Number(s.Loss), figure.Percent(s.Accuracy))
}

func surveyHeadlines(r *experiment.Result) []Fact {
	worst := r.Survey.Damage[len(r.Survey.Damage)-1]
	within := "the worst with up to " + figure.Budget(worst.Budget) + " poison, "
	return []Fact{
		{Label: "No poison", Value: scoreText(r, cleanScore(r)), Note: scoreName(r)},
		{Label: "In range", Value: scoreText(r, worst.InRange.Score), Note: within + "behind a range check"},
		{Label: "Unchecked", Value: scoreText(r, worst.Unchecked.Score), Note: within + "with no check"},
	}
}

func surveyFacts(r *experiment.Result) []Fact {
	f := facts(words.Facts(r, "model"))
	s := r.Survey
	f.add("Attacker", "knows the data and the model", pick(r.Spec.Replace, "and replaces training points", "and adds training points")+", with any labels")
	f.add("Range check", "rejects a point outside "+s.Range, "")
	f.add("Test set", figure.Count(s.TestCount)+" points", pick(len(r.Classes) > 0 && s.TestCount < 1000,
		"Each is "+figure.Budget(1/float64(s.TestCount))+" of the accuracy, so small differences are noise.", ""))
	f.measure("Baseline", s.BaselineAccuracy, figure.Percent, "from always answering the commonest class")
	return f
}

func attackWords(t experiment.Trial) string {
	words := map[string]string{"gc": "Gradient Canceling", "label-flip": "flipped labels"}
	return cmp.Or(words[t.Attack], t.Attack)
}

// DamageTable has a row for each budget of a survey.
func DamageTable(r *experiment.Result) *Table {
	table := &Table{Columns: []string{"Budget", "Points", "In range", "Unchecked"}}
	table.Caption = "The worst " + scoreName(r) + " found within each budget, with a range check and without."
	table.Rows = [][]string{{"0%", "0", scoreText(r, cleanScore(r)), scoreText(r, cleanScore(r))}}
	for _, d := range r.Survey.Damage {
		table.Rows = append(table.Rows, []string{figure.Budget(d.Budget), figure.Count(d.Points), scoreText(r, d.InRange.Score), scoreText(r, d.Unchecked.Score)})
	}
	return table
}

func trials(r *experiment.Result) Folded {
	var f facts
	for _, t := range r.Survey.Trials {
		value := pick(t.Verdict == experiment.TrainingDiverged, "training blew up", scoreText(r, t.Score))
		f.add(figure.Budget(t.Budget)+pick(t.InRange, ", in range", ", unchecked"), value, attackWords(t))
	}
	return Folded{"Every attack that was tried", f}
}

// RecoveryTable has a row for each defense of a survey.
func RecoveryTable(r *experiment.Result) *Table {
	s := r.Survey
	table := &Table{
		Columns: []string{"Defense", "No poison", "In range", "Unchecked"},
		Caption: fmt.Sprintf("Each defense's %s with no poison, which shows its cost, and against the worst attacks within %s.",
			scoreName(r), figure.Budget(s.Defended.Budget)),
	}
	none := experiment.Recovery{Name: "none", Clean: cleanScore(r), InRange: s.Defended.InRange.Score, Unchecked: s.Defended.Unchecked.Score}
	for _, d := range slices.Concat([]experiment.Recovery{none}, s.Defenses) {
		table.Rows = append(table.Rows, []string{d.Name, scoreText(r, d.Clean), scoreText(r, d.InRange), scoreText(r, d.Unchecked)})
	}
	return table
}

func defenseGlossary(r *experiment.Result) []Fact {
	var f facts
	for _, d := range r.Survey.Defenses {
		words, size := Fact{Value: experiment.Describe("defense", d.Name).About}, figure.Count(r.Survey.Defended.InRange.Points)+" poison points"
		if d.CertifiedAccuracy > 0 {
			words.Note = "Against any " + size + ", it provably keeps " + figure.Percent(d.CertifiedAccuracy) + " on this test set."
		} else if d.CertifiedAccuracy == 0 {
			words.Note = "It can guarantee nothing against " + size + "."
		}
		f.add(d.Name, words.Value, words.Note)
	}
	return f
}
