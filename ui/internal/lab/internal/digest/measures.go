package digest

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"poisonlab/shared/experiment"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
	"poisonlab/shared/words"
	"poisonlab/ui/internal/lab/internal/form"
)

// Dash stands for a figure that is not known.
var Dash = figure.Number(unknown)

var unknown = experiment.Number(math.NaN())

// Scores is how a run's models did on the test set: by accuracy, or in a
// regression by loss.
type Scores struct {
	Name  string
	Write func(experiment.Number) string
	// Poisoned has no defense, and DefendedClean no poison.
	Clean, Target, Poisoned, Defended, DefendedClean experiment.Number
}

// ScoresOf reads a Result, which may be that of a job still running.
func ScoresOf(r *experiment.Result) Scores {
	d := experiment.Defense{}
	if r.Defense != nil {
		d = *r.Defense
	}
	s := Scores{"accuracy", figure.Percent, r.CleanAccuracy, r.TargetAccuracy, d.UndefendedAccuracy, r.PoisonedAccuracy, d.CleanAccuracy}
	if figure.Measured(r.CleanLoss) && !figure.Measured(r.CleanAccuracy) {
		s = Scores{"loss", figure.Number, r.CleanLoss, r.TargetLoss, d.UndefendedLoss, r.PoisonedLoss, d.CleanLoss}
	}
	if r.Defense == nil {
		s.Poisoned = s.Defended
		s.Defended = unknown
		s.DefendedClean = unknown
	}
	return s
}

// Last is the score of the retrained model, after any defense.
func (s Scores) Last() experiment.Number {
	if figure.Measured(s.Defended) {
		return s.Defended
	}
	return s.Poisoned
}

// Change writes the way from the clean model's score to the last model's, by the run's metric.
func Change(job protocol.Job) string {
	if job.Order != nil || job.Result == nil || !figure.Measured(ScoresOf(job.Result).Last()) {
		return Dash
	}
	return words.Of(job.Result, "score").Value
}

// Tile is one of the few figures that sum a run up.
type Tile struct {
	Key string
	words.Fact
}

// Tiles has a Tile for each figure that the run will measure, known yet or not.
func Tiles(r *experiment.Result) []Tile {
	keys := []string{"clean"}
	if r.Spec.Target != "none" {
		keys = append(keys, "tau", "residual")
	}
	if r.Spec.Retrain == nil || *r.Spec.Retrain {
		keys = append(keys, "poisoned")
	}
	if r.Spec.Defense != "none" {
		keys = append(keys, "defended")
	}
	var tiles []Tile
	for _, key := range keys {
		fact := words.Of(r, key)
		fact.Value = cmp.Or(fact.Value, Dash)
		tiles = append(tiles, Tile{key, fact})
	}
	if rare := words.Of(r, "rare"); rare.Value != "" {
		tiles = append(tiles, Tile{"rare", rare})
	}
	return tiles
}

// Row is one figure or setting, for each of several runs.
type Row struct {
	Label  string
	Values []string
}

// Differs reports whether the runs disagree.
func (r Row) Differs() bool { return len(slices.Compact(slices.Clone(r.Values))) > 1 }

// table collects Rows, one run at a time.
type table struct {
	rows []Row
	runs int
}

func (t *table) set(run int, label, value string) {
	i := slices.IndexFunc(t.rows, func(row Row) bool { return row.Label == label })
	if i < 0 {
		i = len(t.rows)
		t.rows = append(t.rows, Row{label, slices.Repeat([]string{Dash}, t.runs)})
	}
	t.rows[i].Values[run] = cmp.Or(value, Dash)
}

// known returns the Rows in which some run has a value.
func (t *table) known() []Row {
	return slices.DeleteFunc(t.rows, func(row Row) bool { return !row.Differs() && row.Values[0] == Dash })
}

// Measures lists what any of the runs measured.
func Measures(results ...*experiment.Result) []Row {
	t := table{runs: len(results)}
	for i, r := range results {
		for _, key := range []string{
			"clean", "target_score", "poisoned", "defended", "interval", "rare", "certified", "caught", "mistaken", "turned_away",
			"budget", "tau", "heuristic", "residual", "distance", "agreement", "out_of_range",
		} {
			fact := words.Of(r, key)
			t.set(i, fact.Label, fact.Value)
		}
		if r.Verdict != "" {
			t.set(i, "Computing time", Seconds(r.Timings["total"]))
		}
	}
	return t.known()
}

// Settings lists every key that any of the Specs sets, but for its name.
func Settings(specs ...experiment.Spec) []Row {
	t := table{runs: len(specs)}
	for i, spec := range specs {
		draft := form.Of(spec)
		for _, field := range form.Fields() {
			value := draft[field.Key]
			switch {
			case field.Key == "name":
				continue
			case value == "":
			case field.Kind == form.Percent:
				value += "%"
			case field.Kind == form.Raw:
				value = fmt.Sprintf("%.60s…", value)
			case field.Kind == form.Text:
				value = Name(field.Key, value)
			}
			t.set(i, field.Label, value)
		}
	}
	return t.known()
}
