package lesson

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var ownTable = lesson{
	file: "your-data.html", name: "Your data", title: "Try your own table",
	about: "Audit a table of your own, without it leaving the browser.",
	lead: `Drop a CSV file anywhere on this page. The playground fits a linear classifier to it, finds a harmful <b class="target">target</b> that the budget can
afford, crafts the <b class="poison">poison</b> and retrains. The file never leaves your browser, and is not part of a shared link.`,
	text: `<h2>What this does and does not show</h2>
<p>The table needs a row for each example and a column of classes, and may be up to 1 MB. Part of it is held out to measure accuracy. The valid range
is each column’s range in the rest.</p>
<p>An attack that works proves a weakness. One that fails proves nothing, since a better one may exist. For larger files, spreadsheets, regression,
your own weights and a full report with defenses, run <code>poisonlab audit ` + advice.Set("data", "table.csv").String() + `</code>.</p>`,
	question: question{
		ask:     "With a budget of 5% and no check on its range, how far can poison bring a good linear model down?",
		choices: []string{"About 5 points", "To a coin toss", "Below a coin toss"}, right: "c",
		because: "It does on the built-in sample. A target that reverses the predictions is cheap once its weights are small. Keep the poison in range, and most of the harm goes.",
	},
	settings: []setting{budgetSlider(0.05, 0.3), choice(view.Switch, "poison", "Poison goes", "anywhere", "Anywhere", "inside", "In range"), seedCounter},
	draw:     drawOwnTable,
}

func drawOwnTable(sc *scene) error {
	sc.page.Controls = append(sc.page.Controls, view.Control{Widget: view.Upload, Key: "table", Label: "Choose a CSV file, or drop it here"})
	spec := experiment.Spec{Data: "gaussian", Limit: samplePoints, Steps: 40, Seed: sc.seed()}
	if u := sc.table; u != nil {
		sc.tableMenus(u)
		if u.err != nil {
			return errors.New(inMenus(advice.Text{Plain: u.err.Error(), Advice: advice.Of(u.err)}))
		}
		spec.Data = "./" + u.name
		spec.Limit = 0
		spec.Label = u.label
		if u.ignored != "" {
			spec.Ignore = []string{u.ignored}
		}
	}
	spec.Budget, spec.Clip = new(experiment.Share(sc.number("budget"))), sc.values["poison"] == "inside"
	a, err := sc.soon(spec)
	if err != nil {
		return err
	}
	damage := &figure{key: "damage", title: "Accuracy against budget", caption: "Each dot is one attack. A better attack may do more harm."}
	damage.X = chart.Axis{Label: "budget ε", Max: 0.31, Percent: true}
	damage.Y = chart.Axis{Label: "test accuracy", Min: -0.03, Max: 1.03, Percent: true}
	sc.page.Verdict = view.Verdict{Tone: view.Unclear, Name: "Attacking…", Reason: "Choosing a target, crafting the poison and retraining."}
	budgets := []float64{0.01, 0.03, 0.05, 0.1, 0.2, 0.3}
	for i, look := range []chart.Line{{Label: "poison anywhere", Color: chart.Red}, {Label: "poison in range", Color: chart.Sky, Dashed: true}} {
		spec.Clip = i == 1
		look.X, look.Y = budgets, column(sc.sweep(spec, budgets), accuracyOf)
		damage.add(look, chart.Points{X: look.X, Y: look.Y, Color: look.Color, Size: 3})
	}
	if len(sc.queue) > 0 {
		damage.caption = fmt.Sprintf("Attacking at other budgets: %d to go…", len(sc.queue))
	}
	sc.show(sc.tableFigure(a), damage)
	if a == nil {
		return nil
	}
	r := a.Result
	sc.exported = a
	sc.judge(a, a)
	sc.readShare("clean", "Accuracy, no poison", r.CleanAccuracy)
	sc.readShare("accuracy", "Accuracy, poisoned", r.PoisonedAccuracy)
	sc.page.Formula = formulas(row("ε =", fraction(row(count(r.PoisonCount), inWords("\u00a0poison points")), row(count(r.CleanCount), inWords("\u00a0clean points"))),
		"=", today(r.Budget)), row("τ =", today(float64(r.Tau))))
	damage.add(chart.Rule{At: float64(r.CleanAccuracy), Label: "no poison", Color: chart.Grey}, nowMark(r.Budget, float64(r.PoisonedAccuracy)))
	return nil
}

// samplePoints is the size of the built-in sample.
const samplePoints = 400

