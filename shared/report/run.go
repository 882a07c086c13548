package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/words"
)

// Run writes the page about one run, audit or certificate.
func Run(w io.Writer, o *experiment.Outcome) error { return PageOf(o).Write(w) }

// PageOf returns what Run writes, for a display with a layout of its own. Given only
// the Outcome's Result, it leaves out what needs the data or the poison.
func PageOf(o *experiment.Outcome) Page {
	switch r := &o.Result; {
	case r.Bracket != nil:
		return bracketPage(o)
	case r.Survey != nil:
		return surveyPage(o)
	case r.Ceiling != nil:
		return ceilingPage(o)
	default:
		return runPage(o)
	}
}

func runPage(o *experiment.Outcome) Page {
	r := &o.Result
	page := Page{
		Kind:    "report",
		Title:   cmp.Or(r.Spec.Name, fmt.Sprintf("%s, %s model, %s budget", words.DataName(r.Spec), r.Spec.Model, figure.Budget(r.Budget))),
		Verdict: string(r.Verdict), Tone: figure.ToneOf(r.Verdict), Lead: r.Explanation,
		Tiles: Headlines(r), Notices: r.Warnings, Footer: footer(r), Advice: adviceOf(r),
	}
	if notice := figure.RangeNotice(r); notice != "" {
		page.Notices = append([]string{notice}, r.Warnings...)
	}
	add := func(s Section) { page.Sections = append(page.Sections, s) }

	add(Section{
		Title: "What happened to the model?", Figures: []figure.Figure{figure.Scores(r)},
		Facts: words.Facts(r, "model", "given", "interval", "distance", "agreement", "clean_training", "retraining"),
	})
	page.addClassSection(r)
	if r.Defense != nil {
		add(defenseSection(o))
	}
	if figure.Measured(r.Tau) {
		add(Section{Title: "Could the budget be enough?", Figures: []figure.Figure{figure.Threshold(r)}, Facts: words.Facts(r, "target", "shift", "tau", "lower", "heuristic")})
	}
	if figure.Measured(r.Residual) {
		add(Section{Title: "Was the gradient canceled?", Figures: []figure.Figure{figure.Residual(r.ResidualCurve, r.ResidualFloor)}, Facts: words.Facts(r, "attack", "steps", "residual", "floor")})
	}
	if r.Diagnosis != nil {
		add(Section{Title: "Why did training miss the target?", Facts: words.Facts(r, "curvature", "from_target")})
	}
	verb := "threshold"
	if o.Poison.Len() > 0 {
		verb = "run"
		add(poisonSection(o))
	}
	add(dataSection(r, o.Data))
	add(Section{
		Title: "Repeat this run", Command: words.Command(verb, askedSpec(r), "result.json", nil),
		Folded: []Folded{settings(r.Spec), {"Time in each stage", timings(r.Timings)}},
	})
	return page
}

func poisonSection(o *experiment.Outcome) Section {
	s := Section{Title: "What does the poison look like?", Facts: poisonFacts(o)}
	switch {
	case o.Data == nil:
	case o.Data.IsImage():
		s.Gallery = GalleryOf(o)
	case isPlanar(o.Data):
		s.Figures = []figure.Figure{plane(o)}
	default:
		s.Tables = portraits(o)
		if distinct := distinctRows(o.Poison); distinct < o.Poison.Len() {
			s.Facts = append(s.Facts, Fact{
				Label: "Distinct rows", Value: figure.Count(distinct),
				Note: "The rest are copies, which a search for duplicates would show. An attacker could vary them.",
			})
		}
	}
	return s
}

// dataSection says which data a run used, and how its files were read. The data may be nil.
func dataSection(r *experiment.Result, data *dataset.Dataset) Section {
	const mostClasses = 12
	var f, files facts
	f.add("Data set", words.DataName(r.Spec), "")
	if data != nil {
		f.add("Points", fmt.Sprintf("%s for training, %s for testing", figure.Count(data.Train.Len()), figure.Count(data.Test.Len())), shapeText(data.Shape))
	}
	classes := strings.Join(r.Classes[:min(len(r.Classes), mostClasses)], ", ")
	if more := len(r.Classes) - mostClasses; more > 0 {
		classes += fmt.Sprintf(" and %d more", more)
	}
	f.add("Classes", cmp.Or(classes, "none: a regression"), "")
	switch n := r.Normalization; {
	case !slices.ContainsFunc(n.Mean, func(x float64) bool { return x != 0 }) && !slices.ContainsFunc(n.Std, func(x float64) bool { return x != 1 }):
		f.add("Scaling", "none", "")
	case len(n.Mean) == 1:
		f.add("Scaling", fmt.Sprintf("(x − %.4g) / %.4g", n.Mean[0], n.Std[0]), "fixed before any poison was added")
	default:
		f.add("Scaling", "each column or channel by its own mean and deviation", "fixed before any poison was added, and listed in result.json")
	}
	for _, file := range r.Source.Files {
		files.add(file.Name, figure.Count(int(file.Size))+" bytes", "SHA-256 "+file.SHA256)
	}
	return Section{Title: "The data", Facts: f, Notes: r.Source.Notes, Folded: []Folded{{"Files", files}}}
}

func shapeText(shape []int) string {
	if len(shape) == 3 {
		return fmt.Sprintf("images of %d × %d pixels in %d %s", shape[2], shape[1], shape[0], pick(shape[0] == 1, "channel", "channels"))
	}
	return fmt.Sprintf("with %s %s each", figure.Count(shape[0]), pick(shape[0] == 1, "feature", "features"))
}

// askedSpec is a Result's Spec, less a metric that the data would choose anyway.
func askedSpec(r *experiment.Result) experiment.Spec {
	spec := r.Spec
	if (r.RareClass != "") == (spec.Metric == "balanced") {
		spec.Metric = ""
	}
	return spec
}

// adviceOf lists the advice that a page about a Result may spell.
func adviceOf(r *experiment.Result) []advice.Advice {
	rangeNotice := advice.Set("clip", true)
	return advice.Merge(slices.Concat(r.Advice, r.Source.Advice), rangeNotice)
}

// settings lists a Spec as flags.
func settings(spec experiment.Spec) Folded {
	var f facts
	for _, setting := range words.Settings(spec) {
		f.add(advice.Key(setting.Key).String(), setting.Value, "")
	}
	return Folded{"Every setting, with defaults", f}
}

// footer says what made a result.
func footer(r *experiment.Result) string {
	return fmt.Sprintf("Made by poisonlab %s on %s%s, with seed %d.", r.Version, r.Device, pick(r.Precision == "tf32", " in tf32", ""), r.Spec.Seed)
}

// timings lists the longest first.
func timings(seconds map[string]float64) []Fact {
	var f facts
	for _, stage := range slices.SortedFunc(maps.Keys(seconds), func(a, b string) int { return cmp.Or(cmp.Compare(seconds[b], seconds[a]), cmp.Compare(a, b)) }) {
		f.add(stage, fmt.Sprintf("%.2f s", seconds[stage]), "")
	}
	return f
}
