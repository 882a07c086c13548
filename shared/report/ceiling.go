package report

import (
	"cmp"
	"fmt"

	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// ceilingPage is the page about a certificate.
func ceilingPage(o *experiment.Outcome) Page {
	r, c := &o.Result, o.Result.Ceiling
	var tiles facts
	if len(r.Classes) == 0 {
		tiles.add("Ceiling", figure.CeilingLoss(c.Loss), "on the training loss, proven")
		tiles.add("With no poison", figure.Number(c.Clean.Loss), "on the same rows")
	} else {
		note := pick(r.Metric == "balanced", "balanced error on the training rows", "of the training rows wrong")
		tiles.add("Ceiling", figure.CeilingShare(figure.Judged(r, c.Mistakes)), note+", proven")
		tiles.add("With no poison", figure.Percent(figure.Judged(r, c.Clean)), "on the same rows")
	}
	tiles.add("Rows covered", figure.Count(c.Rows), "added to "+figure.Count(r.CleanCount)+" trusted ones")
	tiles.add("Turned away", figure.Percent(experiment.Number(c.TurnedAway)), "of the honest test rows")
	return Page{
		Kind:    "certificate",
		Title:   cmp.Or(r.Spec.Name, fmt.Sprintf("%s, %s gate, %s budget", words.DataName(r.Spec), c.Gate, figure.Budget(c.Budget))),
		Verdict: string(r.Verdict), Tone: CeilingTone(r), Lead: r.Explanation,
		Tiles: tiles, Notices: r.Warnings, Footer: footer(r), Advice: adviceOf(r),
		Sections: []Section{
			{Title: "How bad can it get?", Figures: []figure.Figure{figure.Ceiling(r)}, Facts: ceilingGuide(r), Table: CeilingTable(r)},
			{Title: "When does the ceiling hold?", Notes: CeilingConditions(r)},
			{
				Title: "The gate", Facts: GateFacts(c), Table: regionTable(o.Gate),
				Notes:   []string{"gate.json has the whole rule. In this folder, hold a file of new rows against it with:"},
				Command: "poisonlab screen . new-rows.csv",
			},
			dataSection(r, o.Data),
			{
				Title: "Check or repeat this", Command: words.Command("certify", certifyKeys(askedSpec(r)), "result.json", nil),
				Notes:  []string{"poisonlab verify proves the ceiling again from this folder and the data, with code of its own. To make it afresh:"},
				Folded: []Folded{{"Time in each stage", timings(r.Timings)}},
			},
		},
	}
}

// certifyKeys returns a Spec less the keys that certify has no flag for.
func certifyKeys(spec experiment.Spec) experiment.Spec {
	for _, key := range experiment.Keys() {
		if !experiment.CertifyTakes(key.Name) {
			key.Set(&spec, nil)
		}
	}
	return spec
}

// CeilingTone colours a certificate's verdict. A ceiling that is nearer to a constant
// guess than to the clean model is no reason to feel safe.
func CeilingTone(r *experiment.Result) figure.Tone {
	c := r.Ceiling
	if r.Verdict == experiment.Certified && 2*figure.Judged(r, c.Mistakes) <= figure.Judged(r, c.Clean)+figure.Judged(r, c.Guess) {
		return figure.Safe
	}
	return figure.Unclear
}

// CeilingTable has each figure of the training rows with no poison, and at the worst.
func CeilingTable(r *experiment.Result) *Table {
	c := r.Ceiling
	t := &Table{Columns: []string{"Training rows", "No poison", "Ceiling", "Constant guess"}}
	if len(r.Classes) == 0 {
		t.Rows = [][]string{{"Loss", figure.Number(c.Clean.Loss), figure.CeilingLoss(c.Loss), figure.Number(c.Guess.Loss)}}
		return t
	}
	t.Rows = [][]string{
		{"Error", figure.Percent(c.Clean.Error), figure.CeilingShare(c.Error), figure.Percent(c.Guess.Error)},
		{"Balanced error", figure.Percent(c.Clean.BalancedError), figure.CeilingShare(c.BalancedError), figure.Percent(c.Guess.BalancedError)},
	}
	for class, name := range r.Classes[:min(len(r.Classes), mostClassesShown)] {
		t.Rows = append(t.Rows, []string{"Class " + name, figure.Percent(c.Clean.ByClass[class]), figure.CeilingShare(c.ByClass[class]), ""})
	}
	t.Caption = "Each ceiling holds by itself, and no one poison need reach them all. One of 100% proves nothing."
	return t
}

// mostClassesShown keeps a table on a screen. result.json has every class.
const mostClassesShown = 20

func ceilingGuide(r *experiment.Result) []Fact {
	var f facts
	f.add("The ceiling", "an upper bound", "It covers every attack, known or not. The worst real one may do far less; poisonlab audit looks for it.")
	f.add("Model", r.Spec.Model+pick(r.Spec.Frozen, ", last layer only", ""), fmt.Sprintf("%s loss, λ = %g", r.Spec.Loss, r.Ceiling.WeightDecay))
	if len(r.Classes) > 0 {
		f.measure("Test accuracy", r.CleanAccuracy, figure.Percent, "with no poison")
	}
	return f
}

var gateRules = map[string]string{
	"range":  "every feature in its valid range",
	"sphere": "in the valid range, and near its class's mean",
	"slab":   "in the valid range, near its class's mean, and not far along the line between the means",
}

// GateFacts say what a ceiling's gate is, and what it costs.
func GateFacts(c *experiment.Ceiling) []Fact {
	var f facts
	f.add("Gate", c.Gate, gateRules[c.Gate])
	f.add("Would admit", figure.Percent(experiment.Number(c.Admitted)), "of the training rows, which never face it")
	f.add("Turns away", figure.Percent(experiment.Number(c.TurnedAway)), "of the honest test rows")
	return f
}

// CeilingConditions lists what a ceiling rests on.
func CeilingConditions(r *experiment.Result) []string {
	c := r.Ceiling
	conditions := []string{
		fmt.Sprintf("The %s training rows are trusted. All are trained on, and none is changed.", figure.Count(r.CleanCount)),
		fmt.Sprintf("Rows are only added, at most %s in all, and each passes the gate.", figure.Count(c.Rows)),
		fmt.Sprintf("Training reaches the minimiser of the %s loss with λ = %g. The features' scaling, and any class weights, stay as the trusted rows set them.", r.Spec.Loss, c.WeightDecay),
	}
	if r.Spec.Frozen {
		conditions = append(conditions, "Only the last layer is retrained. The gate is on that layer's inputs, so a row must be embedded to face it: a valid input can fail.")
	}
	return append(conditions, "The ceiling is about the training rows. About new data it is only an estimate.")
}

// regionTable is nil for a range gate, which has no radii.
func regionTable(g *experiment.Gate) *Table {
	if g == nil || g.Regions[0].Radius == 0 {
		return nil
	}
	t := &Table{Columns: []string{"Class", "Radius"}, Caption: "Distances are in the model's input units, after scaling."}
	if len(g.Regions[0].HalfWidths) == 2 {
		t.Columns = append(t.Columns, "Slab's half-width")
	}
	for y, region := range g.Regions[:min(len(g.Regions), mostClassesShown)] {
		row := []string{cmp.Or(region.Class, "all rows"), chart.Number(region.Radius)}
		if len(region.HalfWidths) == 2 {
			row = append(row, chart.Number(region.HalfWidths[1-y]))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