// tableFigure shows the clean points at once, and the poison when there is an attempt.
func (sc *scene) tableFigure(a *attempt) *figure {
	f := &figure{key: "table", title: "Two of the columns", caption: "A built-in sample with ten features stands in until you bring a table."}
	u := sc.table
	if u == nil {
		u = &upload{data: dataset.Synthetic("gaussian", sc.seed()), up: 1}
		train := &u.data.Train
		train.Values, train.Labels = train.Values[:samplePoints*train.Width], train.Labels[:samplePoints]
	} else {
		f.title, f.caption = u.name, ""
		for _, note := range u.data.Source.Notes {
			f.caption += inMenus(advice.Text{Plain: strings.TrimSuffix(note, "."), Advice: u.data.Source.Advice}) + ". "
		}
	}
	if a == nil {
		f.scatter(u.data, dataset.Points{}, u.across, u.up)
	} else {
		f.scatter(a.Data, a.Poison, u.across, u.up)
	}
	return f
}

// menuNames are this page's controls for the keys that a table's messages point to.
var menuNames = map[string]string{"label": "the Label menu", "ignore": "the Leave out menu"}

// inMenus words a sentence's advice for this page, where it has a menu for it.
func inMenus(text advice.Text) string {
	return text.Reword(func(a advice.Advice) string {
		if name := menuNames[a[0].Key]; name != "" && len(a) == 1 {
			return name
		}
		return "the command line’s " + a.String()
	})
}

func (sc *scene) tableMenus(u *upload) {
	menu := func(key, label, value string, options []view.Option, do func(string)) {
		sc.command(view.Control{Widget: view.Menu, Key: key, Label: label, Value: value, Options: options}, func(chosen string) {
			if slices.ContainsFunc(options, func(o view.Option) bool { return o.Value == chosen }) {
				do(chosen)
			}
		})
	}
	reading := func(key, label, otherwise string, field *string) {
		menu(key, label, cmp.Or(*field, "-"), append([]view.Option{{Value: "-", Label: otherwise}}, u.columns...), func(chosen string) {
			*field = strings.TrimPrefix(chosen, "-")
			sc.readTable()
		})
	}
	axis := func(key, label string, field *int) {
		menu(key, label, strconv.Itoa(*field), menuOf(u.data.Columns, 0), func(chosen string) { *field = int(decode(chosen)[0]) })
	}
	if u.columns != nil {
		reading("label", "Label", "Automatic", &u.label)
		reading("ignore", "Leave out", "Nothing", &u.ignored)
	}
	if u.err == nil {
		axis("across", "Across", &u.across)
		axis("up", "Up", &u.up)
	}
}

// scatter draws two features in the table's own units, on axes that hold the poison too.
func (f *figure) scatter(data *dataset.Dataset, poison dataset.Points, across, up int) {
	const mostPoints = 600
	raw := func(j int) []float64 {
		mean, std := data.Normalization(j)
		return sampled(poison.Labels, func(i int, _ float64) float64 { return poison.At(i, j)*std + mean })
	}
	axis := func(j int) chart.Axis {
		a := chart.Axis{Label: fmt.Sprint("feature ", j+1), Min: math.Inf(1), Max: math.Inf(-1)}
		if data.Columns != nil {
			a.Label = data.Columns[j]
		}
		for i := range data.Train.Len() {
			a.Min, a.Max = min(a.Min, data.Train.At(i, j)), max(a.Max, data.Train.At(i, j))
		}
		for _, x := range raw(j) {
			a.Min, a.Max = min(a.Min, x), max(a.Max, x)
		}
		margin := cmp.Or(0.08*(a.Max-a.Min), 1)
		a.Min, a.Max = a.Min-margin, a.Max+margin
		return a
	}
	f.X, f.Y = axis(across), axis(up)
	for class, name := range data.Classes {
		look := classLooks[class%2]
		look.Label, look.Size = name, 2.8
		if class >= len(classLooks) {
			look.Color, look.Shape = chart.Series(class)
		}
		if _, err := strconv.Atoi(name); err == nil {
			look.Label = "class " + name
		}
		for i, label := range data.Train.Labels[:min(mostPoints, data.Train.Len())] {
			if label == float64(class) {
				look.X, look.Y = append(look.X, data.Train.At(i, across)), append(look.Y, data.Train.At(i, up))
			}
		}
		f.add(look)
	}
	f.add(chart.Points{X: raw(across), Y: raw(up), Label: "poison", Color: chart.Red, Size: 4.5, Hollow: true, Pin: true})
}
