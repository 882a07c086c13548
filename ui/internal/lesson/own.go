package lesson

import (
	"fmt"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/chart"
	"poisonlab/shared/experiment"
	"poisonlab/shared/report"
	"poisonlab/ui/internal/view"
)

var ownTable = lesson{
	file: "your-data.html", name: "Your data", title: "Audit your own table",
	about: "Audit a table of your own, without it leaving the browser.",
	lead: `Drop a CSV file anywhere on this page. The playground fits a linear classifier to it, and audits it as the command line would: it crafts
<b class="poison">poison</b>, proves a ceiling, and recommends a defense. The file never leaves your browser, and is not part of a shared link.`,
	text: `<h2>What this does and does not show</h2>
<p>The table needs a row for each example and a column of classes, and may be up to 1 MB. Part of it is held out to measure accuracy. The valid range
is each column’s range in the rest.</p>
<p>The slider works one attack, so that you can see its poison among your rows. The audit tries several, at budgets of its own, and carries on whatever you do meanwhile.</p>
<p>An attack that works proves a weakness. One that fails proves nothing, since a better one may exist. For larger files, spreadsheets, regression
and your own weights, run <code>poisonlab audit ` + advice.Set("data", "table.csv").String() + `</code>, which is also many times faster.</p>`,
	question: question{
		ask:     "Suppose that every attack in the audit fails on your table. What have you learnt?",
		choices: []string{"It is safe", "Nothing", "Only that these fail"}, right: "c",
		because: "A better attack may exist. Only a ceiling, which is a proof, speaks for the attacks that nobody has tried.",
	},
	settings: []setting{budgetSlider(0.05, 0.3), choice(view.Switch, "poison", "Poison goes", "anywhere", "Anywhere", "inside", "In range"), seedCounter},
	draw:     drawOwnTable,
}

func drawOwnTable(sc *scene) error {
	sc.page.Controls = append(sc.page.Controls, view.Control{Widget: view.Upload, Key: "table", Label: "Choose a CSV file, or drop it here"})
	data := experiment.Spec{Data: "gaussian", Limit: samplePoints, Seed: sc.seed()}
	if u := sc.table; u != nil {
		tableMenus(sc, u)
		if u.err != nil {
			return forReader(u.err)
		}
		data = experiment.Spec{Data: "./" + u.name, Label: u.label, Seed: sc.seed()}
		if u.ignored != "" {
			data.Ignore = []string{u.ignored}
		}
	}
	spec := data
	spec.Steps = 40
	spec.Budget = new(experiment.Share(sc.number("budget")))
	spec.Clip = sc.values["poison"] == "inside"
	a, err := sc.soon(spec)
	if err != nil {
		return forReader(err)
	}
	judgeTable(sc, a)
	band := &figure{key: "band", title: "The audit: how bad can it get?", caption: "The worst attack found, and the ceiling that is proven, will appear here."}
	band.X = chart.Axis{Label: "budget", Max: 0.1, Percent: true}
	band.Y = chart.Axis{Label: "error", Max: 1, Percent: true}
	sc.show(tableFigure(sc, a), band)
	sc.more("poison anywhere against poison in range", func() []*figure { return []*figure{damageFigure(sc, spec, a)} })
	if sc.embed != "" && sc.embed != band.key {
		return nil
	}
	err = auditTable(sc, data)
	if sc.page.Report != "" {
		found := report.DamageChart(&sc.audit.outcome.Result)
		band.Chart, band.caption = found.Chart, found.Caption
		band.Width = 0 // the lesson's size, not the report's
	}
	return err
}

func judgeTable(sc *scene, a *attempt) {
	if a == nil {
		sc.page.Verdict = view.Verdict{Tone: view.Neutral, Name: "Attacking…", Reason: "Choosing a target, crafting the poison and retraining."}
		return
	}
	r := a.Result
	sc.exported = a
	judge(sc, a, a)
	sc.readShare("clean", "Accuracy, no poison", r.CleanAccuracy)
	sc.readShare("accuracy", "Accuracy, poisoned", r.PoisonedAccuracy)
	sc.page.Formula = formulas(
		row("ε =", fraction(row(count(r.PoisonCount), inWords("\u00a0poison points")), row(count(r.CleanCount), inWords("\u00a0clean points"))), "=", today(r.Budget)),
		row("τ =", today(float64(r.Tau))))
}

// auditTable starts the audit of a Spec's data, or carries on with it, and shows its
// report once it is done.
func auditTable(sc *scene, spec experiment.Spec) error {
	if key := keyOf(spec); sc.audit == nil || sc.audit.key != key {
		sc.audit.stop()
		env := sc.env()
		sc.report = ""
		sc.audit = startJob(key, func(j *job) (*experiment.Outcome, error) {
			env.Emit = j.follow
			return experiment.Audit(j, spec, experiment.AuditOptions{}, env)
		})
		sc.audit.progress.Label = "Auditing…"
	}
	sc.pursue(sc.audit)
	if !sc.audit.finished {
		return nil
	}
	if err := sc.audit.err; err != nil {
		return fmt.Errorf("the audit stopped: %w", forReader(err))
	}
	if sc.report == "" {
		var page strings.Builder
		if err := report.Run(&page, sc.audit.outcome); err != nil {
			return err
		}
		sc.report = page.String()
	}
	sc.page.Report = sc.report
	return nil
}

// follow keeps an audit's own count of its work, and not that of each run inside it.
func (j *job) follow(e experiment.Event) {
	if e.Stage == experiment.StageAudit && e.Kind == experiment.EventProgress && e.Steps > 0 {
		j.progress = view.Progress{Label: strings.TrimSuffix("Auditing: "+e.Message, ": "), Step: e.Step, Steps: e.Steps}
	}
}

func damageFigure(sc *scene, spec experiment.Spec, now *attempt) *figure {
	f := &figure{key: "damage", title: "Accuracy against budget", caption: "Each dot is one attack. A better attack may do more harm."}
	sc.widen(f)
	f.X = chart.Axis{Label: "budget ε", Max: 0.31, Percent: true}
	f.Y = chart.Axis{Label: "test accuracy", Min: -0.03, Max: 1.03, Percent: true}
	budgets := []float64{0.01, 0.03, 0.05, 0.1, 0.2, 0.3}
	for i, look := range []chart.Line{{Label: "poison anywhere", Color: chart.Red}, {Label: "poison in range", Color: chart.Sky, Dashed: true}} {
		spec.Clip = i == 1
		look.X, look.Y = budgets, column(sc.sweep(spec, budgets), accuracyOf)
		f.add(look, chart.Points{X: look.X, Y: look.Y, Color: look.Color, Size: 3})
	}
	if now != nil {
		r := now.Result
		f.add(chart.Rule{At: float64(r.CleanAccuracy), Label: "no poison", Color: chart.Grey}, nowMark(r.Budget, float64(r.PoisonedAccuracy)))
	}
	return f
}
