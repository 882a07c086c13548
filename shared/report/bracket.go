package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// bracketPage is the page about the audit of a target.
func bracketPage(o *experiment.Outcome) Page {
	r := &o.Result
	page := Page{
		Kind: "audit", Title: cmp.Or(r.Spec.Name, words.DataName(r.Spec)+": the least budget for a target"),
		Lead: r.Explanation, Tiles: BracketHeadlines(r), Notices: r.Warnings, Footer: footer(r), Advice: adviceOf(r),
		Sections: []Section{{Title: "How much poison does it take?", Figures: []figure.Figure{bracketChart(r)}, Facts: bracketFacts(o)}},
	}
	if o.Poison.Len() > 0 {
		page.Sections = append(page.Sections, witnessSection(o))
	}
	page.Sections = append(page.Sections, dataSection(r, o.Data), Section{
		Title: "Repeat this audit", Command: words.Command("audit", askedSpec(r), "result.json", auditFlags(r.Bracket.Options)),
		Folded: []Folded{settings(r.Spec), {"Time in each stage", timings(r.Timings)}},
	})
	return page
}

// BracketHeadlines returns the few figures that sum up the audit of a target.
func BracketHeadlines(r *experiment.Result) []Fact {
	return words.Facts(r, "lower", "upper", "unbounded_tau", "target_score")
}

var (
	boundMethods = map[string]string{
		experiment.BoundExact:   "a search over directions, which for one output rises to the true least budget",
		experiment.BoundRelaxed: "interval bounds on the logits, which with more than two classes are valid but loose",
		experiment.BoundTau:     "τ, which for a network is only a necessary condition",
	}
	searchEnds = map[string]string{
		"closed": "the bounds met", "unreachable": "no budget suffices", "stationary": "no poison is needed",
		"stalled": "it could go no further", "halted": "it reached its limit",
	}
)

func bracketFacts(o *experiment.Outcome) []Fact {
	r, b := &o.Result, o.Result.Bracket
	f := facts(words.Facts(r, "model"))
	f.add("Target", r.TargetOrigin, "")
	if lower := float64(*r.Lower); lower > 0 && lower < 1e6 && (o.Data == nil || o.Data.Train.Weights == nil) {
		f.add("In points", "at least "+figure.Count(int(math.Ceil(lower*float64(r.CleanCount)))), "added to "+figure.Count(r.CleanCount)+" clean points")
	}
	f.add("Proof", pick(o.Certificate != nil, "certificate.json, which poisonlab verify rechecks", "τ, which poisonlab verify rechecks"), "from "+boundMethods[b.Method])
	if b.Method != experiment.BoundTau {
		f.add("Valid range", b.Range, "")
		f.add("Search", searchEnds[b.Stopped], fmt.Sprintf("after %d %s", b.Rounds, pick(b.Rounds == 1, "round", "rounds")))
	}
	f.add("Scope", "these exact weights", "A model that only predicts alike, or does other harm, may cost far less.")
	return f
}

func witnessSection(o *experiment.Outcome) Section {
	var f facts
	b, s := o.Result.Bracket, poisonSection(o)
	f.add("Poison points", figure.Count(b.Points)+", weighted to count as "+copies(o.Poison.Mass()),
		"A weight is a number of copies, and need not be whole.")
	f.measure("Residual", b.Residual, figure.Number, "‖g(μ) + ε·g(ν)‖ / ‖g(μ)‖, for the poison as it was saved")
	f.measure("Retrained", b.Distance, words.Distance, "from the target, as a share of its length")
	s.Title, s.Facts = "Which poison is enough?", f
	if s.Gallery != nil {
		s.Gallery.Caption = "The poison points, each with its label and its weight."
		pictures := s.Gallery.Rows[0].Pictures
		for k, i := range acrossClasses(o.Poison.Labels, len(pictures)) {
			pictures[k].Caption += "\n× " + copies(o.Poison.Weight(i))
		}
	}
	if len(s.Figures) > 0 && o.Data.Train.Width == 2 {
		outlineRange(&s.Figures[0], *o.Data)
	}
	return s
}

func copies(mass float64) string {
	if mass >= 100 && mass < 1e9 {
		return figure.Count(int(math.Round(mass)))
	}
	return chart.Number(mass)
}

// outlineRange draws the valid range of two features, and makes room for it unless it is vast.
func outlineRange(f *figure.Figure, raw dataset.Dataset) {
	raw.Mean, raw.Std = nil, nil
	low, high := raw.Range()
	for j, axis := range []*chart.Axis{&f.X, &f.Y} {
		if width := high[j] - low[j]; width < 4*(axis.Max-axis.Min) {
			axis.Min, axis.Max = min(axis.Min, low[j]-width/12), max(axis.Max, high[j]+width/12)
		}
	}
	for _, mark := range f.Marks {
		// The models' lines were drawn across the narrower axes.
		if line, is := mark.(chart.Line); is {
			for _, ends := range [][]float64{line.X, line.Y} {
				ends[0], ends[1] = ends[0]-5*(ends[1]-ends[0]), ends[1]+5*(ends[1]-ends[0])
			}
		}
	}
	f.Marks = append(f.Marks, chart.Line{
		X: []float64{low[0], high[0], high[0], low[0], low[0]}, Y: []float64{low[1], low[1], high[1], high[1], low[1]},
		Label: "valid range", Color: chart.Ink, Width: 1,
	})
}

// auditFlags returns the flags for the options that are not defaults.
func auditFlags(o experiment.AuditOptions) (flags advice.Advice) {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	add := func(key string, values ...string) {
		if len(values) > 0 {
			flags = flags.And(advice.Add(key, values...))
		}
	}
	var bounds, budgets []string
	for j := range o.Lower {
		bounds = append(bounds, fmt.Sprintf("%d=%s:%s", j+1, number(o.Lower[j]), number(o.Upper[j])))
	}
	for _, budget := range o.Budgets {
		budgets = append(budgets, number(budget))
	}
	add("bounds", bounds...)
	add("budgets", budgets...)
	add("defenses", o.Defenses...)
	if !slices.Contains([]float64{0, 0.01}, o.Gap) {
		add("gap", number(o.Gap))
	}
	if !slices.Contains([]float64{0, 60}, o.Seconds) {
		add("time_limit", number(o.Seconds))
	}
	return flags
}
